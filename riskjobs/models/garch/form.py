"""The parameters of a GARCH-family model: their names, bounds, starting values and units."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from riskjobs.models.kernels import garch
from riskjobs.models.kernels.optimiser import Constraints, Objective
from riskjobs.models.kernels.parts.garch_filter import MEAN_ABS_NORMAL

COEFFICIENTS = ("mu", "phi", "omega", "alpha", "beta", "gamma", "nu")
_TERMS = {"constant": 1, "garch": 3, "gjr": 4, "egarch": 4}
NU_RANGE = (2.05, 500.0)

# (alpha, beta) to search from: the usual maximum, one of long memory, and one of short.
_STARTS = ((0.08, 0.89), (0.015, 0.982), (0.25, 0.35))


@dataclass(frozen=True)
class GarchForm:
    """The form of a GARCH-family model.

    `means` names the coefficients of the mean's regressors. theta is for returns of unit mean square.
    """

    recursion: str
    student: bool
    means: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        variance = COEFFICIENTS[2 : 2 + _TERMS[self.recursion]]
        return (*self.means, *variance, *(("nu",) if self.student else ()))

    @property
    def in_logs(self) -> bool:
        """Whether the recursion is one of the variance's logarithm."""
        return self.recursion == "egarch"

    def coefficients(self, theta: np.ndarray) -> np.ndarray:
        """Rows of theta laid out as all the `COEFFICIENTS`, with zeros for those that this form lacks."""
        laid_out = np.zeros((len(theta), len(COEFFICIENTS)))
        laid_out[:, [COEFFICIENTS.index(name) for name in self.names]] = theta
        return laid_out

    @property
    def problem(self) -> Objective:
        return _problem(self)

    @property
    def starts(self) -> np.ndarray:
        if self.recursion == "constant":
            points = [{"omega": 1.0}]
        elif self.recursion == "egarch":
            points = [{"alpha": 2 * alpha, "beta": alpha + beta} for alpha, beta in _STARTS]
        else:
            points = [{"omega": 1 - alpha - beta, "alpha": alpha, "beta": beta} for alpha, beta in _STARTS]
        return np.array([[({"nu": 1 / 7} | point).get(name, 0.0) for name in self.names] for point in points])

    def natural(self, theta: np.ndarray, size: np.ndarray) -> dict[str, np.ndarray]:
        """Rows of theta as named parameters, for returns whose root mean square is `size`."""
        params = dict(zip(self.names, theta.T, strict=True))
        if "mu" in params:
            params["mu"] = params["mu"] * size
        if self.recursion == "egarch":
            params["omega"] = params["omega"] + (1 - params["beta"]) * np.log(size**2)
        else:
            params["omega"] = params["omega"] * size**2
        if self.student:
            params["nu"] = 1 / params["nu"]
        return params

    def persistence(self, params: dict[str, np.ndarray]) -> np.ndarray:
        """The share of a shock to the variance (for EGARCH, to its logarithm) that is left a day later."""
        if self.recursion == "egarch":
            return params["beta"]
        return params["alpha"] + params["beta"] + params.get("gamma", 0.0) / 2


@cache
def _problem(form: GarchForm) -> Objective:
    bounds: list[tuple[dict[str, float], float, str]] = []
    if form.recursion == "egarch":
        bounds += [({"beta": 1}, 0, "beta is 0"), ({"beta": -1}, -1, "persistence is 1")]
        # Beyond this an error in today's variance grows from day to day, and the likelihood is chaotic.
        bounds += [({"beta": -1, "alpha": MEAN_ABS_NORMAL / 2}, -1, "the filter is barely stable")]
    else:
        bounds += [({"omega": 1}, 1e-8, "omega is at its floor")]
    if form.recursion in ("garch", "gjr"):
        bounds += [({"alpha": 1}, 0, "alpha is 0"), ({"beta": 1}, 0, "beta is 0")]
        bounds += [({"alpha": -1, "beta": -1, "gamma": -0.5}, -1, "persistence is 1")]
    if form.recursion == "gjr":
        bounds += [({"alpha": 1, "gamma": 1}, 0, "alpha + gamma is 0")]
    if form.student:
        low, high = NU_RANGE
        bounds += [({"nu": 1}, 1 / high, f"nu is {high:g}"), ({"nu": -1}, -1 / low, f"nu is {low:g}")]
    switches, constraints = np.array([len(form.means)], np.int64), Constraints.of(form.names, bounds)
    if form.in_logs:
        from riskjobs.models.kernels import egarch  # compiles on import

        return Objective(egarch.likelihood, switches, constraints, egarch.WORK_ROWS)
    kernel = garch.likelihood(len(form.means), _TERMS[form.recursion], form.student)
    return Objective(kernel, switches, constraints, 0)
