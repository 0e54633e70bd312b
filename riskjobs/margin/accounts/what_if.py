"""What trades would cost, and what calls would be due at other prices, on a night's own tariff."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from riskjobs.errors import InputError
from riskjobs.margin.accounts.limits import PositionLimits
from riskjobs.margin.accounts.requirement import Floor, MarginCase, Requirement, highest
from riskjobs.margin.accounts.tariff import Book, Tariff
from riskjobs.margin.ledger.names import Names
from riskjobs.margin.ledger.prices import Listed
from riskjobs.margin.ledger.problems import Fault
from riskjobs.margin.money import ONE, ZERO, plain
from riskjobs.market.reader.options import ReadOptions
from riskjobs.models.portfolio.valuation import Linear, Move, profit

_NAMED = 3


class AccountState(NamedTuple):
    """An account as the night left it. `books` are the ledger's positions, and any that a file claims.

    `deposits` are the parts of its collateral, by currency.
    """

    books: list[dict[str, Decimal]]
    equity: Decimal = ZERO
    initial: Decimal = ZERO
    floor: Floor = (ZERO, ZERO)
    sound: bool = True
    complete: bool = True
    deposits: Mapping[str, Decimal] = {}


class Fixings(NamedTuple):
    """The instruments that multiply (1) or divide (-1) each currency, and their `prices` on the night."""

    legs: Mapping[str, Mapping[str, int]] = {}
    prices: Mapping[str, Decimal] = {}

    def gains(self, current: Mapping[str, Decimal]) -> dict[str, Decimal]:
        """The share that each currency has gained at the `current` prices of those instruments."""
        ratios = {name: current[name] / was for name, was in self.prices.items() if name in current}
        return {
            code: math.prod((ratios.get(name, ONE) ** power for name, power in legs.items()), start=ONE) - 1
            for code, legs in self.legs.items()
        }


class HouseState(NamedTuple):
    """`listed` includes what has expired, and `read` is how the house's files are read."""

    night: date
    accounts: dict[str, AccountState]
    listed: dict[str, Listed]
    multipliers: dict[str, Decimal]
    limits: PositionLimits
    read: ReadOptions
    fixings: Fixings = Fixings()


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


class _Market(NamedTuple):
    """Current `prices` by contract and `rates` by instrument, and what the `currencies` gain by those."""

    prices: Mapping[str, Decimal]
    rates: Mapping[str, Decimal]
    currencies: Mapping[str, Decimal]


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
        market = self._market(prices or ())
        traded: dict[str, list[Trade]] = {}
        for trade in trades:
            named = trade._replace(contract=self._tradable(trade.contract, trade.place))
            traded.setdefault(trade.account, []).append(named)
        names = list(traded if prices is None else dict.fromkeys((*traded, *self.house.accounts)))
        states = [self.house.accounts.get(name) or AccountState([{}]) for name in names]
        versions = [
            [
                MarginCase(
                    _after(book, traded.get(name, ())), state.sound, self.house.multipliers.get(name, ONE)
                )
                for book in state.books
            ]
            for name, state in zip(names, states, strict=True)
        ]
        found = [
            self._answer(name, state, margin, traded.get(name, ()), market, prices is not None)
            for name, state, margin in zip(names, states, highest(versions, self.tariff), strict=True)
        ]
        return found if prices is None else sorted(found, key=lambda answer: -answer.call)

    def _answer(
        self,
        name: str,
        state: AccountState,
        margin: Requirement,
        trades: Sequence[Trade],
        market: _Market,
        revalued: bool,
    ) -> Answer:
        lines, currency = self.tariff.lines, self.tariff.rules.currency
        doubts = [] if state.complete else ["see `riskjobs accounts`"]
        doubts += [lines[trade.contract].doubt for trade in trades if lines[trade.contract].doubt]
        if doubts:
            margin = margin.at_least(state.floor)
        equity = state.equity + sum(self._gains(state, trades, market), ZERO).quantize(self.tariff.coin)
        notes = [] if name in self.house.accounts else ["a new account, with no collateral"]
        if notes and (alike := self._folded.get(name.casefold())):
            notes.append(f'did you mean "{alike}"?')
        notes += [f"incomplete, so no money is freed: {doubt}" for doubt in doubts[:1]]
        if still := revalued and self._unmoved(state, market):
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

    def _gains(self, state: AccountState, trades: Sequence[Trade], market: _Market) -> Iterator[Decimal]:
        lines, listed = self.tariff.lines, self.house.listed
        legs = [(name, quantity, lines[name].price) for name, quantity in state.books[0].items()]
        for name, quantity, paid in (*legs, *((own.contract, own.quantity, own.price) for own in trades)):
            now = market.prices.get(name, lines[name].price)
            if paid is not None and now is not None:
                move = Move(now - paid, market.currencies.get(listed[name].currency, 0))
                yield profit(Linear(quantity * lines[name].point), move)
        for code, worth in state.deposits.items():
            yield profit(Linear(ZERO, worth), Move(ZERO, market.currencies.get(code, 0)))

    def _unmoved(self, state: AccountState, market: _Market) -> list[str]:
        """The contracts that it holds, and the rates that it depends on, which have no current price."""
        held, legs = state.books[0], self.house.fixings.legs
        codes = {self.house.listed[name].currency for name in held}
        codes |= {code for code, worth in state.deposits.items() if worth}
        rates = {name for code in codes for name in legs.get(code, ())} - market.rates.keys() - held.keys()
        return [*(name for name in held if name not in market.prices), *sorted(rates)]

    def _market(self, prices: Sequence[CurrentPrice]) -> _Market:
        """A price is that of every contract on the same instrument and maturity, and of a rate that it is."""
        listed, fixings = self.house.listed, self.house.fixings
        instruments = {own.instrument for own in listed.values() if own.maturity is None}
        instruments = (instruments | fixings.prices.keys()) - listed.keys()
        given: dict[tuple[str, str | None], CurrentPrice] = {}
        for own in prices:
            key = (
                (own.contract, None)
                if own.contract in instruments
                else listed[self._resolved(own.contract, own.place)][:2]
            )
            if (first := given.setdefault(key, own)).price != own.price:
                raise InputError(f"{own.place}: {own.contract} has another price at {first.place}; keep one")
            if own.price <= 0 and key[1] is None and key[0] in fixings.prices:
                raise InputError(f"{own.place}: {own.contract} is an exchange rate, so it must be positive")
        rates = {name: given[name, None].price for name in fixings.prices if (name, None) in given}
        current = {name: given[own[:2]].price for name, own in listed.items() if own[:2] in given}
        return _Market(current, rates, fixings.gains(rates))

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
    def _folded(self) -> dict[str, str]:
        return {name.casefold(): name for name in self.house.accounts}

    @cached_property
    def _names(self) -> Names:
        return Names(self.house.listed, {})


def _after(book: Book, trades: Sequence[Trade]) -> Book:
    after = dict(book)
    for trade in trades:
        after[trade.contract] = after.get(trade.contract, ZERO) + trade.quantity
    return {name: quantity for name, quantity in after.items() if quantity}
