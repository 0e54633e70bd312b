"""ARJI: GARCH(1,1) with Poisson jumps whose intensity is autoregressive, after Chan and Maheu (2002).

    r       = mu + sqrt(h) z + (the sum of n jumps) - theta lambda
    h'      = omega + alpha (r - mu)^2 + beta h
    lambda' = lambda0 + rho lambda + gamma (E[n | r] - lambda)

n is Poisson(lambda), and a jump N(theta, delta^2). The likelihood is in `kernels/arji.py`.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special
from scipy.stats import qmc

from riskjobs.models.base import Estimates, Model
from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.mixture import Mixture
from riskjobs.models.estimation.mixture_fits import MixtureFits
from riskjobs.models.estimation.multistart import Search, filtered, standardised
from riskjobs.models.estimation.unchanged_prices import floored_samples
from riskjobs.models.forecasting.simulation import common_uniforms, summed_paths
from riskjobs.models.kernels import arji as kernel
from riskjobs.models.kernels.arji_paths import jump_paths
from riskjobs.models.kernels.optimiser import Constraints, Objective
from riskjobs.models.options import ModelOptions
from riskjobs.models.series import Windows

_NAMES = ("mu", "w", "alpha", "beta", "theta", "delta^2", "lambda0", "rho", "gamma")
# Many small jumps a day are just more diffusion, and the likelihood is flat in that direction.
_HIGHEST_MEAN_INTENSITY = 3.0
# In root mean squares. Without a limit, a vast jump that never happens can pose as a drift in the mean.
_LARGEST_MEAN_JUMP = 10.0
_MARGIN = 1e-4
_STARTS = 8


@cache
def search() -> Search:
    cap = _HIGHEST_MEAN_INTENSITY
    bounds: list[tuple[dict[str, float], float, str]] = [
        ({"w": 1}, 0, "the smooth variance is at its floor"),
        ({"alpha": 1}, 0, "alpha is 0"),
        ({"beta": 1}, 0, "beta is 0"),
        ({"alpha": -1, "beta": -1}, _MARGIN - 1, "persistence is 1"),
        ({"delta^2": 1}, 1e-4, "delta is at its floor"),
        ({"delta^2": -1}, -1e4, "delta is at its ceiling"),
        ({"theta": 1}, -_LARGEST_MEAN_JUMP, "theta is at its floor"),
        ({"theta": -1}, -_LARGEST_MEAN_JUMP, "theta is at its ceiling"),
        ({"lambda0": 1}, 1e-6, "lambda0 is at its floor"),
        ({"gamma": 1}, 0, "gamma is 0"),
        ({"rho": 1, "gamma": -1}, 0, "gamma is rho"),
        ({"rho": -1}, _MARGIN - 1, "rho is 1"),
        ({"lambda0": -1, "rho": -cap}, -cap, f"the mean intensity is {cap:g} jumps a day"),
    ]
    problem = Objective(
        kernel.likelihood, np.zeros(0, np.int64), Constraints.of(_NAMES, bounds), kernel.WORK_ROWS
    )
    return Search(problem, spread_starts(_STARTS), followed=2, within=4.0)


def spread_starts(count: int) -> np.ndarray:
    """Return starting values for the search.

    They range over rare large jumps and frequent small ones, and over which of h and lambda has the memory.
    """
    u = qmc.Sobol(6, rng=np.random.default_rng(0)).random(count).T
    intensity, rho, jump_share = 0.02 * 40 ** u[0], 1 - 0.7 * 0.01 ** u[1], 0.15 + 0.45 * u[2]
    alpha, rest = 0.01 * 10 ** u[3], 0.2 * 0.05 ** u[4]
    spread = jump_share / intensity
    smooth = [rest * (1 - jump_share), alpha, 1 - rest - alpha / (1 - jump_share)]
    jumps = [(u[5] - 0.5) * np.sqrt(spread), spread, intensity * (1 - rho), rho, 0.3 * rho]
    return np.column_stack([np.zeros(count), *smooth, *jumps])


def _natural(theta: np.ndarray, floor: np.ndarray, size: np.ndarray) -> dict[str, np.ndarray]:
    mu, w, alpha, beta, jump, spread, lambda0, rho, gamma = theta.T
    smooth = {"mu": mu * size, "omega": (w + (1 - beta) * floor) * size**2, "alpha": alpha, "beta": beta}
    jumps = {"theta": jump * size, "delta": np.sqrt(spread) * size}
    return smooth | jumps | {"lambda0": lambda0, "rho": rho, "gamma": gamma}


@dataclass(frozen=True)
class JumpProcess:
    """ARJI as it stands before a day: its h and lambda, and the `coefficients` that `jump_paths` takes."""

    coefficients: np.ndarray
    smooth: float
    intensity: float

    @property
    def mean(self) -> float:
        return self.coefficients[kernel.MU]

    @property
    def components(self) -> tuple[float, ...]:
        """The day's arguments to `poisson_mixture`."""
        return *self.coefficients[[kernel.MU, kernel.THETA, kernel.DELTA2]], self.smooth, self.intensity

    def jump_variance(self, intensity: np.ndarray | float) -> np.ndarray:
        return (self.coefficients[kernel.THETA] ** 2 + self.coefficients[kernel.DELTA2]) * intensity

    def paths(self, uniforms: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """Returns, h and lambda as (3, day, path), from `uniforms` for the jumps and normal `shocks`."""
        return jump_paths(self.coefficients, self.smooth, self.intensity, uniforms, shocks)


def poisson_mixture(*components: np.ndarray | float) -> Mixture:
    """ARJI's density from mu, theta, delta^2, h and lambda, each with one entry a row or one for all."""
    mu, theta, spread, smooth, intensity = (np.reshape(values, (-1, 1)) for values in components)
    jumps = np.arange(kernel.MOST_TERMS)
    jumps = jumps[: 1 + np.sum(special.pdtrc(jumps, np.nan_to_num(intensity).max()) > 1e-14)]
    weights = np.exp(special.xlogy(jumps, intensity) - intensity - special.gammaln(jumps + 1))
    return Mixture(weights, mu + theta * (jumps - intensity), np.sqrt(smooth + jumps * spread))


class JumpFits(MixtureFits):
    """ARJI fitted to a batch of windows."""

    natural = staticmethod(_natural)

    @cached_property
    def estimates(self) -> Estimates:  # type: ignore[override]
        wanted = [kernel.SMOOTH, kernel.INTENSITY, kernel.JUMPED, kernel.EXCESS]
        runs = (
            (value, work[wanted, -2:]) for value, work in filtered(self.problem, self.theta, self.samples)
        )
        loglik, ends = map(np.array, zip(*runs, strict=True))
        (_, last_intensity, jumped, excess), (smooth, intensity, _, _) = ends.T
        params = _natural(self.theta, self.samples[:, 1, 0], self.size)
        jump_variance = (params["theta"] ** 2 + params["delta"] ** 2) * intensity
        state = {
            "mean": params["mu"],
            "volatility": np.sqrt(smooth * self.size**2 + jump_variance),
            "smooth_variance": smooth * self.size**2,
            "jump_variance": jump_variance,
            "intensity": intensity,
            "jump_probability": -np.expm1(-intensity),
            "filtered_jump_probability": np.maximum(jumped, 0),
            "filtered_jumps": np.maximum(last_intensity + excess, 0),
        }
        return self._judged(params, state, loglik - self.samples.shape[2] * np.log(self.size))

    def process(self, row: int) -> JumpProcess:
        """Return the process as it stands before the day after a window."""
        coefficients = np.array([values[row] for values in self.estimates.params.values()])
        coefficients[kernel.DELTA2] **= 2
        state = self.estimates.state
        return JumpProcess(coefficients, state["smooth_variance"][row], state["intensity"][row])

    def history(self, row: int) -> np.ndarray:
        """h and lambda on each day of a window."""
        work = self._work(row)
        return np.stack([work[kernel.SMOOTH, :-1] * self.size[row] ** 2, work[kernel.INTENSITY, :-1]])

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        if horizon == 1:
            return poisson_mixture(*np.array([self.process(row).components for row in rows]).T)
        uniforms = common_uniforms(2 * horizon)
        counts, shocks = uniforms[1::2].copy(), special.ndtri(uniforms[::2])
        return summed_paths(lambda row: self.process(row).paths(counts, shocks)[0], rows)

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        """Normal scores of the PIT, which are independent and standard normal if the model is right."""
        days = (poisson_mixture(*self.process(row).components[:3], *self.history(row)) for row in rows)
        returns = self.samples[rows, 0] * self.size[rows, None]
        return np.stack([day.normal_scores(seen) for day, seen in zip(days, returns, strict=True)])

    def resampled(self, row: int, count: int, rng: np.random.Generator) -> np.ndarray:
        shape = (self.samples.shape[2], count)
        shocks = rng.choice(standardised(self.residuals(np.array([row]))[0]), shape)
        first_day = JumpProcess(self.process(row).coefficients, *self.history(row)[:, 0])
        return first_day.paths(rng.random(shape), shocks)[0]


class Arji(Model):
    """The ARJI model."""

    warm_started = True

    def __init__(self, options: ModelOptions) -> None:
        self.search = search()

    def fit(self, windows: Windows) -> JumpFits:
        samples = floored_samples(windows.returns, windows.size)
        maxima = self.search.run(samples, windows.anchors)
        return JumpFits(self.search.problem, samples, windows.size, maxima.theta, maxima.converged)
