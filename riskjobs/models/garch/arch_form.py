"""One of `arch`'s volatility processes with a mean and errors: its fit, filter and simulation."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from arch import univariate

from riskjobs.models.base import UNCONVERGED
from riskjobs.models.forecasting.resampling import centred_draws
from riskjobs.models.forecasting.simulation import PATHS, variance_ceiling

_ON_BOUND = 1e-6


@dataclass(frozen=True)
class ArchForm:
    """The form of a model that `arch` fits.

    theta is in `arch`'s order: the mean's coefficients, the volatility's, and the errors' shape.
    """

    means: tuple[str, ...]
    volatility: Any
    errors: Any

    @property
    def names(self) -> list[str]:
        arch_names = [*self.volatility.parameter_names(), *self.errors.parameter_names()]
        return [
            *self.means,
            *("nu" if name == "eta" else name.replace("[", "").replace("]", "") for name in arch_names),
        ]

    @property
    def in_logs(self) -> bool:
        return isinstance(self.volatility, univariate.EGARCH)

    def split(self, theta: np.ndarray) -> tuple[float, float, np.ndarray, np.ndarray]:
        """Split theta into mu, phi, the volatility's parameters and the errors'."""
        mean, variance, shape = np.split(theta, np.cumsum([len(self.means), self.volatility.num_params]))
        mu, phi = np.append(mean, [0.0, 0.0])[:2]
        return mu, phi, variance, shape

    def total(self, theta: np.ndarray, term: str) -> np.ndarray:
        """The sum over the lags of alpha, gamma or beta."""
        return theta[..., [name.startswith(term) for name in self.names]].sum(axis=-1)

    def natural(self, theta: np.ndarray, size: np.ndarray) -> dict[str, np.ndarray]:
        params = dict(zip(self.names, theta.T, strict=True))
        if self.means:
            params["mu"] = params["mu"] * size
        if self.in_logs:
            params["omega"] = params["omega"] + (1 - self.total(theta, "beta")) * np.log(size**2)
        else:
            params["omega"] = params["omega"] * size**2
        return params

    def estimate(self, returns: np.ndarray, start: np.ndarray | None = None) -> Any:
        """`arch`'s result for one window; None if its search broke down."""
        model = univariate.ARX(
            returns,
            lags=int("phi" in self.means),
            constant=bool(self.means),
            volatility=self.volatility,
            distribution=self.errors,
            rescale=False,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return model.fit(
                    disp="off",
                    starting_values=start,
                    cov_type="classic",
                    options={"ftol": 1e-9, "maxiter": 500},
                    backcast=max(float(np.var(returns)) if self.means else float(np.mean(returns**2)), 1e-12),
                )
            except (ValueError, ArithmeticError, np.linalg.LinAlgError):
                return None

    def filtered(self, theta: np.ndarray, returns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals, and their variances followed by tomorrow's."""
        mu, phi, variance, _ = self.split(theta)
        residuals = returns[1:] - mu - phi * returns[:-1] if "phi" in self.means else returns - mu
        variances = np.empty(len(residuals) + 1)
        arguments = self._presample_and_limits(residuals, len(variances))
        self.volatility.compute_variance(variance, np.append(residuals, 0.0), variances, *arguments)
        return residuals, variances

    def _presample_and_limits(self, residuals: np.ndarray, days: int) -> tuple[float, np.ndarray]:
        presample = self.volatility.backcast_transform(max(float(np.mean(residuals**2)), 1e-12))
        return presample, np.tile([1e-12, 1e12], (days, 1))

    def continued(self, theta: np.ndarray, returns: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """Returns (day, path) after a window, driven by standardised `shocks`."""
        residuals, variances = self.filtered(theta, returns)
        paths = (
            self.volatility.forecast(
                self.split(theta)[2],
                residuals,
                *self._presample_and_limits(residuals, len(residuals)),
                horizon=len(shocks),
                method="simulation",
                simulations=PATHS,
                rng=lambda size: shocks.T,
            )
            .forecast_paths[0]
            .T
        )
        if self.in_logs:
            paths = np.fmin(paths, variance_ceiling(returns, variances[-1]))
        return self._with_mean(theta, returns[-1], np.sqrt(paths) * shocks)

    def rebuilt(
        self, theta: np.ndarray, returns: np.ndarray, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Series (replicate, day) like a window: its residuals, redrawn and run through its recursion."""
        residuals, variances = self.filtered(theta, returns)
        shocks = centred_draws(residuals / np.sqrt(variances[:-1]), count, rng)
        variance, days = self.split(theta)[2], len(shocks)
        moves = [
            self.volatility.simulate(variance, days, lambda size, z=z: z, 0, float(not self.in_logs))[0]
            for z in shocks.T
        ]
        series = self._with_mean(theta, returns[0], np.array(moves).T)
        return np.vstack([np.full((len(returns) - days, count), returns[0]), series]).T

    def _with_mean(self, theta: np.ndarray, last: float, moves: np.ndarray) -> np.ndarray:
        mu, phi, _, _ = self.split(theta)
        for day in range(len(moves)):
            moves[day] += mu + phi * (moves[day - 1] if day else last)
        return moves

    def judged(self, result: Any) -> tuple[np.ndarray, str]:
        """The parameters of a result, and why they cannot be used if they cannot."""
        if result is None or result.convergence_flag or not np.isfinite(result.loglikelihood):
            flat = np.zeros(self.volatility.num_params)
            flat[0] = not self.in_logs
            shape = self.errors.starting_values(np.array([-1.0, 0.0, 1.0]))
            return np.concatenate([np.zeros(len(self.means)), flat, shape]), UNCONVERGED
        theta = result.params.to_numpy()
        growth = self.total(theta, "beta") - self.total(theta, "alpha") / np.sqrt(2 * np.pi)
        return theta, "the fitted filter is not stable" if self.in_logs and growth > 1 + _ON_BOUND else ""

    def bounds(self, theta: np.ndarray) -> str:
        """Words for the constraints that bind."""
        _, _, variance, shape = self.split(theta)
        names, words = self.names[len(self.means) :], []
        for part, values, part_names in (
            (self.volatility, variance, names),
            (self.errors, shape, names[len(variance) :]),
        ):
            for row, limit in zip(*part.constraints(), strict=True):
                if row @ values - limit < _ON_BOUND:
                    terms = " + ".join(part_names[j] for j in np.flatnonzero(row))
                    words.append(
                        "persistence is 1" if limit == -1 and "beta" in terms else f"{terms} is at its limit"
                    )
        return "; ".join(words)
