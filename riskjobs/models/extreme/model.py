"""`gpd` and `gpd-expanding`: peaks over a threshold, on a moving window or on all history.

    P(loss > u + y | loss > u) = (1 + xi y / sigma)^(-1 / xi)          Pickands (1975)

`distributions/tailed.py` has the VaR and ES that follow. Each side's losses get a tail of their own, and
longer horizons are fitted to overlapping returns.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from riskjobs.models.base import Estimates, Fits, Model
from riskjobs.models.distributions.base import Distribution, Side
from riskjobs.models.distributions.empirical import Empirical
from riskjobs.models.distributions.tailed import Tailed
from riskjobs.models.forecasting.resampling import in_blocks
from riskjobs.models.options import ModelOptions
from riskjobs.models.series import Windows, overlapping


def side_of(returns: Tailed, side: Side) -> Tailed:
    return cast(Tailed, returns.loss(side))


def tail_estimates(returns: Tailed, side: Side | None) -> Estimates:
    """The fit of one side's tail; with no side, the long's and the short's parameters, named for them."""
    if side is None:
        sides: tuple[Side, ...] = ("long", "short")
        each = {side: tail_estimates(returns, side).params for side in sides}
        return Estimates({f"{name}_{side}": each[side][name] for side in sides for name in each[side]})
    losses = side_of(returns, side)
    tail = losses.tail
    params = {"xi": tail.xi, "sigma": tail.sigma, "threshold": losses.threshold, "excesses": tail.count}
    return Estimates({name: column[:, 0] for name, column in params.items()})


@dataclass(frozen=True)
class ExtremeFits(Fits):
    """The GPD tails of a batch of windows."""

    returns: np.ndarray
    options: ModelOptions
    side: Side | None = None

    @cached_property
    def _daily(self) -> Tailed:
        return Tailed(Empirical.of(self.returns), self.options)

    @cached_property
    def estimates(self) -> Estimates:  # type: ignore[override]
        found = tail_estimates(self._daily, self.side)
        if self.side is None:
            return found
        tail = side_of(self._daily, self.side).tail
        return replace(found, loglik=tail.loglik(), bounds=tail.remarks())

    def facing(self, side: Side) -> Fits:
        return replace(self, side=side)

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        if horizon == 1 and len(rows) == len(self.returns):
            return self._daily
        return Tailed(Empirical.of(overlapping(self.returns[rows], horizon)), self.options)

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> Fits:
        return ExtremeFits(in_blocks(self.returns[row], count, rng), self.options)

    def sample_size(self) -> int:
        return self.returns.shape[1]

    def std_errors(self, row: int) -> dict[str, float]:
        return side_of(self._daily, self.side).tail.std_errors(row) if self.side else {}


class Extreme(Model):
    """The peaks-over-threshold model."""

    def __init__(self, options: ModelOptions, expanding: bool = False) -> None:
        self.options, self.expanding = options, expanding

    def fit(self, windows: Windows) -> Fits:
        return ExtremeFits(windows.returns, self.options)
