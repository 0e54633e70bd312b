"""`normal` and `student`: independent days of one location and scale, by maximum likelihood.

    r = mu + sigma z,    VaR of a long = sigma F^-1(level) - mu

F is the normal or Student distribution of unit variance, so `sigma` is the standard deviation (McNeil, Frey
and Embrechts, Quantitative Risk Management, chapter 2). Longer horizons are fitted to overlapping returns.
"""

from dataclasses import dataclass

import numpy as np

from riskjobs.models.base import Fits, Model
from riskjobs.models.distributions.base import Distribution
from riskjobs.models.forecasting.resampling import in_blocks
from riskjobs.models.garch.form import GarchForm
from riskjobs.models.garch.model import GarchFits, regression_samples
from riskjobs.models.kernels.optimiser import maximise
from riskjobs.models.options import MEANS, ModelOptions
from riskjobs.models.series import Windows, overlapping


class _ConstantVariance(GarchForm):
    def natural(self, theta: np.ndarray, size: np.ndarray) -> dict[str, np.ndarray]:
        params = super().natural(theta, size)
        return {
            ("sigma" if name == "omega" else name): (np.sqrt(np.abs(value)) if name == "omega" else value)
            for name, value in params.items()
        }


def _fit(form: GarchForm, returns: np.ndarray) -> GarchFits:
    size = np.sqrt(np.mean(returns**2, axis=1))
    samples = regression_samples(returns, size, form.means)
    maxima = maximise(form.problem, samples, form.starts, np.ones(len(returns), bool), 1e-8)
    return GarchFits(form, samples, size, maxima.theta, maxima.converged)


@dataclass
class UnconditionalFits(Fits):
    """A normal or Student distribution fitted to a batch of windows."""

    returns: np.ndarray
    daily: GarchFits

    def __post_init__(self) -> None:
        self.estimates = self.daily.estimates

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        if horizon == 1 or "phi" in self.daily.form.means:
            return self.daily.distribution(horizon, rows)
        return _fit(self.daily.form, overlapping(self.returns[rows], horizon)).distribution(
            1, np.arange(len(rows))
        )

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> Fits:
        returns = in_blocks(self.returns[row], count, rng)
        return UnconditionalFits(returns, self.daily.refitted(row, returns).run_over(self.daily.samples[row]))

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        return self.daily.residuals(rows)

    def std_errors(self, row: int) -> dict[str, float]:
        return self.daily.std_errors(row)


class Unconditional(Model):
    """The model of independent normal or Student days."""

    min_returns = 30
    warm_started = True

    def __init__(self, options: ModelOptions, student: bool) -> None:
        self.form = _ConstantVariance("constant", student, MEANS[options.mean])

    def fit(self, windows: Windows) -> Fits:
        return UnconditionalFits(windows.returns, GarchFits.of(self.form, windows))
