"""What trades would cost, and what calls would be due at other prices, at a night's own margin rates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from riskjobs.errors import InputError, some_of
from riskjobs.margin.accounts.account import Account, UnitGains
from riskjobs.margin.accounts.limits import PositionLimits
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.requirement import Requirement, required, span_problems
from riskjobs.margin.money import ONE, ZERO, figure, plain, rounded
from riskjobs.margin.problems import Fault
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import ListedContracts, ListedOptions
from riskjobs.margin.products.names import Names
from riskjobs.margin.valuation.market import Market, PriceSource, profit
from riskjobs.market.tables.options import ReadOptions

# A given price is taken for a typo if it is this many times the night's, and this many margins away from it.
_SLIP_RATIO, _SLIP_MARGINS = 5, 3


class Fixings(NamedTuple):
    """The instruments that multiply (1) or divide (-1) each currency, and their `prices` on the night."""

    legs: Mapping[str, Mapping[str, int]] = {}
    prices: Mapping[str, Decimal] = {}

    def gains(self, current: Mapping[PriceSource, Decimal]) -> dict[str, Decimal]:
        """The share that each currency has gained at the `current` prices of those instruments."""
        ratios = {name: current.get(PriceSource(name), was) / was for name, was in self.prices.items()}
        return {
            code: math.prod((ratios.get(name, ONE) ** power for name, power in legs.items()), start=ONE) - 1
            for code, legs in self.legs.items()
        }


class HouseState(NamedTuple):
    """The accounts as the night left them, with the `initial` margin that it published for each.

    `listed` has each future, expired or not, with its contract's name. `read` is how files are read.
    """

    night: date
    accounts: dict[str, Account]
    initial: dict[str, Decimal]
    listed: list[tuple[str, Future]]
    multipliers: dict[str, Decimal]
    limits: PositionLimits
    read: ReadOptions
    fixings: Fixings = Fixings()
    options: Mapping[str, ListedOptions] = {}

    @property
    def listings(self) -> ListedContracts:
        futures = {ContractId(name, product.source.maturity): product for name, product in self.listed}
        return ListedContracts(futures, self.options)


class Order(NamedTuple):
    """A trade that is only proposed. `place` says where it was given. The default `price` is current."""

    account: str
    contract: str
    quantity: Decimal
    price: Decimal | None
    place: str


class CurrentPrice(NamedTuple):
    """A contract's price now, and the `place` where it was given."""

    contract: str
    price: Decimal
    place: str


class Answer(NamedTuple):
    """What the proposed trades and current prices do to one account."""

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
    """Answers what-if questions at one night's margin rates.

    If it is `trusting`, a price is believed however far it is from the night's.
    """

    house: HouseState
    rates: MarginRates
    trusting: bool = False

    def answers(self, orders: Sequence[Order], prices: Sequence[CurrentPrice] | None = None) -> list[Answer]:
        """Answer for the accounts that trade, in order.

        With `prices`, answer for all, the largest calls first.
        """
        asked: list[str] = [self._resolved(each.contract, each.place) for each in orders]
        asked += [
            name for each in prices or () if isinstance(name := self._names.resolve(each.contract), str)
        ]
        known = self.house.accounts
        for whose in known if prices is not None else {order.account for order in orders} & known.keys():
            asked += [*known[whose].positions, *known[whose].claimed, *known[whose].matched]
        return replace(self, rates=self.rates.including(asked))._answers(orders, prices)

    def _answers(self, orders: Sequence[Order], prices: Sequence[CurrentPrice] | None) -> list[Answer]:
        given = self._current(prices or ())
        now = self.rates.moved(Market(given, self.rates.market.rates_after(self.house.fixings.gains(given))))
        gains = self.rates.unit_gains(now)
        traded: dict[str, list[Order]] = {}
        for order in orders:
            traded.setdefault(order.account, []).append(self._tradable(order, now))
        names = list(traded if prices is None else dict.fromkeys((*traded, *self.house.accounts)))
        accounts = {name: self._after(name, traded.get(name, ()), gains, now) for name in names}
        unfloored = {each.account: each.message for each in span_problems(accounts, self.rates)}
        for name, account in accounts.items():
            account.complete &= name not in unfloored
        found = [
            self._answer(
                name,
                accounts[name],
                margin,
                traded.get(name, ()),
                None if prices is None else given,
                unfloored.get(name, ""),
            )
            for name, margin in required(accounts, self.rates).items()
        ]
        return found if prices is None else sorted(found, key=lambda answer: -answer.call)

    def _after(self, name: str, orders: Sequence[Order], gains: UnitGains, now: Market) -> Account:
        """The account at the current prices, once its orders are filled."""
        before = self.house.accounts.get(name) or Account(multiplier=self.house.multipliers.get(name, ONE))
        after = replace(
            before,
            positions=dict(before.positions),
            claimed=dict(before.claimed),
            matched=dict(before.matched),
        )
        gained = gains.of(before)
        for _, contract, quantity, price, _ in orders:
            line = self.rates.lines[contract]
            if before.gross and quantity * (net := after.positions.get(contract, ZERO)) < 0:
                # In an omnibus account a sale may be another customer's, so it is taken to open a position.
                after.matched[contract] = after.matched.get(contract, ZERO) + min(abs(net), abs(quantity))
            after.positions[contract] = after.positions.get(contract, ZERO) + quantity
            if contract in after.claimed:
                after.claimed[contract] += quantity
            if price is not None:
                filled = line.product.at(price, now.rates[line.product.currency])
                gained += quantity * profit(line.product, filled, now)
            after.complete &= not line.doubt
        # What goes into options that are paid for in full is no longer cash.
        invested = self.rates.option_value(after.positions, now) - self.rates.option_value(before.positions)
        after.option_value += (invested := rounded(invested, self.rates.coin))
        after.variation += rounded(gained, self.rates.coin) - invested
        return after

    def _answer(
        self,
        name: str,
        account: Account,
        margin: Requirement,
        orders: Sequence[Order],
        given: Mapping[PriceSource, Decimal] | None,
        span_fault: str,
    ) -> Answer:
        lines, currency, known = self.rates.lines, self.rates.rules.currency, self.house.accounts.get(name)
        notes = [] if known else ["a new account, with no collateral"]
        if notes and (alike := self._folded.get(name.casefold())):
            notes.append(f'did you mean "{alike}"?')
        if not account.complete:
            doubts = (*(lines[order.contract].doubt for order in orders), span_fault)
            doubt = "see `riskjobs accounts`" if known and not known.complete else next(filter(None, doubts))
            notes.append(f"incomplete, so no money is freed: {doubt}")
        if known and given is not None and (still := self._unmoved(known, given)):
            notes.append(f"no current price, so left unmoved: {some_of(still)}")
        if margin.steps.exchange:
            notes.append("the exchange's SPAN risk sets the margin")
        before = self.house.initial.get(name, ZERO)
        return Answer(
            account=name,
            initial_before=plain(before, currency),
            initial_after=plain(margin.initial, currency),
            change=plain(margin.initial - before, currency),
            excess=plain(margin.excess(account), currency),
            call=plain(margin.call(account), currency),
            limits_broken="; ".join(map(str, self.house.limits.breaches(name, margin.book, lines))),
            equity=plain(account.equity, currency),
            currency=currency,
            night=self.house.night,
            note="; ".join(notes),
        )

    def _unmoved(self, account: Account, given: Mapping[PriceSource, Decimal]) -> list[str]:
        """The contracts that it holds, and the rates that it depends on, which have no current price."""
        held = {name: self.rates.lines[name].product for name in account.books[0]}
        codes = {product.currency for product in held.values()}
        codes |= {self.rates.assets[name].currency for name, amount in account.deposits.items() if amount}
        rates = {name for code in codes for name in self.house.fixings.legs.get(code, ())} - held.keys()
        still = [
            name
            for name, product in held.items()
            if given.keys().isdisjoint((product.source, self.rates.lines[name].underlying))
        ]
        return [*still, *sorted(name for name in rates if PriceSource(name) not in given)]

    def _current(self, prices: Sequence[CurrentPrice]) -> dict[PriceSource, Decimal]:
        """Return the current prices by source.

        One applies to every contract on its instrument and maturity, and to any rate.
        """
        listed, fixings = self._names.listed, self.house.fixings
        sources = (*(product.source for product in listed.values()), *self.rates.market.prices)
        instruments = {source.instrument for source in sources if source.maturity is None}
        instruments = (instruments | fixings.prices.keys()) - listed.keys()
        given: dict[PriceSource, CurrentPrice] = {}
        for current in prices:
            name, price, place = current
            source = PriceSource(name) if name in instruments else listed[self._resolved(name, place)].source
            if (first := given.setdefault(source, current)).price != price:
                raise InputError(f"{place}: {name} has another price at {first.place}; keep one")
            fixing = None if source.maturity else fixings.prices.get(source.instrument)
            if fixing and price <= 0:
                raise InputError(f"{place}: {name} is an exchange rate, so it must be positive")
            self._screen(current, source, self.rates.market.prices.get(source, fixing))
        return {source: current.price for source, current in given.items()}

    def _screen(self, given: CurrentPrice, source: PriceSource, last: Decimal | None) -> None:
        if self.trusting or not last or ONE / _SLIP_RATIO < given.price / last < _SLIP_RATIO:
            return
        for line in (line for line in self.rates.lines.values() if line.product.source == source):
            moved = self.rates.market.but(Market({source: given.price}, {}))
            lost = abs(profit(line.product, self.rates.market.but(Market({source: last}, {})), moved))
            if lost <= _SLIP_MARGINS * max(line.long.initial, line.short.initial):
                return
        raise InputError(
            f"{given.place}: {figure(given.price)} is far from the last price of {given.contract}, "
            f"{figure(last)}. Give it in the same units, after the instrument's scale, or if it is true, "
            "say so with --force (force=True in Python)"
        )

    def _tradable(self, order: Order, now: Market) -> Order:
        name, place = self._resolved(order.contract, order.place), order.place
        line = self.rates.lines.get(name)
        if line is None:
            raise InputError(
                f"{place}: {name} cannot be traded: its last day was {self._names.listed[name].expiry}"
            )
        if self.rates.price(name) is None or not (
            line.short.initial and (line.is_option or line.long.initial)
        ):
            raise InputError(f"{place}: {name} cannot be margined: {line.doubt or 'it has no price'}")
        if order.price is not None:
            source = line.product.source
            self._screen(CurrentPrice(name, order.price, place), source, now.prices[source])
        return order._replace(contract=name)

    def _resolved(self, given: str, place: str) -> ContractId:
        name = self._names.resolve(given)
        if isinstance(name, Fault):
            raise InputError(f"{place}: {name.message}")
        return name

    @cached_property
    def _folded(self) -> dict[str, str]:
        return {name.casefold(): name for name in self.house.accounts}

    @cached_property
    def _names(self) -> Names:
        return Names(self.house.listings)
