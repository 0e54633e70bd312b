"""The parameters of GARCH-X: names, bounds, starting values and units, and the returns they generate."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from riskjobs.models.kernels import garch_x as kernel
from riskjobs.models.kernels.optimiser import Constraints, Objective

# (alpha, beta) to search from: the usual maximum, one of long memory, and one of short.
_STARTS = ((0.08, 0.89), (0.015, 0.982), (0.25, 0.35))
# The powers of the instrument's unit and of the driver's in which each parameter is measured.
_UNITS = {
    "phi0": (1, 0),
    "exposure": (1, -1),
    "psi_mean": (1, -2),
    "omega": (2, 0),
    "psi_smooth": (2, -2),
    "psi_jump": (2, -2),
}


@dataclass(frozen=True)
class DrivenForm:
    """The form of GARCH-X. theta is for an instrument and a driver that each have unit mean square."""

    jumps: bool

    @property
    def means(self) -> tuple[str, ...]:
        return ("phi0", "phi1", "exposure", "psi_mean")[: 3 + self.jumps]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.means, "omega", "alpha", "beta", *(("psi_smooth", "psi_jump") if self.jumps else ()))

    @property
    def problem(self) -> Objective:
        return _problem(self)

    @property
    def starts(self) -> np.ndarray:
        points = [{"omega": 1 - alpha - beta, "alpha": alpha, "beta": beta} for alpha, beta in _STARTS]
        return np.array([[point.get(name, 0.0) for name in self.names] for point in points])

    def sample(self, returns: np.ndarray, driver: np.ndarray) -> np.ndarray:
        """The kernel's data, from the driver's (return, smooth variance, jump variance) on each day.

        The AR(1) mean costs the first day.
        """
        move, smooth, jump = driver[:, 1:]
        rows = [returns[1:], np.ones(len(move)), returns[:-1], move]
        return np.stack([*rows, smooth, smooth, jump] if self.jumps else rows)

    def natural(
        self, theta: np.ndarray, size: np.ndarray | float, driver_size: np.ndarray | float
    ) -> dict[str, np.ndarray]:
        """Rows of theta as named parameters, given each series' root mean square."""
        powers = (_UNITS.get(name, (0, 0)) for name in self.names)
        units = (size**power * driver_size ** float(other) for power, other in powers)
        return {name: values * unit for name, values, unit in zip(self.names, theta.T, units, strict=True)}

    def simulate(
        self, theta: np.ndarray, last: float, variance: float, driver: np.ndarray, shocks: np.ndarray
    ) -> np.ndarray:
        """Returns (day, path) after the return `last`, the first day having the given `variance`.

        `driver` is (4, day, path): its return, its smooth variance as the mean sees it, and both variances.
        """
        p = dict.fromkeys(_UNITS, 0.0) | dict(zip(self.names, theta, strict=True))
        level = p["phi0"] + p["exposure"] * driver[0] + p["psi_mean"] * driver[1]
        base = p["omega"] + p["psi_smooth"] * driver[2] + p["psi_jump"] * driver[3]
        returns, h = np.empty(shocks.shape), np.full(shocks.shape[1], variance)
        for t, z in enumerate(shocks):
            returns[t] = level[t] + p["phi1"] * (returns[t - 1] if t else last) + np.sqrt(h) * z
            if t + 1 < len(shocks):
                h = base[t + 1] + (p["alpha"] * z * z + p["beta"]) * h
        return returns


@cache
def _problem(form: DrivenForm) -> Objective:
    bounds: list[tuple[dict[str, float], float, str]] = [
        ({"omega": 1}, 1e-8, "omega is at its floor"),
        ({"alpha": 1}, 0, "alpha is 0"),
        ({"beta": 1}, 0, "beta is 0"),
        ({"alpha": -1, "beta": -1}, 1e-6 - 1, "persistence is 1"),
        ({"phi1": 1}, -1, "phi1 is -1"),
        ({"phi1": -1}, -1, "phi1 is 1"),
    ]
    if form.jumps:
        bounds += [({name: 1}, 0, f"{name} is 0") for name in ("psi_smooth", "psi_jump")]
    switches, work_rows = kernel.layout(len(form.means), len(form.names))
    return Objective(kernel.likelihood, switches, Constraints.of(form.names, bounds), work_rows)
