"""GARCH, GJR and EGARCH of order (1, 1), with normal or Student errors and a zero, constant or AR(1) mean.

    GARCH    h' = omega + alpha e^2 + beta h                               Bollerslev (1986)
    GJR      h' = omega + (alpha + gamma [e < 0]) e^2 + beta h             Glosten, Jagannathan, Runkle (1993)
    EGARCH   ln h' = omega + alpha (|z| - sqrt(2/pi)) + gamma z + beta ln h      Nelson (1991)

e = r - mu - phi r[t-1] and z = e / sqrt(h). The likelihoods are in `kernels/garch.py` and `egarch.py`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskjobs.models.base import UNCONVERGED, Estimates, Fits, Model
from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.parametric import Normal, Scaled, Student
from riskjobs.models.estimation.curvature import standard_errors
from riskjobs.models.forecasting.resampling import centred_draws
from riskjobs.models.forecasting.simulation import common_shocks, summed_paths, variance_ceiling
from riskjobs.models.garch.form import GarchForm
from riskjobs.models.garch.kinks import cross_notches
from riskjobs.models.kernels.garch_paths import filter_samples, simulate
from riskjobs.models.kernels.optimiser import maximise
from riskjobs.models.options import MEANS, ModelOptions
from riskjobs.models.series import Windows

# In log-likelihood. These leave errors of about 1e-6, 1e-10 and 1e-4 of the volatility.
TOLERANCE, _EXACT, _REPLICATE = 1e-5, 1e-9, 1e-3


def regression_samples(returns: np.ndarray, size: np.ndarray, means: tuple[str, ...]) -> np.ndarray:
    """Return (window, series, day): returns in units of `size`, and for AR(1), a day fewer with lags."""
    lag = int("phi" in means)
    samples = np.empty((len(returns), 1 + lag, returns.shape[1] - lag))
    unit = 1 / np.where(size > 0, size, 1.0)[:, None]
    np.multiply(returns[:, lag:], unit, out=samples[:, 0])
    if lag:
        np.multiply(returns[:, :-1], unit, out=samples[:, 1])
    return samples


@dataclass(frozen=True)
class GarchFits(Fits):
    """A GARCH-family model fitted to a batch of windows.

    `samples` and `theta` are in units of each window's `size`.
    """

    form: GarchForm
    samples: np.ndarray
    size: np.ndarray
    theta: np.ndarray
    converged: np.ndarray

    @classmethod
    def of(cls, form: GarchForm, windows: Windows) -> "GarchFits":
        samples = regression_samples(windows.returns, windows.size, form.means)
        tolerance = _EXACT if windows.exact else TOLERANCE
        maxima = maximise(form.problem, samples, form.starts, windows.anchors, tolerance)
        if form.in_logs and form.means:
            cross_notches(form.problem, samples, maxima, tolerance)
        return cls(form, samples, windows.size, maxima.theta, maxima.converged)

    @cached_property
    def _coefficients(self) -> np.ndarray:
        return self.form.coefficients(self.theta)

    @cached_property
    def _filtered(self) -> tuple[np.ndarray, np.ndarray]:
        return filter_samples(self._coefficients, self.samples, self.form.in_logs)

    @cached_property
    def estimates(self) -> Estimates:  # type: ignore[override]
        loglik, variance = self._filtered
        params = self.form.natural(self.theta, self.size)
        mean = params.get("mu", 0.0) + params.get("phi", 0.0) * self.samples[:, 0, -1] * self.size
        state = {"mean": mean, "volatility": np.sqrt(variance) * self.size}
        if self.form.recursion != "constant":
            state["persistence"] = self.form.persistence(params)
        return Estimates(
            params,
            state,
            loglik - self.samples.shape[2] * np.log(self.size),
            self.form.problem.constraints.binding(self.theta),
            np.where(self.converged, "", UNCONVERGED),
        )

    def errors(self, rows: np.ndarray) -> Distribution:
        """The distribution of the standardised errors."""
        return Student(1 / self.theta[rows, -1:]) if self.form.student else Normal()

    def paths(self, row: int, shocks: np.ndarray) -> np.ndarray:
        """Returns (day, path) after one window, driven by standardised `shocks`."""
        last = self.samples[row % len(self.samples), 0, -1]
        return self.size[row] * self._simulate(row, self._filtered[1][row], last, shocks)

    def _simulate(self, row: int, variance: float, last: float, shocks: np.ndarray) -> np.ndarray:
        ceiling = variance_ceiling(self.samples[row % len(self.samples), 0], variance)
        return simulate(self._coefficients[row], self.form.in_logs, variance, ceiling, last, shocks)

    def rebuilt(self, row: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Series (replicate, day) like one window: its residuals, redrawn and run through its recursion."""
        shocks = centred_draws(self.residuals(np.array([row]))[0], count, rng)
        before = self.samples[row, 1:, 0]  # the return that AR(1) starts from
        returns = self._simulate(row, 1.0, before.sum(), shocks)
        if len(before):
            returns = np.vstack([np.full(count, before), returns])
        return self.size[row] * returns.T

    def refitted(self, row: int, returns: np.ndarray) -> "GarchFits":
        """Fit each row of `returns`, in the units of one window and starting from its maximum."""
        size, afresh = np.full(len(returns), self.size[row]), np.ones(len(returns), bool)
        samples = regression_samples(returns, size, self.form.means)
        maxima = maximise(self.form.problem, samples, self.theta[row : row + 1], afresh, _REPLICATE)
        return GarchFits(self.form, samples, size, maxima.theta, maxima.converged)

    def run_over(self, sample: np.ndarray) -> "GarchFits":
        """Return fits with the same parameters, all filtering one `sample`."""
        return replace(self, samples=sample[None])

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> "GarchFits":
        return self.refitted(row, self.rebuilt(row, count, rng)).run_over(self.samples[row])

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        if horizon == 1:
            state = self.estimates.state
            return Scaled(self.errors(rows), state["mean"][rows, None], state["volatility"][rows, None])
        return summed_paths(
            lambda row: self.paths(row, common_shocks(self.errors(np.array([row])), horizon)), rows
        )

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        residuals = np.empty((len(rows), self.samples.shape[2]))
        samples = self.samples if len(rows) == len(self.theta) else self.samples[rows % len(self.samples)]
        filter_samples(self._coefficients[rows], samples, self.form.in_logs, residuals)
        return residuals

    def std_errors(self, row: int) -> dict[str, float]:
        problem, theta = self.form.problem, self.theta[row]
        hessian = problem.evaluate(theta, self.samples[row])[2]
        return standard_errors(
            theta, hessian, problem.constraints, lambda rows: self.form.natural(rows, self.size[row])
        )


class Garch(Model):
    """A compiled GARCH, GJR or EGARCH model of order (1, 1)."""

    warm_started = True

    def __init__(self, options: ModelOptions, recursion: str, student: bool) -> None:
        self.form = GarchForm(recursion, student, MEANS[options.mean])

    def fit(self, windows: Windows) -> GarchFits:
        return GarchFits.of(self.form, windows)
