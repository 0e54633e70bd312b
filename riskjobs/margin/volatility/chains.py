"""The options of one night, and their prices in any scenario."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np

from riskjobs.margin.money import significant
from riskjobs.margin.products.option import FutureOption, OptionSeries
from riskjobs.margin.valuation.market import Market, PriceSource
from riskjobs.margin.valuation.pricing import Pricing, price
from riskjobs.margin.volatility.moves import growth
from riskjobs.margin.volatility.smiles import deviations

_BLOCK_CELLS = 10_000
_BUMP = 0.01
_MODEL_DIGITS = 6


@dataclass(frozen=True)
class Chain:
    """The options of one instrument and expiry on a night.

    `future` is the last price of their `underlying`, and `basis` what put-call parity adds to it. They have
    `years` left, and `years_later` after the liquidation period. The smile has `volatilities` at `strikes`.
    `settlements` are the night's accepted prices, by series. A `note` says that the smile is not the night's.
    """

    underlying: PriceSource
    expiry: date
    pricing: Pricing
    future: float
    basis: float
    years: float
    years_later: float
    strikes: Sequence[float]
    volatilities: Sequence[float]
    settlements: Mapping[str, Decimal] = field(default_factory=dict)
    note: str = ""

    def prices(self, options: Sequence[OptionSeries]) -> list[Decimal]:
        """The night's settlements, and the model's price on the smile for an option that has none."""
        modelled = self._model(*_signs_and_strikes(options), self.future, 1, self.years)[:, 0]
        return [
            self.settlements.get(str(option)) or significant(model_price, _MODEL_DIGITS)
            for option, model_price in zip(options, modelled, strict=True)
        ]

    def gains(
        self, options: Sequence[OptionSeries], future: np.ndarray, moves: np.ndarray | None, later: bool
    ) -> np.ndarray:
        """What each option's price gains, as (option, scenario), when the future and the volatilities move.

        It is one model price less another, so that the model's error cancels.
        """
        sign, strike = _signs_and_strikes(options)
        found, years = np.empty((len(options), len(future))), self.years_later if later else self.years
        step, forward = max(_BLOCK_CELLS // max(len(future), 1), 1), self.future + self.basis
        spread = self.volatility(forward) * np.sqrt(max(self.years, 1e-6))
        away = deviations(self.pricing.normal, forward, strike[:, 0], spread)
        for first in range(0, len(options), step):
            at = slice(first, first + step)
            grown = 1 if moves is None else growth(moves, self.years, away[at])
            found[at] = self._model(sign[at], strike[at], future, grown, years)
        found -= self._model(sign, strike, self.future, 1, self.years)
        return found

    def greeks(self, options: Sequence[OptionSeries]) -> np.ndarray:
        """Each option's delta and gamma, and what its price gains from one point of volatility.

        Under Bachelier's model a point is a hundredth of the future's price.
        """
        step = _BUMP * self.daily_deviation
        future = self.future + step * np.array([1, -1, 0, 0])
        up, down, more, less = self.gains(options, future, _BUMP * np.array([0, 0, 1, -1]), later=False).T
        point = (abs(self.future) if self.pricing.normal else 1) / 100
        volatility = self.volatility(np.array([float(option.strike) for option in options]))
        return np.column_stack(
            [
                (up - down) / (2 * step),
                (up + down) / step**2,
                (more - less) / (2 * _BUMP) * point / volatility,
            ]
        )

    @property
    def daily_deviation(self) -> float:
        """The size of a day's move of the future that the volatility at the money implies."""
        return (
            float(self.volatility(self.future)) * (1 if self.pricing.normal else self.future) / np.sqrt(252)
        )

    def volatility(self, strike: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(strike, self.strikes, self.volatilities))

    def _model(
        self,
        sign: np.ndarray,
        strike: np.ndarray,
        future: np.ndarray | float,
        grown: np.ndarray | int,
        years: float,
    ) -> np.ndarray:
        return price(self.pricing, sign, future + self.basis, strike, self.volatility(strike) * grown, years)


@dataclass(frozen=True)
class Chains:
    """Every chain of a night that has not expired."""

    chains: Sequence[Chain] = ()

    def of(self, option: FutureOption) -> Chain | None:
        return self._by_expiry.get((option.source.instrument, option.series.expiry))

    def moved(
        self, options: Sequence[FutureOption], shocked: Market, count: int, later: bool = False
    ) -> Iterator[tuple[int, Decimal, np.ndarray]]:
        """Each option's place, its price on the night, and its price in each of `count` scenarios.

        A future or a volatility that the `shocked` market does not name stays as it is.
        """
        for chain, places in self._grouped(options):
            future = np.broadcast_to(
                np.asarray(shocked.prices.get(chain.underlying, chain.future), float), count
            )
            chain_options, moves = (
                [options[at].series for at in places],
                shocked.volatilities.get(chain.underlying.instrument),
            )
            for at, now, gain in zip(
                places,
                chain.prices(chain_options),
                chain.gains(chain_options, future, moves, later),
                strict=True,
            ):
                yield at, now, np.maximum(float(now) + gain, 0)

    def greeks(self, options: Sequence[FutureOption]) -> np.ndarray:
        """The delta, gamma and vega of each option, as `Chain.greeks` gives them."""
        found = np.empty((len(options), 3))
        for chain, places in self._grouped(options):
            found[places] = chain.greeks([options[at].series for at in places])
        return found

    def _grouped(self, options: Sequence[FutureOption]) -> Iterator[tuple[Chain, list[int]]]:
        places: dict[tuple[str, date], list[int]] = defaultdict(list)
        for at, option in enumerate(options):
            places[option.source.instrument, option.series.expiry].append(at)
        return ((self._by_expiry[key], chain_places) for key, chain_places in places.items())

    @cached_property
    def _by_expiry(self) -> dict[tuple[str, date], Chain]:
        return {(chain.underlying.instrument, chain.expiry): chain for chain in self.chains}


def _signs_and_strikes(options: Sequence[OptionSeries]) -> tuple[np.ndarray, np.ndarray]:
    """Return the options' signs and strikes as two columns, to broadcast against scenarios."""
    signs, strikes = np.array([(option.sign, float(option.strike)) for option in options]).T
    return signs[:, None], strikes[:, None]
