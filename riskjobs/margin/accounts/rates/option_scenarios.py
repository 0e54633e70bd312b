"""Scenarios for options: each draw or past move of a future, and the move of volatility with it."""

import math
import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.accounts.rates.option_rates import NO_SCENARIOS, OptionRates
from riskjobs.margin.accounts.rates.scenarios import Moves, Scenarios
from riskjobs.margin.products.listings import ListedContracts
from riskjobs.margin.valuation.market import Market, PriceSource
from riskjobs.margin.volatility.chains import Chain, Chains
from riskjobs.margin.volatility.moves import VolatilityHistory, student_scores

_SCORE_AT_99, _OWN_SHARE = 2.65, 0.2


@dataclass(frozen=True)
class OptionNight:
    """The options of one night.

    What is `listed`, the night's `chains`, and each instrument's history of volatility up to the night.
    """

    listed: ListedContracts = field(default_factory=lambda: ListedContracts({}))
    chains: Chains = field(default_factory=Chains)
    histories: Mapping[str, VolatilityHistory] = field(default_factory=dict)

    def rates(self, marks: Collection[Mark], scenarios: Scenarios, past: Moves) -> OptionRates:
        if not (futures := self._futures(marks)):
            return OptionRates(self.listed)
        moves = scenarios.moves
        prices = {
            source: mark.price_after(moves.factors[mark.listing.factor])
            if mark.moves and scenarios.covers(mark.listing.factor)
            else _undrawn(mark, chain, scenarios)
            for source, (mark, chain) in futures.items()
        }
        drawn = Market(prices, _exchange_rates(marks, moves), self.volatilities(prices, scenarios.horizon))
        return OptionRates(self.listed, self.chains, drawn, self.in_history(marks, past))

    def volatilities(
        self, prices: Mapping[PriceSource, np.ndarray], horizon: int, night: date = date.max
    ) -> dict[str, np.ndarray]:
        """The moves of volatility that go with the futures' drawn `prices`, by the history up to `night`."""
        return {
            name: self.histories[name].until(night).beside(prices[source], horizon)
            for name, source in _nearest(prices).items()
        }

    def in_history(self, marks: Collection[Mark], past: Moves) -> Market:
        """The market after each of the `past` moves, in which volatility does what it did at the time."""
        if not (past.periods and (futures := self._futures(marks))):
            return NO_SCENARIOS
        prices = {
            source: mark.price_after(past.factors[mark.listing.factor])
            if mark.moves and mark.listing.factor in past.factors
            else np.full(past.count, chain.future)
            for source, (mark, chain) in futures.items()
        }
        volatilities, days = {}, np.maximum(np.busday_count(*past.periods), 1)
        for name, source in _nearest(futures).items():
            chain = futures[source][1]
            deviations = (prices[source] - chain.future) / (chain.daily_deviation * np.sqrt(days))
            volatilities[name] = self.histories[name].between(*past.periods, deviations)
        return Market(prices, _exchange_rates(marks, past), volatilities)

    def _futures(self, marks: Collection[Mark]) -> dict[PriceSource, tuple[Mark, Chain]]:
        """The futures that have options, each with one of its chains, in the order of their expiries."""
        by_source = {mark.product.source: mark for mark in marks}
        chains: Sequence[Chain] = sorted(self.chains.chains, key=lambda chain: chain.expiry)
        return {
            chain.underlying: (by_source[chain.underlying], chain)
            for chain in chains
            if chain.underlying in by_source
        }


NO_OPTIONS = OptionNight()


def _nearest(futures: Iterable[PriceSource]) -> dict[str, PriceSource]:
    return {source.instrument: source for source in reversed(list(futures))}


def _exchange_rates(marks: Collection[Mark], moves: Moves) -> dict[str, np.ndarray]:
    rates = {mark.product.currency: float(mark.rate or 0) for mark in marks}
    return {
        code: rate * (1 + moves.currencies[code]) for code, rate in rates.items() if code in moves.currencies
    }


def undrawn_deviation(margin: float, chain: Chain, horizon: int) -> float:
    """The size of a young maturity's move, by its `margin` in units of the price or by implied volatility."""
    return max(margin / _SCORE_AT_99, chain.daily_deviation * math.sqrt(horizon))


def _undrawn(mark: Mark, chain: Chain, scenarios: Scenarios) -> np.ndarray:
    """Prices of a maturity that is too young for the joint model.

    It moves with the maturity behind the contract's margin, and a little by itself.
    """
    margin = max(
        (float(outright.initial / mark.terms.size) for outright in mark.published.values()), default=0.0
    )
    deviation = undrawn_deviation(margin, chain, scenarios.horizon)
    shared, independent = (
        student_scores(scenarios.moves.count, zlib.crc32(name.encode()))
        for name in (chain.underlying.instrument, " ".join(map(str, chain.underlying)))
    )
    if scenarios.covers(mark.listing.followed):
        shared = np.sort(shared)[np.argsort(np.argsort(scenarios.moves.factors[mark.listing.followed]))]
    moves = deviation * (shared + _OWN_SHARE * independent)
    return chain.future + moves if chain.pricing.normal else chain.future * np.exp(moves / chain.future)
