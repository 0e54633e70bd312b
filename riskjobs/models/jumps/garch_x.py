"""GARCH-X: an AR(1)-GARCH(1,1) with normal errors whose mean also has a driver's return x.

    r[t] = phi0 + phi1 r[t-1] + exposure x[t] + psi_mean smooth[t] + e[t]
    h[t] = omega + alpha e[t-1]^2 + beta h[t-1] + psi_smooth smooth[t] + psi_jump jump[t]

The source is Zamani and Alifar's paper on a metals index under exchange-rate jumps.
The psi belong to `garch-x-jump`, where smooth and jump are the variances of an ARJI fitted to the driver.
The fit uses the same day's x. Nobody knows that the night before, so a forecast integrates over the
driver's own predictive distribution.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from riskjobs.errors import InputError
from riskjobs.models.base import UNCONVERGED, Estimates, Fits, Model
from riskjobs.models.distributions.base import Distribution
from riskjobs.models.estimation.curvature import standard_errors
from riskjobs.models.estimation.multistart import TOLERANCE, filtered, refit, snapped, standardised
from riskjobs.models.forecasting.simulation import PATHS, common_uniforms, summed_paths
from riskjobs.models.jumps.arji import poisson_mixture
from riskjobs.models.jumps.driver import DrivenSeries
from riskjobs.models.jumps.driver_forecast import DriverForecast, driver_forecasts
from riskjobs.models.jumps.garch_x_form import DrivenForm
from riskjobs.models.kernels import garch_x as kernel
from riskjobs.models.kernels.optimiser import maximise
from riskjobs.models.options import ModelOptions
from riskjobs.models.series import Windows

_STATE = ("mean", "volatility", "own_variance", "driver_variance", "persistence")


@dataclass(frozen=True)
class DrivenFit:
    """GARCH-X fitted to one window. `sample` and `theta` are in units of `size` and of the driver's."""

    form: DrivenForm
    sample: np.ndarray
    size: float
    driver: DriverForecast
    theta: np.ndarray
    note: str

    @cached_property
    def _filtered(self) -> tuple[float, np.ndarray, np.ndarray]:
        value, work = next(filtered(self.form.problem, self.theta[None], self.sample[None]))
        return value, work[kernel.RESIDUAL, :-1].copy(), work[kernel.VARIANCE].copy()

    @property
    def loglik(self) -> float:
        return self._filtered[0] - self.sample.shape[1] * np.log(self.size)

    @property
    def residuals(self) -> np.ndarray:
        return self._filtered[1] / np.sqrt(self._filtered[2][:-1])

    @cached_property
    def params(self) -> dict[str, np.ndarray]:
        return self.natural(self.theta)

    def natural(self, theta: np.ndarray) -> dict[str, np.ndarray]:
        return self.form.natural(theta, self.size, self.driver.size)

    @cached_property
    def next_day(self) -> tuple[float, float]:
        """The mean without the driver's return, and the variance of e."""
        p, process = self.params, self.driver.process
        _, seen, smooth, jump = self.driver.size**2 * self.driver.regressors(
            0.0, process.smooth, process.intensity
        )
        mean = p["phi0"] + p["phi1"] * self.sample[0, -1] * self.size + p.get("psi_mean", 0.0) * seen
        driven = p.get("psi_smooth", 0.0) * smooth + p.get("psi_jump", 0.0) * jump
        return float(mean), float(self._filtered[2][-1] * self.size**2 + driven)

    @property
    def state(self) -> tuple[float, ...]:
        p, process, (mean, specific_variance) = self.params, self.driver.process, self.next_day
        driven = p["exposure"] ** 2 * (process.smooth + process.jump_variance(process.intensity))
        return (
            mean + p["exposure"] * process.mean,
            np.sqrt(specific_variance + driven),
            specific_variance,
            driven,
            p["alpha"] + p["beta"],
        )

    @property
    def components(self) -> tuple[float, ...]:
        """The next day's return is the driver's Poisson mixture, scaled, shifted and widened."""
        mu, theta, spread, smooth, intensity = self.driver.process.components
        exposure, (mean, specific_variance) = float(self.params["exposure"]), self.next_day
        return (
            mean + exposure * mu,
            exposure * theta,
            exposure**2 * spread,
            specific_variance + exposure**2 * smooth,
            intensity,
        )

    def paths(self, shocks: np.ndarray, driver_shocks: np.ndarray, counts: np.ndarray) -> np.ndarray:
        driver = self.driver.regressors(*self.driver.process.paths(counts, driver_shocks))
        variance = self.next_day[1] / self.size**2
        return self.size * self.form.simulate(self.theta, self.sample[0, -1], variance, driver, shocks)

    def resampled(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Samples rebuilt from resampled residuals, along the driver's observed path."""
        shocks = rng.choice(standardised(self.residuals), (self.sample.shape[1], count))
        driver = self.driver.scaled_history[[0, 1, 1, 2], 1:, None]
        returns = self.form.simulate(self.theta, self.sample[2, 0], self._filtered[2][0], driver, shocks).T
        samples = np.repeat(self.sample[None], count, axis=0)
        samples[:, 0], samples[:, 2, 1:] = returns, returns[:, :-1]
        return samples


@dataclass(frozen=True)
class DrivenFits(Fits):
    """GARCH-X fitted to a batch of windows: for each its fit, or the reason why there is none."""

    form: DrivenForm
    fits: list[DrivenFit | str]

    def _table(self, attribute: str, width: int) -> np.ndarray:
        missing = np.full(width, np.nan)
        rows = [
            missing if isinstance(fit, str) else np.atleast_1d(getattr(fit, attribute)) for fit in self.fits
        ]
        return np.array(rows, float)

    @cached_property
    def estimates(self) -> Estimates:  # type: ignore[override]
        theta = self._table("theta", len(self.form.names))
        sizes = [
            (np.nan, np.nan) if isinstance(fit, str) else (fit.size, fit.driver.size) for fit in self.fits
        ]
        bounds = [
            "" if isinstance(fit, str) else "; ".join(filter(None, [fit.note, binding, fit.driver.bounds]))
            for fit, binding in zip(self.fits, self.form.problem.constraints.binding(theta), strict=True)
        ]
        return Estimates(
            self.form.natural(theta, *np.array(sizes).T),
            dict(zip(_STATE, self._table("state", len(_STATE)).T, strict=True)),
            self._table("loglik", 1)[:, 0],
            np.array(bounds, object),
            np.array([fit if isinstance(fit, str) else "" for fit in self.fits], object),
        )

    def distribution(self, horizon: int, rows: np.ndarray) -> Distribution:
        if horizon == 1:
            return poisson_mixture(*self._table("components", 5)[rows].T)
        uniforms = common_uniforms(3 * horizon)
        draws = special.ndtri(uniforms[::3]), special.ndtri(uniforms[1::3]), uniforms[2::3].copy()

        def paths(row: int) -> np.ndarray:
            fit = self.fits[row]
            return np.full((1, PATHS), np.nan) if isinstance(fit, str) else fit.paths(*draws)

        return summed_paths(paths, rows)

    def residuals(self, rows: np.ndarray) -> np.ndarray | None:
        found = [fit.residuals for row in rows if not isinstance(fit := self.fits[row], str)]
        days = min(map(len, found), default=0)
        return np.stack([residuals[-days:] for residuals in found]) if len(found) == len(rows) else None

    def replicates(self, row: int, count: int, rng: np.random.Generator) -> Fits | None:
        fit = self.fits[row]
        if isinstance(fit, str):
            return None
        maxima = zip(*refit(self.form.problem, fit.resampled(count, rng), fit.theta), strict=True)
        return DrivenFits(
            self.form, [replace(fit, theta=theta) if done else UNCONVERGED for theta, done in maxima]
        )

    def std_errors(self, row: int) -> dict[str, float]:
        fit, problem = self.fits[row], self.form.problem
        if isinstance(fit, str):
            return {}
        return standard_errors(
            fit.theta, problem.evaluate(fit.theta, fit.sample)[2], problem.constraints, fit.natural
        )


class GarchX(Model):
    """The GARCH-X model, with or without the driver's jumps."""

    warm_started = True
    needs_driver = True

    def __init__(self, options: ModelOptions, jumps: bool) -> None:
        self.form = DrivenForm(jumps)

    def fit(self, windows: Windows) -> DrivenFits:
        if not isinstance(windows.series, DrivenSeries):
            raise InputError(
                f"garch-x{'-jump' if self.form.jumps else ''} needs another instrument as its driver. "
                'Give --driver FILE, or set driver = "NAME" for this instrument in riskjobs.toml.'
            )
        months = np.split(windows.origins, np.flatnonzero(windows.anchors[1:]) + 1)
        fits = [fit for days in months for fit in self._fit_month(windows.series, days, windows.length)]
        return DrivenFits(self.form, fits)

    def _fit_month(self, series: DrivenSeries, origins: np.ndarray, asked: int) -> Iterator[DrivenFit | str]:
        """The days from one anchor to the next, on as much of the window as the driver covered then."""
        length = min(asked, series.days_driven(origins[0]))
        if length < self.min_returns:
            few = (
                f"the driver had {length} returns on {series.dates[origins[0]]}, and needs {self.min_returns}"
            )
            yield from [few] * len(origins)
            return
        windows = Windows(series, origins, length, np.arange(len(origins)) == 0)
        drivers, sizes = (
            driver_forecasts(series, windows, self.form.jumps),
            np.where(windows.size, windows.size, 1),
        )
        scaled = zip(windows.returns / sizes[:, None], drivers, strict=True)
        samples = np.stack([self.form.sample(returns, driver.scaled_history) for returns, driver in scaled])
        maxima = maximise(self.form.problem, samples, self.form.starts, windows.anchors, TOLERANCE)
        note = f"the driver's prices cover only the last {length} days" if length < asked else ""
        for row, driver in enumerate(drivers):
            fault = driver.fault or ("" if maxima.converged[row] else UNCONVERGED)
            yield fault or DrivenFit(
                self.form, samples[row], sizes[row], driver, snapped(maxima.theta[row]), note
            )
