"""`fhs` and `garch-evt`: tomorrow's mean and volatility from a GARCH-family model, times its own residuals.

    r = mean + sqrt(h) z,    z drawn from the window's e[t] / sqrt(h[t])

The sources are Barone-Adesi, Giannopoulos and Vosper (1999), and McNeil and Frey (2000).
`fhs` takes the residuals as they are. `garch-evt` gives them GPD tails: those of a side's loss in units of
tomorrow's volatility, so that `both` is fitted to absolute moves directly.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskjobs.models.base import Estimates, Fits, Model, joined
from riskjobs.models.distributions.base import Distribution, Side
from riskjobs.models.distributions.empirical import Empirical
from riskjobs.models.distributions.tailed import Tailed
from riskjobs.models.extreme.model import side_of, tail_estimates
from riskjobs.models.forecasting.simulation import common_shocks, summed_paths
from riskjobs.models.garch.model import Garch, GarchFits
from riskjobs.models.historical.simulation import beyond_sample
from riskjobs.models.options import ModelOptions
from riskjobs.models.series import Windows


@dataclass(frozen=True)
class FilteredFits(Fits):
    """Filtered historical simulation on a batch of windows.

    `shocks` are the standardised residuals (window, day) that tomorrow's is drawn from.
    """

    volatility: GarchFits
    shocks: np.ndarray

    @cached_property
    def estimates(self) -> Estimates:  # type: ignore[override]
        return self.volatility.estimates

    def _errors(self, row: int) -> Distribution:
        return Empirical.of(self.shocks[row : row + 1])

    def _tomorrow(self, rows: np.ndarray) -> Distribution:
        state = self.volatility.estimates.state
        return Empirical.of(state["mean"][rows, None] + state["volatility"][rows, None] * self.shocks[rows])

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        if horizon == 1:
            return self._tomorrow(rows)
        return summed_paths(
            lambda row: self.volatility.paths(row, common_shocks(self._errors(row), horizon)), rows
        )

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> Fits:
        refits = self.volatility.refitted(row, self.volatility.rebuilt(row, count, rng))
        shocks = refits.residuals(np.arange(count))
        return replace(self, volatility=refits.run_over(self.volatility.samples[row]), shocks=shocks)

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        return self.shocks[rows]

    def std_errors(self, row: int) -> dict[str, float]:
        return self.volatility.std_errors(row)

    def sample_size(self) -> int:
        return self.shocks.shape[1]

    def caveat(self, level: float, horizon: int) -> str:
        return beyond_sample(self.shocks.shape[1], level) if horizon == 1 else ""


@dataclass(frozen=True)
class FilteredExtremeFits(FilteredFits):
    """The filtered fits with GPD tails on their residuals."""

    options: ModelOptions
    side: Side | None = None

    @cached_property
    def _daily(self) -> Tailed:
        return self._tailed(np.arange(len(self.shocks)))

    @cached_property
    def estimates(self) -> Estimates:  # type: ignore[override]
        found = self.volatility.estimates
        found = replace(found, params=found.params | tail_estimates(self._daily, self.side).params)
        if self.side is None or found.bounds is None:
            return found
        return replace(found, bounds=joined(found.bounds, side_of(self._daily, self.side).remarks()))

    def facing(self, side: Side) -> Fits:
        return replace(self, side=side)

    def _tailed(self, rows: np.ndarray) -> Tailed:
        mean, scale = (self.volatility.estimates.state[name][rows, None] for name in ("mean", "volatility"))
        return Tailed(Empirical.of(self.shocks[rows] + mean / scale), self.options, scale)

    def _errors(self, row: int) -> Distribution:
        return Tailed(Empirical.of(self.shocks[row : row + 1]), self.options)

    def _tomorrow(self, rows: np.ndarray) -> Distribution:
        return self._daily if len(rows) == len(self.shocks) else self._tailed(rows)

    def std_errors(self, row: int) -> dict[str, float]:
        tail = side_of(self._daily, self.side).tail.std_errors(row) if self.side else {}
        return self.volatility.std_errors(row) | tail

    def caveat(self, level: float, horizon: int) -> str:
        return ""


class Filtered(Model):
    """Filtered historical simulation, with or without GPD tails."""

    warm_started = True

    def __init__(self, options: ModelOptions, extreme: bool) -> None:
        recursion, _, errors = options.filter.partition("-")
        self.garch, self.options, self.extreme = Garch(options, recursion, errors == "t"), options, extreme

    def fit(self, windows: Windows) -> Fits:
        volatility = self.garch.fit(windows)
        shocks = volatility.residuals(np.arange(len(windows)))
        if self.extreme:
            return FilteredExtremeFits(volatility, shocks, self.options)
        return FilteredFits(volatility, shocks)
