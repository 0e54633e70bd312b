"""What trades would cost, and what calls would be due at other prices, on a night's own tariff."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from riskjobs.errors import InputError
from riskjobs.margin.accounts.limits import PositionLimits
from riskjobs.margin.accounts.requirement import Case, Floor, Requirement, highest
from riskjobs.margin.accounts.tariff import Book, Tariff
from riskjobs.margin.ledger.names import Names
from riskjobs.margin.ledger.prices import Listed
from riskjobs.margin.ledger.problems import Fault
from riskjobs.margin.money import ONE, ZERO, plain
from riskjobs.market.reader.options import ReadOptions
from riskjobs.models.portfolio.valuation import Linear, Move, profit

_NAMED = 3


class AccountState(NamedTuple):
    """An account as the night left it. `books` are the ledger's positions, and any that a file claims."""

    books: list[dict[str, Decimal]]
    equity: Decimal = ZERO
    initial: Decimal = ZERO
    floor: Floor = (ZERO, ZERO)
    sound: bool = True
    complete: bool = True


class HouseState(NamedTuple):
    """`listed` includes what has expired, and `read` is how the house's files are read."""

    night: date
    accounts: dict[str, AccountState]
    listed: dict[str, Listed]
    multipliers: dict[str, Decimal]
    limits: PositionLimits
    read: ReadOptions


class Trade(NamedTuple):
    """`place` says where it was given. With no `price`, it is done at the current one."""

    account: str
    contract: str
    quantity: Decimal
    price: Decimal | None
    place: str


class CurrentPrice(NamedTuple):
    contract: str
    price: Decimal
    place: str


class Answer(NamedTuple):
    account: str
    initial_before: Decimal
    initial_after: Decimal
    change: Decimal
    excess: Decimal
    call: Decimal
    limits_broken: str
    equity: Decimal
    currency: str
    night: date
    note: str


@dataclass(frozen=True)
class Calculator:
    house: HouseState
    tariff: Tariff

    def answers(self, trades: Sequence[Trade], prices: Sequence[CurrentPrice] | None = None) -> list[Answer]:
        """For the accounts that trade, in order. With `prices`, for all, the largest calls first."""
        current = self._current(prices or ())
        traded: dict[str, list[Trade]] = {}
        for trade in trades:
            named = trade._replace(contract=self._tradable(trade.contract, trade.place))
            traded.setdefault(trade.account, []).append(named)
        names = list(traded if prices is None else dict.fromkeys((*traded, *self.house.accounts)))
        states = [self.house.accounts.get(name) or AccountState([{}]) for name in names]
        versions = [
            [
                Case(_after(book, traded.get(name, ())), state.sound, self.house.multipliers.get(name, ONE))
                for book in state.books
            ]
            for name, state in zip(names, states, strict=True)
        ]
        found = [
            self._answer(name, state, margin, traded.get(name, ()), None if prices is None else current)
            for name, state, margin in zip(names, states, highest(versions, self.tariff), strict=True)
        ]
        return found if prices is None else sorted(found, key=lambda answer: -answer.call)

    def _answer(
        self,
        name: str,
        state: AccountState,
        margin: Requirement,
        trades: Sequence[Trade],
        current: Mapping[str, Decimal] | None,
    ) -> Answer:
        lines, currency = self.tariff.lines, self.tariff.rules.currency
        doubts = [] if state.complete else ["see `riskjobs accounts`"]
        doubts += [lines[trade.contract].doubt for trade in trades if lines[trade.contract].doubt]
        if doubts:
            margin = margin.at_least(state.floor)
        equity = state.equity + sum(self._gains(state.books[0], trades, current or {}), ZERO).quantize(
            self.tariff.coin
        )
        notes = [] if name in self.house.accounts else ["a new account, with no collateral"]
        notes += [f"incomplete, so no money is freed: {doubt}" for doubt in doubts[:1]]
        if still := [own for own in state.books[0] if current is not None and own not in current]:
            more = f" and {len(still) - _NAMED} more" if len(still) > _NAMED else ""
            notes.append(f"no current price, so left unmoved: {', '.join(still[:_NAMED])}{more}")
        return Answer(
            account=name,
            initial_before=plain(state.initial, currency),
            initial_after=plain(margin.initial, currency),
            change=plain(margin.initial - state.initial, currency),
            excess=plain(ZERO if doubts else max(equity - margin.initial, ZERO), currency),
            call=plain(margin.call(equity), currency),
            limits_broken="; ".join(map(str, self.house.limits.breaches(name, margin.book, lines))),
            equity=plain(equity, currency),
            currency=currency,
            night=self.house.night,
            note="; ".join(notes),
        )

    def _gains(
        self, book: Book, trades: Sequence[Trade], current: Mapping[str, Decimal]
    ) -> Iterator[Decimal]:
        lines = self.tariff.lines
        legs = [(name, quantity, lines[name].price) for name, quantity in book.items()]
        for name, quantity, paid in (*legs, *((own.contract, own.quantity, own.price) for own in trades)):
            now = current.get(name, lines[name].price)
            if paid is not None and now is not None:
                yield profit(Linear(quantity * lines[name].point), Move(now - paid))

    def _current(self, prices: Sequence[CurrentPrice]) -> dict[str, Decimal]:
        """A price is that of every contract on the same instrument and maturity."""
        listed, given = self.house.listed, dict[tuple[str, str | None], CurrentPrice]()
        instruments = {own.instrument for own in listed.values() if own.maturity is None} - listed.keys()
        for own in prices:
            key = (
                (own.contract, None)
                if own.contract in instruments
                else listed[self._resolved(own.contract, own.place)][:2]
            )
            if (first := given.setdefault(key, own)).price != own.price:
                raise InputError(f"{own.place}: {own.contract} has another price at {first.place}; keep one")
        return {name: given[own[:2]].price for name, own in listed.items() if own[:2] in given}

    def _tradable(self, given: str, place: str) -> str:
        name = self._resolved(given, place)
        line = self.tariff.lines.get(name)
        if line is None:
            raise InputError(
                f"{place}: {name} cannot be traded: its last day was {self.house.listed[name].expiry}"
            )
        if line.price is None or not (line.long.initial and line.short.initial):
            raise InputError(f"{place}: {name} cannot be margined: {line.doubt or 'it has no price'}")
        return name

    def _resolved(self, given: str, place: str) -> str:
        name = self._names.resolve(given)
        if isinstance(name, Fault):
            raise InputError(f"{place}: {name.message}")
        return name

    @cached_property
    def _names(self) -> Names:
        return Names(self.house.listed, {})


def _after(book: Book, trades: Sequence[Trade]) -> Book:
    after = dict(book)
    for trade in trades:
        after[trade.contract] = after.get(trade.contract, ZERO) + trade.quantity
    return {name: quantity for name, quantity in after.items() if quantity}
