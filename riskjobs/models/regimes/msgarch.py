"""Markov-switching GARCH(1,1) in Haas's form: two regimes, zero mean, normal or Student errors.

    h_k' = omega_k + alpha_k r^2 + beta_k h_k,    r = sqrt(h_k) z in regime k

The regime is a Markov chain, and tomorrow's return a mixture by Hamilton's (1989) filtered probabilities.
The source is Haas, Mittnik and Paolella (2004). Regime 1 has the lower long-run variance, and the likelihood
is in `kernels/msgarch.py`.
"""

from functools import cache, cached_property

import numpy as np
from scipy import special
from scipy.stats import qmc

from riskjobs.models.base import Estimates, Model
from riskjobs.models.distributions.base import Distribution
from riskjobs.models.distributions.mixture import Mixture
from riskjobs.models.distributions.parametric import Student
from riskjobs.models.estimation.mixture_fits import MixtureFits
from riskjobs.models.estimation.multistart import Search, filtered, standardised
from riskjobs.models.estimation.unchanged_prices import floored_samples
from riskjobs.models.forecasting.simulation import PATHS, common_uniforms, summed_paths
from riskjobs.models.kernels import msgarch as kernel
from riskjobs.models.kernels.msgarch_paths import regime_paths
from riskjobs.models.kernels.optimiser import Constraints, Objective
from riskjobs.models.options import ModelOptions
from riskjobs.models.series import Windows

_NAMES = ("w_1", "alpha_1", "beta_1", "w_2", "alpha_2", "beta_2", "p21", "memory", "1/nu_1", "1/nu_2")
_VARIANCES = slice(kernel.VARIANCE, kernel.VARIANCE + 2)
_NU_RANGE = (2.1, 500.0)
# How near persistence may come to 1, and a transition probability to 0 or 1.
_MARGIN = 1e-4
_STARTS = 32
# One more start, for a second regime that holds only a few outliers.
_OUTLIERS = (0.02, 0.08, 0.87, 3.0, 0.5, 0.1, 0.95, 0.03, 0.1, 0.1)


@cache
def search(student: bool) -> Search:
    names = _NAMES if student else _NAMES[: kernel.TAILS]
    bounds: list[tuple[dict[str, float], float, str]] = []
    for k in (1, 2):
        bounds += [
            ({f"w_{k}": 1}, 0, f"regime {k}'s variance is at its floor"),
            ({f"alpha_{k}": 1}, 0, f"alpha_{k} is 0"),
            ({f"beta_{k}": 1}, 0, f"beta_{k} is 0"),
            ({f"alpha_{k}": -1, f"beta_{k}": -1}, _MARGIN - 1, f"regime {k}'s persistence is 1"),
        ]
        if student:
            low, high = _NU_RANGE
            bounds += [({f"1/nu_{k}": 1}, 1 / high, f"nu_{k} is {high:g}")]
            bounds += [({f"1/nu_{k}": -1}, -1 / low, f"nu_{k} is {low:g}")]
    bounds += [
        ({"p21": 1, "memory": 1}, _MARGIN, "p11 is 0"),
        ({"p21": -1, "memory": -1}, _MARGIN - 1, "p11 is 1"),
        ({"p21": -1}, _MARGIN - 1, "p22 is 0"),
        ({"p21": 1}, _MARGIN, "p22 is 1"),
    ]
    problem = Objective(
        kernel.likelihood, np.zeros(0, np.int64), Constraints.of(names, bounds), kernel.WORK_ROWS
    )
    return Search(problem, spread_starts(_STARTS, student), followed=3, within=6.0)


def spread_starts(count: int, student: bool) -> np.ndarray:
    """Return starting values that range over the regimes' distance, their memory, and their duration."""
    u = qmc.Sobol(8, rng=np.random.default_rng(0)).random(count).T
    share, memory = 0.2 + 0.75 * u[0], 1 - 1.4 * 0.003 ** (u[1] ** 2)
    memory = np.maximum(memory, 1 - 0.95 / np.maximum(share, 1 - share))
    columns = []
    for level, (x, z) in ((0.1 + 0.6 * u[2], u[3:5]), (1 + 2 * u[5], u[6:8])):
        rest = 0.3 * 0.02**x
        alpha = np.minimum(0.02 * 10**z * level, 0.6)
        columns += [level * rest, alpha, 1 - rest - alpha]
    tails = np.full(count, 0.1)
    starts = np.vstack([np.column_stack([*columns, share * (1 - memory), memory, tails, tails]), _OUTLIERS])
    return starts if student else starts[:, : kernel.TAILS].copy()


def _natural(theta: np.ndarray, floor: np.ndarray, size: np.ndarray) -> dict[str, np.ndarray]:
    params: dict[str, np.ndarray] = {}
    for k in (1, 2):
        w, alpha, beta = theta[:, 3 * k - 3 : 3 * k].T
        params |= {f"omega_{k}": (w + (1 - beta) * floor) * size**2, f"alpha_{k}": alpha, f"beta_{k}": beta}
        if theta.shape[1] > kernel.TAILS:
            params[f"nu_{k}"] = 1 / theta[:, kernel.TAILS + k - 1]
    entry, memory = theta[:, kernel.ENTRY], theta[:, kernel.MEMORY]
    return params | {"p11": entry + memory, "p22": 1 - entry}


def _long_run(params: dict[str, np.ndarray], k: int) -> np.ndarray:
    return params[f"omega_{k}"] / (1 - params[f"alpha_{k}"] - params[f"beta_{k}"])


def _identified(theta: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Identify the regimes: the calmer comes first, and a beta that has no effect is 0."""
    theta = theta.copy()
    for w in (0, 3):
        theta[theta[:, w] + theta[:, w + 1] < kernel.ON_FLOOR, w + 2] = 0.0
    swapped = theta[:, [3, 4, 5, 0, 1, 2, 6, 7, 9, 8][: theta.shape[1]]]
    swapped[:, kernel.ENTRY] = 1 - theta[:, kernel.ENTRY] - theta[:, kernel.MEMORY]
    params = _natural(theta, floor, np.ones(1))
    return np.ascontiguousarray(
        np.where((_long_run(params, 1) > _long_run(params, 2))[:, None], swapped, theta)
    )


class RegimeFits(MixtureFits):
    """Markov-switching GARCH fitted to a batch of windows."""

    natural = staticmethod(_natural)

    @property
    def _student(self) -> bool:
        return self.theta.shape[1] > kernel.TAILS

    @cached_property
    def estimates(self) -> Estimates:  # type: ignore[override]
        ends = [
            (value, *work[_VARIANCES, -1], work[kernel.PREDICTED, -1], work[kernel.FILTERED, -2])
            for value, work in filtered(self.problem, self.theta, self.samples)
        ]
        loglik, calm, wild, tomorrow, today = np.array(ends).T
        params = _natural(self.theta, self.samples[:, 1, 0], self.size)
        durations = {k: 1 / (1 - params[f"p{k}{k}"]) for k in (1, 2)}
        state = {"volatility": np.sqrt(tomorrow * calm + (1 - tomorrow) * wild) * self.size}
        for k, variance, predicted, seen in ((1, calm, tomorrow, today), (2, wild, 1 - tomorrow, 1 - today)):
            state |= {
                f"probability_{k}": predicted,
                f"filtered_{k}": seen,
                f"stationary_{k}": durations[k] / (durations[1] + durations[2]),
                f"duration_{k}": durations[k],
                f"variance_{k}": variance * self.size**2,
                f"long_run_variance_{k}": _long_run(params, k),
            }
        return self._judged(params, state, loglik - (self.samples.shape[2] - 1) * np.log(self.size))

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        state = self.estimates.state
        weights, variances = (
            np.column_stack([state[f"{name}_1"], state[f"{name}_2"]]) for name in ("probability", "variance")
        )
        if horizon == 1:
            return Mixture(weights[rows], np.zeros((len(rows), 2)), np.sqrt(variances[rows]), self._nu(rows))
        uniforms = common_uniforms(2 * horizon)
        # Each day's points fall one in each of PATHS equal cells, so one table of errors serves all days.
        chain, cells = uniforms[1::2].copy(), (uniforms[::2] * PATHS).astype(np.intp)
        middles = (np.arange(PATHS) + 0.5) / PATHS
        shared = None if self._student else self._errors(0, middles).take(cells, axis=1)

        def paths(row: int) -> np.ndarray:
            errors = self._errors(row, middles).take(cells, axis=1) if shared is None else shared
            first_day = np.append(variances[row], weights[row, 0])
            return regime_paths(self._coefficients(row), first_day, chain, *errors)

        return summed_paths(paths, rows)

    def _nu(self, rows: np.ndarray | list[int]) -> np.ndarray | None:
        return 1 / self.theta[rows, kernel.TAILS :] if self._student else None

    def _errors(self, row: int, uniforms: np.ndarray) -> np.ndarray:
        """Each regime's standardised errors at the same `uniforms`."""
        nu = self._nu([row])
        if nu is None:
            return np.stack([special.ndtri(uniforms)] * 2)
        return Student(nu.T).sample(uniforms[None])

    def _coefficients(self, row: int) -> np.ndarray:
        params = self.estimates.params
        garch = [params[f"{name}_{k}"][row] for k in (1, 2) for name in ("omega", "alpha", "beta")]
        return np.array([*garch, params["p11"][row], 1 - params["p22"][row]])

    def _history(self, row: int) -> Mixture:
        """The predictive distribution of each day in a window, in units of its size."""
        work = self._work(row)
        first, variances = work[kernel.PREDICTED, :-1], work[_VARIANCES, :-1].T
        weights = np.column_stack([first, 1 - first])
        return Mixture(weights, np.zeros_like(weights), np.sqrt(variances), self._nu([row] * len(first)))

    def residuals(self, rows: np.ndarray) -> np.ndarray:
        """Normal scores of the PIT, which are independent and standard normal if the model is right."""
        return np.stack([self._history(row).normal_scores(self.samples[row, 0]) for row in rows])[:, 1:]

    def resampled(self, row: int, count: int, rng: np.random.Generator) -> np.ndarray:
        shape, work = (self.samples.shape[2], count), self._work(row)
        pool = self._errors(row, special.ndtr(standardised(self.residuals(np.array([row]))[0])))
        errors = pool.take(rng.integers(pool.shape[1], size=shape), axis=1)
        first_day = np.append(work[_VARIANCES, 0] * self.size[row] ** 2, work[kernel.PREDICTED, 0])
        return regime_paths(self._coefficients(row), first_day, rng.random(shape), *errors)


class MarkovSwitching(Model):
    """The Markov-switching GARCH model."""

    warm_started = True

    def __init__(self, options: ModelOptions, student: bool) -> None:
        self.search = search(student)

    def fit(self, windows: Windows) -> RegimeFits:
        samples = floored_samples(windows.returns, windows.size)
        maxima = self.search.run(samples, windows.anchors)
        theta = _identified(maxima.theta, samples[:, 1, 0])
        return RegimeFits(self.search.problem, samples, windows.size, theta, maxima.converged)
