"""Every account's loss on the same joint draws of the risk factors."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from riskjobs.margin.accounts.listings import Board
from riskjobs.margin.contracts.policy import Policy, PositionSide
from riskjobs.models.distributions.empirical import Empirical
from riskjobs.models.portfolio.assets import Asset
from riskjobs.models.portfolio.factors import JointScenarios, joint_scenarios
from riskjobs.models.portfolio.joint import CAP_ON_LOG_RETURN
from riskjobs.models.request import Request

log = logging.getLogger(__name__)

# Accounts are revalued a block at a time, so that memory does not grow with their number.
_BLOCK_CELLS = 1_000_000


def account_losses(exposures: csr_array, unit_gains: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """Losses (account, scenario) from `exposures` (account, factor) and `unit_gains` (factor, scenario)."""
    step = max(_BLOCK_CELLS // max(unit_gains.shape[1], 1), 1)
    for first in range(0, exposures.shape[0], step):
        block = slice(first, first + step)
        yield block, (-exposures[block]) @ unit_gains


@dataclass(frozen=True)
class Scenarios:
    """`gains` (factor, draw) is what a unit of exposure gains. It is 0 for factors that are `left_out`."""

    factors: Sequence[Asset]
    gains: np.ndarray
    left_out: dict[str, str]
    policy: Policy
    risk_aversion: float

    @classmethod
    def draw(cls, boards: Sequence[Board], request: Request, policy: Policy) -> Self:
        joint = _joint([driver for board in boards for driver in board.drivers], policy.horizon, request)
        draws = dict(zip(joint.names, joint.changes.T, strict=True))
        factors = [factor for board in boards for factor in board.factors]
        chains = {name: chain for board in boards for name, chain in board.chains.items()}
        unit_gains, left_out = np.zeros((len(factors), len(joint.changes))), {}
        for row, factor in zip(unit_gains, factors, strict=True):
            if lacking := [driver for driver in chains[factor.name] if driver not in draws]:
                left_out[factor.name] = joint.left_out[lacking[0]]
                continue
            row[:] = np.sum([draws[driver] for driver in chains[factor.name]], axis=0)
            if factor.kind == "log":
                row[:] = np.expm1(row.clip(-CAP_ON_LOG_RETURN, CAP_ON_LOG_RETURN) / 100)
        return cls(factors, unit_gains, left_out, policy, request.options.risk_aversion)

    @cached_property
    def places(self) -> dict[str, int]:
        return {factor.name: place for place, factor in enumerate(self.factors)}

    def covers(self, factor: str) -> bool:
        return factor in self.places and factor not in self.left_out

    def alone(self, factor: str, side: PositionSide) -> float:
        """The policy's measure of a unit of exposure held by itself; 0 if the factor has no draws."""
        return float(self._alone[side][self.places[factor]]) if self.covers(factor) else 0.0

    def per_contract(self, factor: str, side: PositionSide) -> float:
        """The same for one unit of the underlying, which makes maturities comparable."""
        if not self.covers(factor):
            return 0.0
        asset = self.factors[self.places[factor]]
        return self.alone(factor, side) * (float(asset.prices.iloc[-1]) if asset.kind == "log" else 1.0)

    @cached_property
    def _alone(self) -> dict[str, np.ndarray]:
        return {"long": self._measure(-self.gains), "short": self._measure(self.gains)}

    def _measure(self, losses: np.ndarray) -> np.ndarray:
        return np.maximum(self.policy.measured(Empirical.of(losses), self.risk_aversion), 0)

    def revalue(self, exposures: csr_array, cover: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each account's measure of its loss, and its mean loss beyond `cover`."""
        measure, beyond = np.zeros(len(cover)), np.zeros(len(cover))
        for block, losses in account_losses(exposures, self.gains):
            measure[block] = self._measure(losses)
            losses -= cover[block, None]
            beyond[block] = np.maximum(losses, 0, out=losses).mean(axis=1)
        return measure, beyond


def _joint(drivers: Sequence[Asset], horizon: int, request: Request) -> JointScenarios:
    """If they cannot be drawn, there are no offsets, and the night goes on."""
    try:
        return joint_scenarios(drivers, horizon, request)
    except (ArithmeticError, ValueError) as error:
        log.exception("the joint scenarios could not be drawn, so no account gets an offset")
        why = dict.fromkeys((driver.name for driver in drivers), f"the scenarios broke down: {error!r}")
        return JointScenarios((), np.empty((request.options.draws, 0)), why)
