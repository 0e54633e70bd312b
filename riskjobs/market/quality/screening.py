"""Loaded prices, decisions and what was accepted before, into the series that the models see.

Each price is judged by the prices before it. The one look at a later price is the first load's rule for a
spike, which needs the next day's. It removes the spike's day, so no forecast that remains rests on a price
of its own day or later.
"""

import math
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from riskjobs.market.calendars.trading_days import Calendar
from riskjobs.market.quality.decisions import RULE, Action, Decision, figure
from riskjobs.market.quality.moves import Verdict, Yardstick
from riskjobs.market.sources.feed import Feed

Severity = Literal["error", "hold", "warning", "note"]
FUTURE = "it was dated after the day on which it was loaded"
# A spike has reversed if less than this share of it is left the next day.
_REVERSAL = 0.25
_STALE_MEMORY = 500
_OVERRULING = {
    "accept": " If it is a split, a capital increase or an error, see `riskjobs price`.",
    "reject": " To overrule this, see `riskjobs price`.",
    "splice": " If the move was real, `riskjobs price accept` brings it back.",
}


@dataclass(frozen=True)
class Finding:
    date: date | None
    kind: str
    severity: Severity
    message: str


@dataclass(frozen=True)
class Screened:
    """`series` has the accepted `price` and `change` by date. `ruled` are decisions yet to be recorded."""

    series: pd.DataFrame
    findings: tuple[Finding, ...]
    ruled: tuple[Decision, ...]
    held_on: date | None


@dataclass(frozen=True)
class _Suspicion:
    kind: str
    cause: str
    ruling: Action


def screen(
    quotes: pd.DataFrame,
    feed: Feed,
    name: str,
    calendar: Calendar,
    decisions: Iterable[Decision] = (),
    accepted: pd.DataFrame | None = None,
    *,
    restated: bool = False,
    hold_latest: bool = True,
) -> Screened:
    """Screen `price` by date. `quotes` may add the load's `doubt`, and a future's `contract` and `previous`.

    With nothing `accepted` before, this is a first load. `restated` says that the settings for reading have
    changed, which makes what was accepted history again.
    """
    days = quotes.index.to_numpy().astype("datetime64[D]")
    doubts = quotes["doubt"].fillna("").tolist() if "doubt" in quotes else [""] * len(days)
    if accepted is None or accepted.empty:
        # The latest price has no next one to show what it is, so it is as good as new.
        history = (np.arange(len(days)) != len(days) - 1 - doubts.count(FUTURE)) | (not hold_latest)
        accepted = pd.DataFrame({"price": [], "change": []}, quotes.index[:0])
    else:
        history = quotes.index <= accepted.index[-1 if restated else 0]
    rolled = np.zeros(len(days), bool)
    if "contract" in quotes:
        rolled = (quotes["contract"] != quotes["contract"].shift()).to_numpy()
    walk = _Walk(
        feed,
        name,
        {decision.date: decision for decision in decisions},
        days.tolist(),
        quotes["price"].tolist(),
        doubts,
        {int(row): quotes["previous"].iloc[row] for row in np.flatnonzero(rolled)},
        history.tolist(),
        np.is_busday(days, busdaycal=calendar.days).tolist(),
        accepted["change"].reindex(quotes.index, fill_value=0).abs().tolist()
        if not restated
        else [0.0] * len(days),
        accepted["price"].reindex(quotes.index).tolist(),
        Yardstick(feed.returns, feed.checks),
    )
    held = next((row for row in range(len(days)) if not walk.step(row)), None)
    series = pd.DataFrame(
        {"price": walk.kept_prices, "change": walk.changes}, quotes.index[walk.kept], dtype=float
    )
    if held is not None and not restated:
        # A held revision takes nothing away: what was accepted from that day on stands meanwhile.
        series = pd.concat([series, accepted.loc[accepted.index >= quotes.index[held], ["price", "change"]]])
    return Screened(
        series, tuple(walk.findings), tuple(walk.ruled), None if held is None else walk.days[held]
    )


@dataclass
class _Walk:
    """One pass over the prices, oldest first. The lists given are all by row."""

    feed: Feed
    name: str
    decisions: dict[date, Decision]
    days: list[date]
    prices: list[float]
    doubts: list[str]
    rolls: dict[int, float]
    history: list[bool]
    is_open: list[bool]
    accepted_sizes: list[float]
    accepted_prices: list[float]
    yardstick: Yardstick
    previous: float = math.nan
    unchanged: int = 0
    runs: list[tuple[int, int]] = field(default_factory=list)
    kept: list[int] = field(default_factory=list)
    kept_prices: list[float] = field(default_factory=list)
    changes: list[float] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    ruled: list[Decision] = field(default_factory=list)

    def step(self, row: int) -> bool:
        """Take in one price, or give False if it is held."""
        day, loaded = self.days[row], self.prices[row]
        self.previous = self.rolls.get(row, self.previous)
        decision = self.decisions.get(day)
        price = loaded
        if decision and decision.corrected is not None and decision.is_about(loaded):
            price = decision.corrected
        move = self.yardstick.move(self.previous, price)
        if decision and not (decision.holds(loaded, move) and self._usable(decision, row, price)):
            decision = None
        if decision is None or decision.action == "correct":
            suspicion = self._suspicion(row, price, move, decision is not None)
            if suspicion and (decision or not self.history[row]):
                self._hold(row, price, suspicion)
                return False
            if suspicion:
                known_move = None if math.isnan(move) else move
                decision = Decision(day, suspicion.ruling, loaded, known_move, suspicion.cause)
                self.ruled.append(decision)
        if decision:
            calm = decision.action == "accept" and decision.decided_by != RULE
            message = decision.sentence() + (
                _OVERRULING[decision.action] if decision.decided_by == RULE else ""
            )
            self.findings.append(Finding(day, "decision", "note" if calm else "warning", message))
            if decision.action == "reject" and decision.corrected is None:
                return True
            if decision.action == "splice":
                move = math.nan
            elif decision.factor is not None:
                move = self.yardstick.move(self.previous * decision.factor, price)
        self._keep(row, price, move)
        return True

    def _usable(self, decision: Decision, row: int, price: float) -> bool:
        if decision.reason == FUTURE:  # some rates are published ahead, and count once their day has come
            return self.doubts[row] == FUTURE
        # What was decided about a price below zero lapses when the kind of return changes.
        if self.feed.returns == "log":
            return price > 0 or decision.action == "reject"
        return price > 0 or decision.decided_by != RULE or decision.move is not None

    def _keep(self, row: int, price: float, move: float) -> None:
        if move == 0:
            self.unchanged += self.is_open[row]
        elif self.unchanged:
            self.runs.append((row, self.unchanged))
            self.unchanged = 0
        self.yardstick.learn(move)
        self.previous = price
        self.kept.append(row)
        self.kept_prices.append(price)
        self.changes.append(move)

    def _suspicion(self, row: int, price: float, move: float, corrected: bool) -> _Suspicion | None:
        doubt = "" if corrected else self.doubts[row]
        if doubt == FUTURE:
            return _Suspicion("future", doubt, "reject")
        if price <= 0 and self.feed.returns == "log":
            cause = 'log returns need positive prices (if it is real, set returns = "difference")'
            return _Suspicion("non-positive", cause, "reject")
        verdict = self.yardstick.judge(self.previous, price, move)
        if verdict != "ordinary":
            cause = self.yardstick.describe(self.previous, price, move)
            if verdict != "large" and not self._accepted_before(row, price, move):
                return self._ruling(row, move, verdict, f"{doubt}; {cause}" if doubt else cause)
            self._remark(row, price, move, cause)
        if doubt:
            return _Suspicion("conflict", doubt, "accept")
        if move == 0 and self._turns_stale(row):
            return _Suspicion("stale", f"it has not changed for {self.unchanged + 1} trading days", "accept")
        return None

    def _accepted_before(self, row: int, price: float, move: float) -> bool:
        """Whether this move is in the series already, or was before the history was rescaled as a whole."""
        size = self.accepted_sizes[row]
        same_prices = (self.accepted_prices[self.kept[-1]], self.accepted_prices[row]) == (
            self.previous,
            price,
        )
        return abs(move) <= 1.1 * size or (same_prices and size > 0)

    def _ruling(self, row: int, move: float, verdict: Verdict, cause: str) -> _Suspicion:
        # Prices that may cross zero do crash and come back overnight, as crude oil did in April 2020.
        droppable = self.feed.returns == "log" or verdict == "break"
        if self.history[row] and droppable and self._reverses(row, move):
            return _Suspicion("spike", f"{cause}, which the next price takes back", "reject")
        return _Suspicion(verdict, cause, "splice" if verdict == "break" else "accept")

    def _reverses(self, row: int, move: float) -> bool:
        if row + 1 == len(self.prices) or row + 1 in self.rolls:
            return False
        return abs(self.yardstick.move(self.previous, self.prices[row + 1])) < _REVERSAL * abs(move)

    def _remark(self, row: int, price: float, move: float, cause: str) -> None:
        """Flag a move that is kept without a decision, if it is worth a look."""
        spike = self._reverses(row, move)
        if spike or abs(price - self.previous) > self.feed.checks.percent / 100 * abs(self.previous):
            ending = ", which the next price takes back" if spike else ""
            message = f"The price of {self.days[row]}, {figure(price)}, is kept, though {cause}{ending}."
            self.findings.append(Finding(self.days[row], "spike" if spike else "large", "warning", message))

    def _turns_stale(self, row: int) -> bool:
        """Whether a new price makes a run longer than the setting allows, and than this series lately had."""
        is_new = not self.history[row] and math.isnan(self.accepted_prices[row])
        if not (is_new and self.is_open[row] and row and not math.isnan(self.accepted_prices[self.kept[0]])):
            return False
        longest = max((length for end, length in self.runs if row - end < _STALE_MEMORY), default=0)
        return self.unchanged + 1 == max(self.feed.checks.stale_days, longest + 1)

    def _hold(self, row: int, price: float, suspicion: _Suspicion) -> None:
        day = self.days[row]
        who = f"{shlex.quote(self.name)} {day}"
        action, others = "accept", "reject, correct, adjust or splice"
        if suspicion.kind in ("future", "non-positive", "break"):
            action, others = (
                "reject",
                "correct" if suspicion.kind == "non-positive" else "accept, correct or splice",
            )
        message = (
            f"The price of {day}, {figure(price)}, is held: {suspicion.cause}. "
            f"Decide with `riskjobs price {action} {who} --reason ...` (or {others})."
        )
        # A hold counts from its date, which for a price from the future would be too late.
        since = self.days[self.kept[-1]] if suspicion.kind == "future" and self.kept else day
        self.findings.append(Finding(since, suspicion.kind, "hold", message))
