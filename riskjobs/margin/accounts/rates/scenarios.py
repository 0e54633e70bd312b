"""The joint draws of the risk factors and exchange rates, on which every account is revalued."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskjobs.margin.accounts.rates.curves import Curve
from riskjobs.margin.contracts.policy import POSITION_SIDES, Policy, PositionSide
from riskjobs.margin.measures import RiskMeasure
from riskjobs.margin.valuation.currencies import Currencies
from riskjobs.models.portfolio.assets import Asset, aligned_changes, gains, logarithmic
from riskjobs.models.portfolio.factors import JointScenarios, joint_scenarios
from riskjobs.models.portfolio.joint import CAP_ON_LOG_RETURN
from riskjobs.models.request import Request

log = logging.getLogger(__name__)

_FIXED_RATES = Currencies()

Periods = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Moves:
    """What each factor and each currency gains in `count` scenarios. One that is not named stays still.

    Moves from history have the first and the last close of their `periods`.
    """

    count: int
    factors: Mapping[str, np.ndarray]
    currencies: Mapping[str, np.ndarray]
    periods: Periods | None = None

    @classmethod
    def of(
        cls, assets: Sequence[Asset], changes: np.ndarray, currencies: Currencies, periods: Periods
    ) -> Self:
        """Build the moves from the `changes` (scenario, asset) of the factors and of the currencies'
        instruments.
        """
        named = dict(
            zip((asset.name for asset in assets), gains(changes, logarithmic(assets)).T, strict=True)
        )
        return cls(len(changes), named, currencies.moves(named), periods)


@dataclass(frozen=True)
class Scenarios:
    """The night's joint draws of every risk factor.

    `gains` (factor, draw) is what a unit of exposure gains. It is 0 for factors that are `left_out`.
    """

    factors: Sequence[Asset]
    gains: np.ndarray
    left_out: dict[str, str]
    measure: RiskMeasure
    horizon: int
    currencies: Currencies
    currency_gains: Mapping[str, np.ndarray]

    @classmethod
    def draw(
        cls, curves: Sequence[Curve], request: Request, policy: Policy, currencies: Currencies = _FIXED_RATES
    ) -> Self:
        drivers = [driver for curve in curves for driver in curve.drivers]
        joint = _joint(drivers, with_rates(drivers, currencies)[len(drivers) :], policy.horizon, request)
        draws = dict(zip(joint.names, joint.changes.T, strict=True))
        factors = [factor for curve in curves for factor in curve.factors]
        chains = {name: chain for curve in curves for name, chain in curve.chains.items()}
        unit_gains, left_out = np.zeros((len(factors), len(joint.changes))), {}
        for row, factor in zip(unit_gains, factors, strict=True):
            if lacking := [driver for driver in chains[factor.name] if driver not in draws]:
                left_out[factor.name] = joint.left_out[lacking[0]]
            else:
                row[:] = _gain(factor, np.sum([draws[driver] for driver in chains[factor.name]], axis=0))
        rates = {
            asset.name: _gain(asset, draws[asset.name]) for asset in currencies.assets if asset.name in draws
        }
        measure = RiskMeasure(policy.measure, policy.level, request.options.risk_aversion)
        return cls(
            factors, unit_gains, left_out, measure, policy.horizon, currencies, currencies.moves(rates)
        )

    @cached_property
    def places(self) -> dict[str, int]:
        return {factor.name: place for place, factor in enumerate(self.factors)}

    @cached_property
    def moves(self) -> Moves:
        return Moves(
            self.gains.shape[1], dict(zip(self.places, self.gains, strict=True)), self.currency_gains
        )

    def history(self) -> Moves:
        """The moves over the liquidation period that began on each past weekday.

        The days are not the contracts' own, so that listing another leaves the others' history as it was.
        """
        assets = with_rates(self.factors, self.currencies)
        if not assets:
            return Moves(0, {}, {})
        first, last = min(asset.days[0] for asset in assets), max(asset.days[-1] for asset in assets)
        days = np.arange(first - 3, last + 3 * self.horizon + 3)
        days = days[np.is_busday(days)]
        moves = sliding_window_view(aligned_changes(assets, days), self.horizon, axis=0).sum(axis=2)
        return Moves.of(assets, moves, self.currencies, (days[: -self.horizon], days[self.horizon :]))

    def covers(self, factor: str) -> bool:
        return factor in self.places and factor not in self.left_out

    def per_contract(self, factor: str, side: PositionSide) -> float:
        """The policy's measure of one unit of the underlying held by itself; 0 if the factor has no draws."""
        if not self.covers(factor):
            return 0.0
        return float(self._alone[side][self.places[factor]]) * self._unit(factor)

    def of_spread(self, factor: str, other: str) -> float:
        """Return the policy's measure of one unit held against one of the `other`, on its riskier side."""
        if not (self.covers(factor) and self.covers(other)):
            return 0.0
        first, second = (self.gains[self.places[name]] * self._unit(name) for name in (factor, other))
        return float(self.measure.of_both_sides((first - second)[None]).max())

    def _unit(self, factor: str) -> float:
        asset = self.factors[self.places[factor]]
        return float(asset.prices.iloc[-1]) if asset.kind == "log" else 1.0

    @cached_property
    def _alone(self) -> dict[PositionSide, np.ndarray]:
        return dict(zip(POSITION_SIDES, self.measure.of_both_sides(self.gains), strict=True))


def with_rates(factors: Sequence[Asset], currencies: Currencies) -> list[Asset]:
    """The `factors`, and then the exchange rates that are not among them."""
    names = {factor.name for factor in factors}
    return [*factors, *(asset for asset in currencies.assets if asset.name not in names)]


def _gain(factor: Asset, changes: np.ndarray) -> np.ndarray:
    if factor.kind == "log":
        return np.expm1(changes.clip(-CAP_ON_LOG_RETURN, CAP_ON_LOG_RETURN) / 100)
    return changes


def _joint(
    drivers: Sequence[Asset], rates: Sequence[Asset], horizon: int, request: Request
) -> JointScenarios:
    """Draw the joint scenarios. If that fails, there are no offsets, and the night goes on."""
    try:
        return joint_scenarios(drivers, horizon, request, rates)
    except (ArithmeticError, ValueError) as error:
        log.exception("the joint scenarios could not be drawn, so no account gets an offset")
        why = dict.fromkeys((driver.name for driver in drivers), f"the scenarios broke down: {error!r}")
        return JointScenarios((), np.empty((request.options.draws, 0)), why)
