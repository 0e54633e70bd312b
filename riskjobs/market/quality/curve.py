"""A future's maturities, each judged against its neighbours and held alone.

The contract followed also goes through the checks of any series, and only its hold stops the instrument.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import islice, pairwise

import pandas as pd

from riskjobs.market.quality.decisions import Decision, figure
from riskjobs.market.quality.holds import Hold, maturity_hold
from riskjobs.market.quality.moves import TypicalMove, looks_like_units
from riskjobs.market.quality.results import Finding, HeldPrice, Screened
from riskjobs.market.quality.screening import REVERSAL, Screening

# A maturity strays when its move is outside its neighbours' by both a share of `checks.percent` and a share
# of their move. The nearest maturity gets more room, since squeezes before delivery are real.
_NEAREST_ROOM, _ROOM = (0.9, 0.75), (0.5, 0.25)
# Where maturities have lately gone their own ways, as natural gas does, the gap must also top those.
_RECENT_DAYS, _OVER_RECENT = 20, 1.5
# A move is confirmed when half of the nearest others went at least this share of the way with it.
_ASKED, _ALONG = 4, 0.4
_FIRST_PRICE_RATIO = 3
_THE_OTHERS = "the other maturities"


def gap(move: float, neighbours: list[float]) -> float:
    """How far a move lies outside the span of its neighbours'. Of only two, the one that moved is blamed."""
    if not neighbours or (len(neighbours) == 1 and abs(move) <= abs(neighbours[0])):
        return 0
    return max(move - max(neighbours), min(neighbours) - move, 0)


def screen_curve(
    settlements: pd.DataFrame,
    accepted: pd.DataFrame,
    screening: Screening,
    decisions: Iterable[Decision],
) -> Screened:
    """Screen every maturity of a future.

    Both frames have `date`, `contract` and `settle`, nearest expiry first. `screening` is that of the
    series that is followed.
    """
    decided = {(decision.date, decision.contract): decision for decision in decisions}
    curve = _Curve(_by_day(settlements), _by_day(accepted), screening, decided)
    for day in curve.loaded:
        curve.step(day)
    series = screening.result()
    kept = [(day, code, price) for day, prices in curve.kept.items() for code, price in prices.items()]
    return replace(
        series,
        findings=(*series.findings, *curve.findings),
        ruled=(*series.ruled, *curve.ruled),
        held=tuple(curve.held),
        settlements=pd.DataFrame(kept, columns=["date", "contract", "price"]).astype(
            {"date": "datetime64[us]", "contract": str, "price": float}
        ),
    )


def _by_day(rows: pd.DataFrame) -> dict[date, dict[str, float]]:
    days: dict[date, dict[str, float]] = defaultdict(dict)
    dates = rows["date"].to_numpy().astype("datetime64[D]").tolist()
    for day, code, price in zip(dates, rows["contract"].tolist(), rows["settle"].tolist(), strict=True):
        days[day][code] = price
    return dict(days)


class _Curve:
    """One pass over the days, oldest first. Prices are by day and then by contract."""

    def __init__(
        self,
        loaded: dict[date, dict[str, float]],
        accepted: dict[date, dict[str, float]],
        screening: Screening,
        decisions: Mapping[tuple[date, str], Decision],
    ) -> None:
        self.loaded, self.accepted, self.screening = loaded, accepted, screening
        self.decisions = decisions
        self.rows = {day: row for row, day in enumerate(screening.days)}
        self.next_day = dict(pairwise(loaded))
        # Maturities that had ended before they were first loaded are a first load of their own.
        ends = {code: day for day, prices in loaded.items() for code in prices}
        latest, known = max(accepted, default=date.min), set[str]().union(*accepted.values())
        self.backfilled = {code for code, end in ends.items() if end < latest and code not in known}
        self.kept: dict[date, dict[str, float]] = {}
        self.kept_on: dict[str, list[date]] = defaultdict(list)
        self.holds: dict[str, date] = {}
        self.held: list[HeldPrice] = []
        self.findings: list[Finding] = []
        self.ruled: list[Decision] = []
        self.day, self.prices = date.min, dict[str, float]()
        self.typical_move: TypicalMove = screening.typical_move

    def step(self, day: date) -> None:
        row = self.rows.get(day)
        followed = None if row is None else self.screening.contracts[row]
        decided = self._decided(day, followed)
        self.day, self.kept[day], self.typical_move = day, {}, copy(self.screening.typical_move)
        self.prices = dict(self.loaded[day])
        for code, decision in decided.items():
            if decision.corrected is not None:
                self.prices[code] = decision.corrected
            elif decision.action == "reject":
                del self.prices[code]
        for code in self.loaded[day]:
            if row is not None and code == followed and self.screening.held_row is None:
                self._follow(row, code, decided.get(code))
            else:
                self._take(code, decided.get(code))

    def _decided(self, day: date, followed: str | None) -> dict[str, Decision]:
        """The day's decisions that are still about the prices loaded."""
        whole = self.decisions.get((day, ""))
        found = {}
        for code, price in self.loaded[day].items():
            of_maturity = self.decisions.get((day, code))
            decision = whole if whole and code == followed else of_maturity
            if decision and decision.is_about(price):
                found[code] = decision
        return found

    def _follow(self, row: int, code: str, decision: Decision | None) -> None:
        screening, price = self.screening, self.prices.get(code)
        if decision:
            screening.decisions[self.day] = decision
        if row in screening.rolls and screening.kept:
            since = screening.days[screening.kept[-1]]
            known = next((day for day in reversed(self.kept_on[code]) if day <= since), None)
            screening.rolls[row] = math.nan if known is None else self.kept[known][code]
        if code in self.holds and not self._stands(code):
            message = f"The series has rolled into {code}, whose price of {self.holds[code]} is held."
            screening.stop(row, Hold(message))
            self._take(code, decision)
            return
        stray = "" if price is None or self._stands(code) else self._stray(code)
        if not screening.step(row, stray, partial(self._confirmation, code)):
            self.holds.setdefault(code, self.day)
            self._hold(code, Hold(screening.findings[-1].message, screening.findings[-1].choices), asks=True)
        elif screening.kept and screening.kept[-1] == row:
            self._keep(code, screening.kept_prices[-1])

    def _take(self, code: str, decision: Decision | None) -> None:
        if code not in self.prices:
            self._tell(code, decision)
        elif self._stands(code):
            self._keep(code, self.prices[code])
            self._tell(code, decision)
        elif self.prices[code] == 0 and not self.kept_on[code] and not decision:
            return
        elif code in self.holds:
            self._hold(code, Hold(f"It waits behind the price of {code} on {self.holds[code]}."), asks=False)
        elif decision and decision.action != "correct":
            self._keep(code, self.prices[code])
            self._tell(code, decision)
        else:
            self._judge(code, decision)

    def _stands(self, code: str) -> bool:
        """Whether this very price was accepted before. Later evidence does not take that back."""
        known = self.accepted.get(self.day, {}).get(code)
        return known is not None and known == self.prices.get(code)

    def _judge(self, code: str, correction: Decision | None) -> None:
        price, cause = self.prices[code], self._suspicion(code)
        if not cause:
            self._keep(code, price)
            self._tell(code, correction)
        elif correction or not self._is_history(code):
            hold = maturity_hold(self.day, code, price, cause)
            self.holds[code] = self.day
            self.findings.append(Finding(self.day, "maturity", "hold", hold.message, code, hold.choices))
            self._hold(code, hold, asks=True)
        else:
            slip = self._is_typo(code)
            ruling = Decision(self.day, "reject" if slip else "accept", price, None, cause, contract=code)
            self.ruled.append(ruling)
            self._tell(code, ruling)
            if not slip:
                self._keep(code, price)

    def _is_history(self, code: str) -> bool:
        return self.screening.is_history(self.day) or code in self.backfilled

    def _suspicion(self, code: str) -> str:
        price = self.prices[code]
        if not self.kept_on[code]:
            return self._odd_first_price(code)
        since, before, move = self._move(code)
        if math.isnan(move):
            return f"{code} went from {figure(before)} to {figure(price)}, and one is not above zero"
        support = partial(self._confirmation, code)
        witness = partial(self.screening.witness, code, since, self.day, before, price)
        verdict, cause, who = self.typical_move.screen(before, price, self._stray(code), support, witness)
        if who and who != _THE_OTHERS:
            message = f"The price of {code} on {self.day} is kept, as {who} confirms it, though {cause}."
            self.findings.append(Finding(self.day, "confirmed", "warning", message, code))
        return cause if verdict in ("jump", "break") and not who else ""

    def _odd_first_price(self, code: str) -> str:
        price = self.prices[code]
        others = [other for name, other in self.prices.items() if name != code and other > 0]
        if self.typical_move.kind != "log" or (price > 0 and len(others) < 2):
            return ""
        if price > 0 and min(others) / _FIRST_PRICE_RATIO < price < max(others) * _FIRST_PRICE_RATIO:
            return ""
        return "it is the first of this maturity, and far from the others'"

    def _move(self, code: str) -> tuple[date, float, float]:
        since = self.kept_on[code][-1]
        before = self.kept[since][code]
        return since, before, self.typical_move.move(before, self.prices[code])

    def _others(
        self, code: str, before: Mapping[str, float], after: Mapping[str, float]
    ) -> tuple[list[float], list[float]]:
        """The moves of the nearer and of the farther maturities, each outward from `code`."""
        codes = list(after)
        at = codes.index(code)

        def moves(side: list[str]) -> list[float]:
            found = (self.typical_move.move(before[c], after[c]) for c in side if c in before)
            return list(islice((move for move in found if not math.isnan(move)), _ASKED))

        return moves(codes[:at][::-1]), moves(codes[at + 1 :])

    def _neighbours(
        self, code: str, before: Mapping[str, float], after: Mapping[str, float]
    ) -> tuple[list[float], bool]:
        """The moves on either side, or the next two at an end; and whether `code` is the nearest."""
        nearer, farther = self._others(code, before, after)
        return [nearer[0], farther[0]] if nearer and farther else (nearer or farther)[:2], not nearer

    def _stray(self, code: str) -> str:
        if not self.kept_on[code]:
            return ""
        since, before, move = self._move(code)
        neighbours, nearest = self._neighbours(code, self.kept[since], self.prices)
        apart, (least, share) = gap(move, neighbours), _NEAREST_ROOM if nearest else _ROOM
        room = least * self.typical_move.checks.percent
        if self.typical_move.kind != "log":
            # A price near zero is no measure of a move.
            room = max(room * abs(before) / 100, 2 * self.typical_move.usual)
        if not apart > room or apart <= share * max(map(abs, neighbours)):
            return ""
        if apart <= _OVER_RECENT * self._recent_gap(nearest):
            return ""
        log = self.typical_move.kind == "log"
        move_text, *theirs = (
            f"{math.expm1(m / 100):+.1%}" if log else f"{m:+,.6g}" for m in (move, *neighbours)
        )
        return (
            f"{code} went from {figure(before)} to {figure(self.prices[code])} ({move_text}), "
            f"while the maturities beside it moved {' and '.join(theirs)}"
        )

    def _recent_gap(self, nearest: bool) -> float:
        """The widest gap that was accepted lately, in the nearest maturity or else among the others."""
        days = list(islice(reversed(self.kept), 1, _RECENT_DAYS + 2))
        widest = 0.0
        for day, earlier in pairwise(days):
            before, after = self.kept[earlier], self.kept[day]
            for code in after.keys() & before.keys():
                neighbours, is_nearest = self._neighbours(code, before, after)
                if is_nearest == nearest and len(neighbours) > 1:
                    widest = max(widest, gap(self.typical_move.move(before[code], after[code]), neighbours))
        return widest

    def _confirmation(self, code: str) -> str:
        if not self.kept_on[code] or code not in self.prices:
            return ""
        since, _, move = self._move(code)
        nearer, farther = self._others(code, self.kept[since], self.prices)
        by_distance = sorted([*enumerate(nearer), *enumerate(farther)], key=lambda pair: pair[0])[:_ASKED]
        along = sum(other / move >= _ALONG for _, other in by_distance) if move else 0
        return _THE_OTHERS if along and 2 * along >= len(by_distance) else ""

    def _is_typo(self, code: str) -> bool:
        """For a first load: whether the next price takes this one back, where no squeeze explains it."""
        price, following = self.prices[code], self.loaded.get(self.next_day.get(self.day, date.max), {})
        if not self.kept_on[code] or price == 0:
            return True
        since, before, move = self._move(code)
        neighbours, nearest = self._neighbours(code, self.kept[since], self.prices)
        units = looks_like_units(before, price)
        if code not in following or (nearest and not units):
            return False
        onward = self.typical_move.move(before, following[code])
        if units:
            return abs(onward) < REVERSAL * abs(move)
        later, _ = self._neighbours(code, self.kept[since], following)
        return gap(onward, later) < REVERSAL * gap(move, neighbours)

    def _keep(self, code: str, price: float) -> None:
        self.kept[self.day][code] = price
        self.kept_on[code].append(self.day)

    def _hold(self, code: str, hold: Hold, asks: bool) -> None:
        price = self.prices.get(code, self.loaded[self.day][code])
        self.held.append(HeldPrice(self.day, code, price, hold.message, asks, hold.choices))
        # While a revision is held, the price accepted before it stays in use.
        if (earlier := self.accepted.get(self.day, {}).get(code)) is not None:
            self._keep(code, earlier)

    def _tell(self, code: str, decision: Decision | None) -> None:
        if decision:
            self.findings.append(Finding(self.day, "decision", decision.severity, decision.sentence(), code))
