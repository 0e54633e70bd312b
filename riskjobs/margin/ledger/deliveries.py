"""Turn a day's exercises, assignments and expiries into fills.

An option that ends is closed at a price of zero. If it is exercised, its future is filled at the strike. At
expiry, one that is out of the money lapses, and one that expires with its future is paid out. For any other,
exercise is only proposed, and the option stays in the ledger until a file or a person confirms what happened.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.ledger.day import Day
from riskjobs.margin.ledger.entries import Holder
from riskjobs.margin.ledger.events.exercise import ASSIGNMENT, EXERCISE, EXPIRY
from riskjobs.margin.ledger.events.legs import Ending, Fill
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.ledger.reconciliation import Position, Reported
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.money import ZERO, figure
from riskjobs.margin.problems import Fault, Problem, break_id
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.option import FutureOption

_SIDES = {EXERCISE: 1, ASSIGNMENT: -1, EXPIRY: 0}


class _Held(NamedTuple):
    """An account's options of one series on the day. `place` is the row by which it is known."""

    holder: Holder
    option: FutureOption
    today: Settlement
    place: FileRow

    @property
    def future(self) -> Holder:
        return self.holder[0], ContractId(self.holder[1].product, self.option.underlying)


@dataclass
class Deliveries:
    """Turns one day's exercises and expiries into fills.

    It adds its fills to what is `reported`. `is_silent` says that no snapshot speaks of a position. `refused`
    are the rows that cannot be true, and `proposed` the exercises that wait to be confirmed.
    """

    day: Day
    prices: SettlementPrices
    before: Mapping[Holder, Position]
    reported: dict[Holder, Reported]
    is_silent: Callable[[Holder], bool]
    refused: list[Problem] = field(default_factory=list)
    proposed: list[Problem] = field(default_factory=list)
    _filled: dict[Holder, Decimal] = field(default_factory=lambda: defaultdict(Decimal))

    def post(self) -> None:
        waiting: dict[Holder, list[tuple[_Held, Decimal]]] = defaultdict(list)
        for held in self._options():
            left = self._after_rows(held, self._pair_trades(held))
            if left and self.day.day >= held.today.expiry and not self._at_expiry(held, left):
                waiting[held.future].append((held, left))
        for future, options in waiting.items():
            self._confirm(future, options)
        for holder, filled in self._filled.items():
            # A snapshot may be taken before the day's exercises are posted. The next one must have them.
            if not self.day.opening and self._stated(holder) == self._quantity(holder) - filled:
                self.reported[holder].unstated = filled

    def _options(self) -> list[_Held]:
        found = []
        for holder in dict.fromkeys(
            [*self.reported, *(key for key, position in self.before.items() if position.quantity)]
        ):
            today = self.prices.on(self.day.day, holder[1])
            if isinstance(today.product, FutureOption) and (
                holder in self.reported or today.day >= today.expiry
            ):
                news, last = self.reported[holder], self.before.get(holder)
                rows: tuple[FileRow | Position, ...] = (
                    *news.stated,
                    *filter(None, [last]),
                    *(row for _, row in (*news.fills, *news.endings)),
                )
                if rows and (today.day <= today.expiry or last or news.endings):
                    place = FileRow(*holder, ZERO, None, rows[0].file, rows[0].line)
                    found.append(_Held(holder, today.product, today, place))
        return found

    def _pair_trades(self, held: _Held) -> Decimal:
        """Brokers write an exercise as two trades: of the option at zero, and of the future at the strike.

        Return how many options such pairs have ended, which is negative for those that were short.
        """
        fills, series, paired = self.reported[held.holder].fills, held.option.series, ZERO
        for at, (fill, row) in enumerate(fills):
            others = (
                self.reported[held.future].fills if fill.price == 0 and held.future in self.reported else []
            )
            for place, (other, its_row) in enumerate(others):
                if other[2:] == (-series.sign * fill.quantity, series.strike, False):
                    fills[at] = (fill._replace(agreed=True), row)
                    others[place] = (other._replace(agreed=True), its_row)
                    paired -= fill.quantity
                    break
        return paired

    def _after_rows(self, held: _Held, paired: Decimal) -> Decimal:
        """Post the rows of the exercises file, and return how many options are left.

        The rows may tell of the same options that the day's trades have `paired`, which end only once.
        """
        endings, left = self.reported[held.holder].endings, self._quantity(held.holder)
        if self.day.opening:
            ended = sum((_SIDES[each.kind] * each.lots for each, _ in endings), ZERO)
            left = self._stated(held.holder) + (ended - paired if abs(ended) > abs(paired) else ZERO)
        for ending, row in endings:
            if twice := min(ending.lots, max(_SIDES[ending.kind] * paired, ZERO)):
                paired -= _SIDES[ending.kind] * twice
                if not (ending := ending._replace(lots=ending.lots - twice)).lots:
                    continue
            is_over = not left and (self.day.opening or self.day.day > held.today.expiry)
            if is_over and (ending.kind == EXPIRY) == (held.today.price == 0):
                continue  # It only repeats what the expiry has already brought about.
            if cause := self._objection(held, ending, left):
                name = break_id(row.account, row.item, self.day.day, row.amount, row.event)
                if name not in self.prices.decisions:
                    fault = Fault("unreadable", f"{cause}; correct the row, or reject it", name)
                    self.refused.append(row.problem(fault, held.holder[1], self.day.day))
                continue
            ended = ending.lots.copy_sign(left)
            self._end(held, ended, exercised=ending.kind != EXPIRY)
            left -= ended
        return left

    def _objection(self, held: _Held, ending: Ending, left: Decimal) -> str:
        day, expiry, name = self.day.day, held.today.expiry, held.holder[1]
        what = f"the {ending.kind} of {figure(ending.lots)} {name} on {day}"
        if day < expiry and (ending.kind == EXPIRY or not held.option.american):
            style = "" if ending.kind == EXPIRY else ", and it is European"
            return f"{what} comes before the option expires{style}"
        if day > expiry and ending.kind != EXPIRY and (not left or day > self._last_day(held)):
            return f"{what} comes too late to be posted, unless it is dated {expiry}"
        if ending.lots > {EXERCISE: left, ASSIGNMENT: -left, EXPIRY: abs(left)}[ending.kind]:
            return f"{what} does not fit the account's position, which is {figure(left)}"
        return ""

    def _at_expiry(self, held: _Held, left: Decimal) -> bool:
        """End the options if their terms or a person say how. Return whether there is nothing to confirm."""
        if (final := held.today.price) is None:
            return True
        decision = held.today.decision(lambda name: self.prices.decisions.get(_break_id(held, name, left)))
        if final and not decision and held.today.expiry < self._last_day(held):
            return False
        exercised = decision.action == "accept" if decision else bool(final)
        self._end(held, left, exercised)
        if self._stated(held.holder):
            self.reported[held.holder].unstated -= left
            if exercised:
                self.reported[held.future].unstated += held.option.series.sign * left
        return True

    def _confirm(self, future: Holder, options: list[tuple[_Held, Decimal]]) -> None:
        """A snapshot confirms the exercises if it has dropped the options, and has just their futures."""
        due = sum((held.option.series.sign * left for held, left in options), ZERO)
        confirmed = (
            not any(self._stated(held.holder) or self.is_silent(held.holder) for held, _ in options)
            and self._stated(future) == self._quantity(future) + due
            and self.day.day <= self._last_day(options[0][0])
        )
        for held, left in options:
            if confirmed:
                self._end(held, left, exercised=True)
                continue
            series = held.option.series
            cause = (
                f"its {figure(left)} {held.holder[1]} expired in the money, and would leave "
                f"{figure(series.sign * left)} {future[1]} at {figure(series.strike)}, which are "
                f"margined. No file confirms the {EXERCISE if left > 0 else ASSIGNMENT}: accept it, or "
                "reject it if the options lapsed"
            )
            fault = Fault("exercise", cause, _break_id(held, held.holder[1], left))
            self.proposed.append(held.place.problem(fault, held.holder[1], series.expiry))

    def _end(self, held: _Held, quantity: Decimal, exercised: bool) -> None:
        series = held.option.series
        legs = [(held.holder, -quantity, ZERO), (held.future, series.sign * quantity, series.strike)]
        for holder, lots, price in legs[: 1 + exercised]:
            self.reported[holder].fills.append((Fill(*holder, lots, price, agreed=True), held.place))
            self._filled[holder] += lots

    def _quantity(self, holder: Holder) -> Decimal:
        """Last night's position, with the day's fills so far."""
        last, fills = self.before.get(holder), self.reported[holder].fills if holder in self.reported else ()
        carried = self.prices.on(self.day.day, holder[1]).converted(last.quantity) if last else ZERO
        return sum((fill.quantity for fill, _ in fills), carried)

    def _stated(self, holder: Holder) -> Decimal:
        return (
            sum((row.amount for row in self.reported[holder].stated), ZERO)
            if holder in self.reported
            else ZERO
        )

    def _last_day(self, held: _Held) -> date:
        return self.prices.on(self.day.day, held.future[1]).expiry


def _break_id(held: _Held, contract: str, left: Decimal) -> str:
    return break_id(held.holder[0], contract, EXERCISE, left)
