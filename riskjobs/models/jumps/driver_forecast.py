"""The driver's own model: what it says of each day in a window, and of the days after it."""

from dataclasses import dataclass

import numpy as np

from riskjobs.models.garch.model import Garch
from riskjobs.models.jumps.arji import Arji, JumpProcess
from riskjobs.models.jumps.driver import DrivenSeries
from riskjobs.models.options import ModelOptions
from riskjobs.models.series import ReturnSeries, Windows

# Longer than any exchange's holidays, Nowruz included.
_STALE_DAYS = 21

ArrayLike = np.ndarray | float


@dataclass(frozen=True)
class DriverForecast:
    """The driver's model on one window.

    `history` is (3, day): its return, smooth variance and jump variance.
    """

    process: JumpProcess
    history: np.ndarray
    size: float
    bounds: str
    fault: str

    @property
    def scaled_history(self) -> np.ndarray:
        return self.history / self.size ** np.array([[1], [2], [2]])

    def regressors(self, move: ArrayLike, smooth: ArrayLike, intensity: ArrayLike) -> np.ndarray:
        """Days to come in units of `size`: the return, the smooth variance for the mean, and both variances.

        A slope fitted on the window says nothing far outside it, so the mean sees no variance beyond those.
        """
        seen = np.clip(smooth, self.history[1].min(), self.history[1].max())
        return (
            np.stack([move * self.size, seen, smooth, self.process.jump_variance(intensity)]) / self.size**2
        )


def driver_forecasts(series: DrivenSeries, windows: Windows, jumps: bool) -> list[DriverForecast]:
    """Fit ARJI, or with no `jumps` a normal GARCH(1,1), to the driver over each of the windows."""
    driver_windows = Windows(
        ReturnSeries(series.dates, series.driver), windows.origins, windows.length, windows.anchors
    )
    options, rows = ModelOptions(mean="constant"), range(len(driver_windows))
    if jumps:
        fits = Arji(options).fit(driver_windows)
        found, processes = fits.estimates, [fits.process(row) for row in rows]
        paths = (fits.history(row) for row in rows)
        variances = [
            (h, p.jump_variance(intensity)) for p, (h, intensity) in zip(processes, paths, strict=True)
        ]
    else:
        found = Garch(options, "garch", student=False).fit(driver_windows).estimates
        garch = np.column_stack([found.params[name] for name in ("mu", "omega", "alpha", "beta")])
        smooth = found.state["volatility"] ** 2
        processes = [JumpProcess(np.append(garch[row], np.zeros(5)), smooth[row], 0.0) for row in rows]
        variances = [(np.zeros(driver_windows.length), np.zeros(driver_windows.length))] * len(driver_windows)
    assert found.bounds is not None and found.faults is not None

    forecasts = []
    for row, age in enumerate(series.driver_age[driver_windows.origins]):
        bounds = [f"the driver's last price is {age} days old"] if age > _STALE_DAYS else []
        bounds += [f"in the driver's model, {words}" for words in found.bounds[row].split("; ") if words]
        fault = f"in the driver's model, {found.faults[row]}" if found.faults[row] else ""
        if driver_windows.size[row] == 0:
            fault = f"the driver's price did not move in {driver_windows.length} days"
        history = np.stack([driver_windows.returns[row], *variances[row]])
        forecasts.append(
            DriverForecast(processes[row], history, driver_windows.size[row] or 1.0, "; ".join(bounds), fault)
        )
    return forecasts
