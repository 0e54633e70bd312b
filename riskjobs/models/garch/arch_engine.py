"""GARCH, GJR and EGARCH of other orders, or with skewed Student or GED errors, fitted by `arch`.

    h' = omega + sum_i (alpha_i + gamma_i [e < 0]) e[t-i]^2 + sum_j beta_j h[t-j]

EGARCH extends Nelson's (1991) recursion alike, and the skewed Student is Hansen's (1994).
These take some 30 ms a fit. As in the compiled models, a window is fitted in units of its root mean square
and the presample is the mean squared residual.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from arch import univariate

from riskjobs.models.base import Estimates, Fits, Model
from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.from_arch import ArchErrors
from riskjobs.models.distributions.parametric import Scaled
from riskjobs.models.forecasting.simulation import common_shocks, summed_paths
from riskjobs.models.garch.arch_form import ArchForm
from riskjobs.models.options import MEANS, ModelOptions
from riskjobs.models.series import Windows

_ERRORS: dict[str, Any] = {
    "n": univariate.Normal,
    "t": univariate.StudentsT,
    "skewt": univariate.SkewStudent,
    "ged": univariate.GeneralizedError,
}


@dataclass(frozen=True)
class ArchFits(Fits):
    """A model of `arch` fitted to a batch of windows.

    `returns` (window, day) and `theta` are in units of each window's `size`.
    """

    form: ArchForm
    returns: np.ndarray
    size: np.ndarray
    theta: np.ndarray
    faults: np.ndarray

    @classmethod
    def of(cls, form: ArchForm, returns: np.ndarray, size: np.ndarray, results: Any) -> "ArchFits":
        theta, faults = zip(*map(form.judged, results), strict=True)
        return cls(form, returns, size, np.array(theta), np.array(faults, object))

    @cached_property
    def estimates(self) -> Estimates:  # type: ignore[override]
        form, found = self.form, []
        for theta, returns in zip(self.theta, self.returns, strict=True):
            mu, phi, _, shape = form.split(theta)
            residuals, variances = form.filtered(theta, returns)
            loglik = form.errors.loglikelihood(shape, residuals, variances[:-1])
            found.append((mu + phi * returns[-1], np.sqrt(variances[-1]), loglik, len(residuals)))
        mean, volatility, loglik, days = np.array(found).T
        persistence = form.total(self.theta, "beta")
        if not form.in_logs:
            persistence += form.total(self.theta, "alpha") + form.total(self.theta, "gamma") / 2
        return Estimates(
            form.natural(self.theta, self.size),
            {"mean": mean * self.size, "volatility": volatility * self.size, "persistence": persistence},
            loglik - days * np.log(self.size),
            np.array([form.bounds(theta) for theta in self.theta], object),
            self.faults,
        )

    def _errors(self, rows: np.ndarray) -> Distribution:
        return ArchErrors(
            self.form.errors, np.array([self.form.split(theta)[3] for theta in self.theta[rows]])
        )

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        def paths(row: int) -> np.ndarray:
            shocks = common_shocks(self._errors(np.array([row])), horizon)
            return self.size[row] * self.form.continued(self.theta[row], self.returns[row], shocks)

        if horizon > 1:
            return summed_paths(paths, rows)
        state = self.estimates.state
        return Scaled(self._errors(rows), state["mean"][rows, None], state["volatility"][rows, None])

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> Fits:
        theta, returns = self.theta[row], self.returns[row]
        results = (
            self.form.estimate(series, theta) for series in self.form.rebuilt(theta, returns, count, rng)
        )
        return self.of(self.form, np.tile(returns, (count, 1)), np.full(count, self.size[row]), results)

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        paths = (self.form.filtered(self.theta[row], self.returns[row]) for row in rows)
        return np.array([residuals / np.sqrt(variances[:-1]) for residuals, variances in paths])

    def std_errors(self, row: int) -> dict[str, float]:
        theta, errors = self.theta[row], dict.fromkeys(self.form.names, np.nan)
        if self.faults[row]:
            return errors
        try:
            covariance = self.form.estimate(self.returns[row]).param_cov.to_numpy()
        except np.linalg.LinAlgError:
            return errors
        # The named parameters are linear in theta, so a step of 1 gives their slopes exactly.
        moved, here = (self.form.natural(at, self.size[row]) for at in (theta + np.eye(len(theta)), theta))
        slopes = {name: moved[name] - here[name] for name in errors}
        return {name: float(np.sqrt(slope @ covariance @ slope)) for name, slope in slopes.items()}


class ArchGarch(Model):
    """A GARCH-family model fitted by `arch`.

    It has `p` lags of the shock, as many of its sign for GJR and EGARCH, and `q` lags of the variance.
    """

    def __init__(self, options: ModelOptions, recursion: str, p: int, q: int, errors: str) -> None:
        process = univariate.EGARCH if recursion == "egarch" else univariate.GARCH
        volatility = process(p=p, o=0 if recursion == "garch" else p, q=q)
        self.form = ArchForm(MEANS[options.mean], volatility, _ERRORS[errors]())

    def fit(self, windows: Windows) -> Fits:
        returns = windows.returns / np.where(windows.size > 0, windows.size, 1.0)[:, None]
        return ArchFits.of(self.form, returns, windows.size, map(self.form.estimate, returns))
