"""Screen loaded prices, with the decisions and what was accepted before, into the series that the models see.

Each price is judged by the prices before it. The one look at a later price is the first load's rule for a
spike, which needs the next day's. It removes the spike's day, so no forecast that remains rests on a price of
its own day or later.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from riskjobs.market.calendars.trading_days import Calendar
from riskjobs.market.quality.actions import CorporateAction
from riskjobs.market.quality.decisions import RULE, Decision, figure
from riskjobs.market.quality.holds import Hold, Suspicion, overruling, price_hold, rebasing_hold
from riskjobs.market.quality.moves import TypicalMove, Verdict
from riskjobs.market.quality.results import Adjustment, Finding, HeldPrice, PriceEvent, Progress, Screened
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.rebasing import Rebasing

FUTURE = "it was dated after the day on which it was loaded"
# A spike has reversed if less than this share of it is left the next day.
REVERSAL = 0.25
_STALE_MEMORY = 500

Witness = Callable[[str, date, date, float, float], str]
"""Given a contract, two days and their prices, it names another source that confirms the move."""


def _nobody(*_: object) -> str:
    return ""


def screen(
    quotes: pd.DataFrame,
    feed: Feed,
    calendar: Calendar,
    decisions: Iterable[Decision] = (),
    accepted: pd.DataFrame | None = None,
    *,
    hold_latest: bool = True,
) -> Screened:
    """Screen a series on its own evidence."""
    return Screening(quotes, feed, calendar, decisions, accepted, hold_latest=hold_latest).run()


class Screening:
    """The screening of one series: a single pass over `price` by date, oldest first. Its lists are by row.

    `quotes` may add the load's `doubt`, the `contract`, and where that changes, its own `previous` price.
    With nothing `accepted` before, this is a first load. `restated` says that the settings for reading have
    changed, which makes what was accepted history again.
    """

    def __init__(
        self,
        quotes: pd.DataFrame,
        feed: Feed,
        calendar: Calendar,
        decisions: Iterable[Decision] = (),
        accepted: pd.DataFrame | None = None,
        *,
        restated: bool = False,
        hold_latest: bool = True,
        actions: Mapping[date, CorporateAction] | None = None,
        witness: Witness = _nobody,
        proposal: Sequence[Rebasing] = (),
    ) -> None:
        self.index, self.feed, self.restated = quotes.index, feed, restated
        self.actions, self.witness, self.proposal = actions or {}, witness, proposal
        self.decisions = {decision.date: decision for decision in decisions if not decision.contract}
        days = quotes.index.to_numpy().astype("datetime64[D]")
        self.days: list[date] = days.tolist()
        self.prices: list[float] = quotes["price"].tolist()
        self.doubts, self.contracts = (
            quotes[column].fillna("").tolist() if column in quotes else [""] * len(days)
            for column in ("doubt", "contract")
        )
        self.rolls = {
            row: float(quotes["previous"].iloc[row])
            for row, (before, contract) in enumerate(pairwise(self.contracts), 1)
            if before and contract and before != contract
        }
        self.calendar = calendar
        if accepted is None or accepted.empty:
            accepted = pd.DataFrame({"price": [], "change": []}, quotes.index[:0])
            # The latest price has no next one to show what it is, so it is as good as new.
            dated = [day for day, doubt in zip(self.days, self.doubts, strict=True) if doubt != FUTURE]
            self.new_days = (dated[-1], dated[-1]) if dated and hold_latest else (date.max, date.min)
        else:
            self.new_days = (accepted.index[-1 if restated else 0].date() + timedelta(1), date.max)
        self.accepted = accepted
        self.accepted_prices = accepted["price"].reindex(quotes.index).tolist()
        sizes = accepted["change"].reindex(quotes.index, fill_value=0).abs()
        self.accepted_sizes = [0.0] * len(days) if restated else sizes.tolist()

        self.typical_move = TypicalMove(feed.returns, feed.checks)
        self.previous, self.awaits_next = math.nan, False
        self.held_row: int | None = None
        self.compared_with: dict[date, float] = {}
        self.unchanged: list[date] = []
        self.runs: list[tuple[int, list[date]]] = []
        self.kept: list[int] = []
        self.kept_prices: list[float] = []
        self.changes: list[float] = []
        self.findings: list[Finding] = []
        self.ruled: list[Decision] = []
        self.adjustments: list[Adjustment] = []
        self.events: list[PriceEvent] = []

    def is_history(self, day: date) -> bool:
        return not self.new_days[0] <= day <= self.new_days[1]

    def run(self, progress: Progress | None = None) -> Screened:
        """Screen the prices.

        With the `progress` of an earlier screening, go on from its last row, which is the first here.
        """
        if progress:
            self._keep(0, progress.price, math.nan)
            self.typical_move = TypicalMove(self.feed.returns, self.feed.checks, *progress.typical_move)
            self.unchanged = list(progress.unchanged)
            self.runs = [(-age, days) for age, days in progress.runs]
        for row in range(len(self.kept), len(self.days)):
            if not self.step(row):
                break
        return self.result()

    def result(self) -> Screened:
        columns = {"price": np.array(self.kept_prices, float), "change": np.array(self.changes, float)}
        series = pd.DataFrame(columns, self.index[np.array(self.kept, int)])
        held_on = None if self.held_row is None else self.days[self.held_row]
        if held_on is not None and not self.restated:
            # While a revision is held, what was accepted from that day on stays in use.
            standing = self.accepted.index.intersection(self.index[self.held_row :])
            series = pd.concat([series, self.accepted.loc[standing, ["price", "change"]]])
        return Screened(
            series,
            tuple(self.findings),
            tuple(self.ruled),
            held_on,
            tuple(self._held()),
            tuple(self.adjustments),
            self.compared_with,
            tuple(event for event in self.events if held_on is None or event.date < held_on),
            self._progress(),
        )

    def _progress(self) -> Progress | None:
        last, typical = len(self.days) - 1, self.typical_move
        if self.kept[-1:] != [last] or self.awaits_next:
            return None
        runs = [(last - end, days) for end, days in self.runs if last - end < _STALE_MEMORY]
        return Progress(self.previous, (typical.count, typical.fast, typical.slow), self.unchanged, runs)

    def _held(self) -> Iterator[HeldPrice]:
        if self.held_row is None:
            return
        for row in range(self.held_row, len(self.days)):
            day, price, asks = self.days[row], self.prices[row], row == self.held_row
            if (decision := self.decisions.get(day)) and decision.is_about(price):
                if decision.action == "reject" and not asks:
                    continue
                price = price if decision.corrected is None else decision.corrected
            if asks:
                yield HeldPrice(day, "", price, self.findings[-1].message, asks, self.findings[-1].choices)
            elif self.restated or price != self.accepted_prices[row]:
                yield HeldPrice(
                    day, "", price, f"It waits behind the price of {self.days[self.held_row]}.", asks
                )

    def step(self, row: int, stray: str = "", support: Callable[[], str] = _nobody) -> bool:
        """Screen one price, and return False if it is held.

        `stray` says how its move departs from the other maturities', and `support` names them if they confirm
        it.
        """
        day, loaded = self.days[row], self.prices[row]
        if row in self.rolls:
            self._roll(row)
        self.compared_with[day] = self.previous
        decision = self.decisions.get(day)
        price = loaded
        if decision and decision.corrected is not None and decision.is_about(loaded):
            price = decision.corrected
        raw = move = self.typical_move.move(self.previous, price)
        if decision and not (decision.holds(loaded, move) and self._usable(decision, row, price)):
            decision = None
        if self.proposal and day == self.proposal[0].since and self._may_be_rebased(price, move):
            self.stop(row, rebasing_hold(price, self.proposal), "rebasing")
            return False
        by_hand = decision and decision.decided_by != RULE and decision.action in ("adjust", "splice")
        if day in self.actions and not by_hand and self._adjusts(row, price, self.actions[day]):
            move = self.typical_move.move(self.previous, price)
            explained = not self.typical_move.is_jump(self.previous, price, move)
            if decision and decision.decided_by == RULE and explained and not self.doubts[row]:
                decision = None  # it was ruled on before the action was known
        if decision is None or decision.action == "correct":
            suspicion = self._suspicion(row, price, move, decision is not None, stray, support)
            if suspicion and (decision or not self.is_history(day)):
                self.stop(row, price_hold(day, self.previous, price, suspicion), suspicion.kind)
                return False
            if suspicion:
                decision = Decision(
                    day, suspicion.ruling, loaded, None if math.isnan(raw) else raw, suspicion.cause
                )
                self.ruled.append(decision)
        if decision:
            choices = overruling(decision, self.previous, price) if decision.decided_by == RULE else None
            sentence = decision.sentence()
            self.findings.append(Finding(day, "decision", decision.severity, sentence, choices=choices))
            if decision.action == "reject" and decision.corrected is None:
                return True
            evidence = f"a decision by {decision.decided_by}"
            if decision.action == "splice":
                move = math.nan
                if decision.decided_by != RULE or not self.feed.futures:  # the rule speaks of one maturity
                    self.events.append(PriceEvent(day, "splice", evidence))
            elif decision.factor is not None:
                self.events.append(PriceEvent(day, "adjustment", evidence, decision.factor))
                move = self.typical_move.move(self.previous * decision.factor, price)
        self._keep(row, price, move)
        return True

    def _may_be_rebased(self, price: float, move: float) -> bool:
        """Return whether a revision may be a rebasing.

        Two prices that change alike are taken for corrections, unless that makes a jump.
        """
        return self.proposal[0].days > 2 or self.typical_move.is_jump(self.previous, price, move)

    def _roll(self, row: int) -> None:
        """Go on from the new contract's previous price. Each maturity of a future is settled on its own."""
        day, evidence = self.days[row], f"the roll from {self.contracts[row - 1]} to {self.contracts[row]}"
        factor = self.rolls[row] / (self.previous or math.nan)
        self.previous = self.rolls[row]
        if self.feed.futures:
            return
        if factor and math.isfinite(factor):
            self.events.append(PriceEvent(day, "adjustment", f"the reference price at {evidence}", factor))
        else:
            self.events.append(PriceEvent(day, "roll", evidence))

    def _adjusts(self, row: int, price: float, action: CorporateAction) -> bool:
        """Start the day's move from the adjusted previous price, unless the prices speak against that."""
        day, factor = self.days[row], action.factor_on(self.previous)
        if (
            not self.kept
            or row in self.rolls
            or (action.of_reference and self.previous != self.prices[row - 1])
        ):
            return False
        if objection := action.objection(self.previous, price, self.typical_move, bool(self.adjustments)):
            message = (
                f"{day} is not adjusted by the factor of {factor:.6g} from {action.evidence}: {objection}."
            )
            self.findings.append(Finding(day, "action", "warning", message))
            return False
        if action.unseen:
            message = (
                f"{day} is adjusted by a factor of {factor:.6g} from {action.evidence}, after "
                f"{action.unseen} trading days without a price. If files are missing, load them to undo this."
            )
            self.findings.append(Finding(day, "action", "warning", message))
        self.adjustments.append(Adjustment(day, price, factor, action.evidence))
        self.events.append(PriceEvent(day, action.kind, action.evidence, action.factor, action.dividend))
        self.previous *= factor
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
            self.unchanged.append(self.days[row])
        elif self.unchanged:
            self.runs.append((row, self.unchanged))
            self.unchanged = []
        self.typical_move.learn(move)
        self.previous = price
        self.kept.append(row)
        self.kept_prices.append(price)
        self.changes.append(move)

    def _suspicion(
        self, row: int, price: float, move: float, corrected: bool, stray: str, support: Callable[[], str]
    ) -> Suspicion | None:
        doubt = "" if corrected else self.doubts[row]
        if doubt == FUTURE:
            return Suspicion("future", doubt, "reject")
        if price <= 0 and self.feed.returns == "log":
            cause = 'log returns need positive prices (if it is real, set returns = "difference")'
            return Suspicion("non-positive", cause, "reject")
        if math.isnan(self.previous) and self.kept and (odd := self._odd_roll(row, price)):
            return odd
        if stray or self.typical_move.judge(self.previous, price, move) != "ordinary":
            witness = partial(self._witness, row, price)
            verdict, cause, who = self.typical_move.screen(self.previous, price, stray, support, witness)
            if who:
                message = f"The price of {self.days[row]}, {figure(price)}, is confirmed by {who}: {cause}."
                self.findings.append(Finding(self.days[row], "confirmed", "warning", message))
            elif verdict in ("jump", "break") and (stray or not self._accepted_before(row, price, move)):
                return self._ruling(row, move, verdict, f"{doubt}; {cause}" if doubt else cause)
            elif not doubt:
                self._remark(row, price, move, cause)
        if doubt:
            return Suspicion("conflict", doubt, "accept")
        if move == 0 and self._turns_stale(row):
            count = self._open_days(self.unchanged) + 1
            return Suspicion("stale", f"it has not changed for {count} trading days", "accept")
        return None

    def _odd_roll(self, row: int, price: float) -> Suspicion | None:
        """Check the move on the day of a roll.

        A contract with no price before the roll can only be compared with the one that it follows.
        """
        before = self.kept_prices[-1]
        gap = self.typical_move.move(before, price)
        passes = not self.typical_move.is_jump(before, price, gap)
        if passes or price == self.accepted_prices[row] or self.is_history(self.days[row]):
            return None
        return Suspicion("roll", f"at a roll, {self.typical_move.describe(before, price, gap)}", "accept")

    def _witness(self, row: int, price: float) -> str:
        if not self.kept:
            return ""
        contract = self.contracts[row] if self.feed.futures else ""
        return self.witness(contract, self.days[self.kept[-1]], self.days[row], self.previous, price)

    def _accepted_before(self, row: int, price: float, move: float) -> bool:
        """Whether this move is in the series already, or was before the history was rescaled as a whole."""
        size = self.accepted_sizes[row]
        same_prices = (self.accepted_prices[self.kept[-1]], self.accepted_prices[row]) == (
            self.previous,
            price,
        )
        return abs(move) <= 1.1 * size or (same_prices and size > 0)

    def _ruling(self, row: int, move: float, verdict: Verdict, cause: str) -> Suspicion:
        # Prices that may cross zero do crash and come back overnight, as crude oil did in April 2020.
        droppable = self.feed.returns == "log" or verdict == "break"
        if self.is_history(self.days[row]) and droppable and self._reverses(row, move):
            return Suspicion("spike", f"{cause}, which the next price takes back", "reject")
        return Suspicion(verdict, cause, "splice" if verdict == "break" else "accept")

    def _reverses(self, row: int, move: float) -> bool:
        self.awaits_next = row + 1 == len(self.prices)
        if self.awaits_next or row + 1 in self.rolls:
            return False
        return abs(self.typical_move.move(self.previous, self.prices[row + 1])) < REVERSAL * abs(move)

    def _remark(self, row: int, price: float, move: float, cause: str) -> None:
        """Flag a move that is kept without a decision, if it is worth a look."""
        spike = self._reverses(row, move)
        if spike or abs(price - self.previous) > self.feed.checks.percent / 100 * abs(self.previous):
            ending = ", which the next price takes back" if spike else ""
            message = f"The price of {self.days[row]}, {figure(price)}, is kept, though {cause}{ending}."
            self.findings.append(Finding(self.days[row], "spike" if spike else "large", "warning", message))

    def _turns_stale(self, row: int) -> bool:
        """Whether a new price makes a run longer than the setting allows, and than this series lately had."""
        is_new = not self.is_history(self.days[row]) and math.isnan(self.accepted_prices[row])
        if not (is_new and row and not math.isnan(self.accepted_prices[self.kept[0]])):
            return False
        length, allowed = self._open_days(self.unchanged) + 1, self.feed.checks.stale_days
        if length < allowed or not self.calendar.is_open(self.days[row]):
            return False
        lately = (self._open_days(days) for end, days in self.runs if row - end < _STALE_MEMORY)
        return length == max(allowed, max(lately, default=0) + 1)

    def _open_days(self, days: list[date]) -> int:
        return int(np.is_busday(np.array(days, "datetime64[D]"), busdaycal=self.calendar.days).sum())

    def stop(self, row: int, hold: Hold, kind: str = "maturity") -> None:
        """Hold the series from this row on."""
        # A hold counts from its date, which for a price from the future would be too late.
        since = self.days[self.kept[-1] if kind == "future" and self.kept else row]
        self.findings.append(Finding(since, kind, "hold", hold.message, choices=hold.choices))
        self.held_row = row
