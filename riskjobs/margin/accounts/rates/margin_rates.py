"""Margin rates: all that is needed to margin any book on one night.

It is kept, so that a what-if needs no model.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskjobs.margin.accounts.account import Book, UnitGains
from riskjobs.margin.accounts.rates.option_rates import OptionRates
from riskjobs.margin.accounts.rates.profits import Profits, quantities
from riskjobs.margin.measures import RiskMeasure
from riskjobs.margin.money import (
    MILLIONTH,
    ONE,
    RATIO_DIGITS,
    ZERO,
    rounded,
    rounded_down,
    rounded_up,
    significant,
    smallest_coin,
)
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import option_id
from riskjobs.margin.products.option import FutureOption
from riskjobs.margin.products.registry import Deposited, Traded
from riskjobs.margin.span.floor import ExchangeRisk, SpanFloor
from riskjobs.margin.valuation.market import Market, PriceSource, profit


class Charge(NamedTuple):
    """One contract's margin on one side, in the house's currency. Only `offsettable` of it can be offset.

    `rise` is added before expiry, and `maintenance` includes it. `risk` is the scenarios' figure, and `model`
    the contract's own model's, before any policy. Offsets never take a short option below its `minimum`.
    """

    initial: Decimal = ZERO
    maintenance: Decimal = ZERO
    offsettable: Decimal = ZERO
    risk: float = 0.0
    rise: Decimal = ZERO
    model: Decimal = ZERO
    minimum: Decimal = ZERO


class MarginRate(NamedTuple):
    """What is charged for a `contract` of the settings, or for one of its maturities.

    `faded` is the share of it that no longer hedges, and `capacity` how many can be closed out in the
    liquidation period. A `doubt` leaves its holders incomplete. Its `spread_cap`, if it has one, takes the
    place of the house's. `delta` is how many futures it moves like.
    """

    contract: str
    product: Traded
    long: Charge
    short: Charge
    faded: Decimal = ZERO
    capacity: float | None = None
    doubt: str = ""
    spread_cap: Decimal | None = None
    delta: Decimal = ONE

    @property
    def is_option(self) -> bool:
        return isinstance(self.product, FutureOption)

    @property
    def underlying(self) -> PriceSource:
        """The prices of the future that it is, or that it is an option on."""
        return self.product.future if isinstance(self.product, FutureOption) else self.product.source

    def charge(self, quantity: Decimal) -> Charge:
        return self.long if quantity > 0 else self.short


class Rules(NamedTuple):
    """The house's rules for offsets, stressed margin and the SPAN floor."""

    currency: str
    measure: RiskMeasure
    offset_cap: Decimal
    spread_cap: Decimal
    stressed_weight: Decimal
    spread_floor: Decimal = ZERO
    spread_buffer: Decimal = ZERO
    span: SpanFloor | None = None


@dataclass(frozen=True)
class MarginRates:
    """One night's margin rates and scenarios for every contract.

    `profits` (line, scenario) is what one long contract gains, and `history` the same on past days. The
    `market` has the night's price of every line that has one, and of the `assets` that are collateral. An
    option has a line only once it is asked for, by `including`.
    """

    rules: Rules
    lines: Mapping[str, MarginRate]
    assets: Mapping[str, Deposited]
    market: Market
    profits: Profits
    history: Profits
    options: OptionRates = field(default_factory=OptionRates)

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.lines)}

    @cached_property
    def coin(self) -> Decimal:
        return smallest_coin(self.rules.currency)

    def price(self, name: str) -> Decimal | None:
        return self.market.prices.get(self.lines[name].product.source)

    def gains(self, book: Book) -> np.ndarray:
        """What the book gains in each scenario."""
        ((_, losses),) = self.profits.losses(quantities([book], self.places))
        return -losses[0]

    def including(self, names: Iterable[str]) -> "MarginRates":
        """Return the rates with a line for each option among the `names`.

        One that cannot be valued gets none.
        """
        new = {}
        for contract in filter(None, map(option_id, sorted(set(names) - self.lines.keys()))):
            if (option := self.options.live(contract)) and self._future(contract, option):
                new[contract] = option
        if not new:
            return self
        options = list(new.values())
        profits, history = (np.zeros((len(new), each.scenarios)) for each in (self.profits, self.history))
        self.options.fill(profits, options, self.market, self.options.scenarios, later=True)
        self.options.fill(history, options, self.market, self.options.history, later=True)
        prices = {
            options[at].source: now for at, now, _ in self.options.chains.moved(options, self.market, 1)
        }
        market, deltas = self.market.but(Market(prices, {})), self.options.chains.greeks(options)[:, 0]
        risks = self.rules.measure.of_both_sides(profits).T
        lines: dict[str, MarginRate] = {
            contract: self._option_line(
                contract,
                option,
                risk,
                market,
                rounded(delta, MILLIONTH),
            )
            for (contract, option), risk, delta in zip(new.items(), risks, deltas, strict=True)
        }
        return replace(
            self,
            lines={**self.lines, **lines},
            market=market,
            profits=self.profits.extended(profits),
            history=self.history.extended(history),
        )

    def recharged(self, futures: Mapping[str, MarginRate], rules: Rules) -> "MarginRates":
        """Return the rates with other charges for the `futures`, which their options follow, on the same
        scenarios.
        """
        if rules == self.rules and all(self.lines[name] == line for name, line in futures.items()):
            return self
        found = replace(self, rules=rules, lines=(lines := {**self.lines, **futures}))
        for name, line in self.lines.items():
            if isinstance(line.product, FutureOption) and (contract := option_id(name)):
                risks = line.long.risk, line.short.risk
                lines[name] = found._option_line(contract, line.product, risks, self.market, line.delta)
        return found

    def without_options(self) -> "MarginRates":
        lines = {name: line for name, line in self.lines.items() if not line.is_option}
        gone = {line.product.source for line in self.lines.values() if line.is_option}
        prices = {source: price for source, price in self.market.prices.items() if source not in gone}
        profits, history = self.profits.first_block(), self.history.first_block()
        return replace(
            self, lines=lines, market=Market(prices, self.market.rates), profits=profits, history=history
        )

    def _future(self, contract: ContractId, option: FutureOption) -> MarginRate | None:
        return self.lines.get(ContractId(contract.product, option.underlying))

    def _option_line(
        self,
        contract: ContractId,
        option: FutureOption,
        risks: Iterable[float],
        market: Market,
        delta: Decimal,
    ) -> MarginRate:
        """Return an option's margin rate.

        An option pays its risk, raised in proportion where its future pays more than its own. So a buffer, a
        floor or an override on the future cannot be avoided through options.
        """
        future, listed = self._future(contract, option), self.options.listed.options_on(contract.product)
        assert future and listed
        coin, charges = self.coin, []
        worth = rounded_down(option.value(market) * market.rates[option.currency], coin)
        least = rounded_up(listed.terms.short_minimum * max(future.long.initial, future.short.initial), coin)
        for side, risk in zip((1, -1), risks, strict=True):
            like = future.charge(Decimal(side * option.series.sign))
            model = rounded(risk, coin)
            initial = rounded(risk * max(float(like.initial) / like.risk, 1) if like.risk else risk, coin)
            initial, minimum = (min(initial, worth), ZERO) if side > 0 else (max(initial, least), least)
            kept = initial * like.maintenance / (like.initial + like.rise) if like.initial else initial
            charges.append(Charge(initial, kept, initial, float(risk), ZERO, model, minimum))
        return future._replace(product=option, long=charges[0], short=charges[1], capacity=None, delta=delta)

    def option_value(self, book: Book, market: Market | None = None) -> Decimal:
        """The net value of the book's options that are paid for in full, in a `market` or the night's."""
        market, held = market or self.market, ((self.lines[name].product, q) for name, q in book.items())
        return sum(
            (
                q * product.value(market) * market.rates[product.currency]
                for product, q in held
                if not product.settled_daily
            ),
            ZERO,
        )

    def is_paid_up(self, book: Book) -> bool:
        """Whether the book is only options that were paid for, which can lose no more than their value."""
        held = [(self.lines.get(name), quantity) for name, quantity in book.items()]
        return bool(held) and all(
            line and line.is_option and not line.product.settled_daily and quantity > 0
            for line, quantity in held
        )

    def moved(self, shocked: Market) -> Market:
        """The night's market with the prices and rates of `shocked`. Options that it lacks follow."""
        options = [
            product
            for product in (line.product for line in self.lines.values())
            if isinstance(product, FutureOption)
            and product.source not in shocked.prices
            and (product.future in shocked.prices or product.source.instrument in shocked.volatilities)
        ]
        prices = {
            options[at].source: significant(after[0], RATIO_DIGITS)
            for at, _, after in self.options.chains.moved(options, shocked, 1)
        }
        return self.market.but(Market(prices, {})).but(shocked)

    def unit_gains(self, moved: Market) -> UnitGains:
        """What one of everything gains between the night's market and one that has `moved`."""
        priced = {name: line.product for name, line in self.lines.items() if self.price(name) is not None}
        return UnitGains(
            {name: profit(product, self.market, moved) for name, product in priced.items()},
            {name: profit(product, self.market, moved) for name, product in self.assets.items()},
        )

    def exchange_risks(self, books: Sequence[Book]) -> list[ExchangeRisk | None]:
        """Each book's risk by SPAN, where the house has SPAN files and the book is under them."""
        if self.rules.span is None:
            return [None] * len(books)
        return self.rules.span.risks(
            books, {name: line.contract for name, line in self.lines.items()}, self.coin
        )

    def measure(self, books: Sequence[Book]) -> list[float]:
        """The policy's measure of each book's loss."""
        blocks = self.profits.losses(quantities(books, self.places))
        return [risk for _, losses in blocks for risk in self.rules.measure.of_samples(losses).tolist()]
