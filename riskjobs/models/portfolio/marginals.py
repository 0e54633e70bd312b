"""Each asset's own GARCH fit, made once however many copulas and portfolios ask for it.

A marginal is held to the same floor and fallback as the asset's own forecast, so that one bad fit neither
hides its asset's risk nor spoils the rest of the portfolio.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np
import scipy
from scipy import special

from riskjobs.models.base import FAILED
from riskjobs.models.forecasting.prediction import Prediction, predictions
from riskjobs.models.forecasting.resampling import centred_draws
from riskjobs.models.options import Mean, ModelOptions
from riskjobs.models.portfolio.student_scores import to_scores, to_student
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

# Importing these loads the kernels, which a run that fits nothing does without.
if TYPE_CHECKING:
    from riskjobs.models.garch.form import GarchForm
    from riskjobs.models.garch.model import GarchFits

_PROBE = np.array([[0.99]])
_LONGEST_MONTH = 31
# One day further out than this would decide the copula on its own.
_FURTHEST_SCORE = 6.0
# Outside this mean square, scores are far from normal, and the likelihood would mistake that for dependence.
_NEARLY_NORMAL = (0.8, 1.25)


@dataclass(frozen=True)
class Marginal(ABC):
    """One asset on one day. `size` is its window's root mean square, and `note` is empty on a good day."""

    volatility: float
    size: float
    note: str
    fitted: ClassVar[bool] = True

    @abstractmethod
    def scores(self) -> np.ndarray:
        """The window's days as normal scores, for the copula to be fitted to."""

    @abstractmethod
    def total(self, scores: np.ndarray, path: np.ndarray) -> np.ndarray:
        """The change over each `path` (day, path) through the drawn `scores`."""

    @abstractmethod
    def replicates(self, count: int, seed: int) -> list[tuple["Marginal", np.ndarray] | None]:
        """Refits with their scores, or None where one failed. One `seed` picks the same days for all."""


@dataclass(frozen=True)
class GarchMarginal(Marginal):
    """The marginal of an asset whose GARCH fit can be used."""

    fits: "GarchFits"
    row: int

    def scores(self) -> np.ndarray:
        residuals = self.fits.residuals(np.array([self.row]))[0]
        if self.fits.form.student:
            residuals = to_scores(residuals * math.sqrt(self._nu / (self._nu - 2)), self._nu)
        scores = np.clip(residuals, -_FURTHEST_SCORE, _FURTHEST_SCORE)
        low, high = _NEARLY_NORMAL
        return scores if low < scores @ scores / len(scores) < high else _ranked(residuals)

    def total(self, scores: np.ndarray, path: np.ndarray) -> np.ndarray:
        if self.fits.form.student:
            scores = to_student(scores, self._nu) * math.sqrt((self._nu - 2) / self._nu)
        return self.fits.paths(self.row, scores.take(path)).sum(axis=0)

    def replicates(self, count: int, seed: int) -> list[tuple[Marginal, np.ndarray] | None]:
        fits = self.fits.refitted(self.row, self.fits.rebuilt(self.row, count, np.random.default_rng(seed)))
        forwards = fits.run_over(self.fits.samples[self.row])
        return [
            (replace(self, fits=forwards, row=row), replace(self, fits=fits, row=row).scores())
            if good
            else None
            for row, good in enumerate(fits.converged)
        ]

    @property
    def _nu(self) -> float:
        return 1 / self.fits.theta[self.row, -1]


@dataclass(frozen=True)
class NormalMarginal(Marginal):
    """A normal marginal, which is the floor or the fallback.

    Its `volatility` is 0 for an asset whose price never moved.
    """

    returns: np.ndarray
    fitted: ClassVar[bool] = False

    def scores(self) -> np.ndarray:
        return _ranked(self.returns)

    def total(self, scores: np.ndarray, path: np.ndarray) -> np.ndarray:
        return self.volatility * scores.take(path).sum(axis=0)

    def replicates(self, count: int, seed: int) -> list[tuple[Marginal, np.ndarray] | None]:
        return [
            (self, scores) for scores in centred_draws(self.scores(), count, np.random.default_rng(seed)).T
        ]


@dataclass(frozen=True)
class MarginalHistory:
    """An asset's fits on a batch of days, without their windows, which would not fit in memory for 200.

    `volatility` is that of a normal distribution with the same 99% quantile.
    """

    form: "GarchForm"
    theta: np.ndarray
    size: np.ndarray
    volatility: np.ndarray
    replaced: np.ndarray
    notes: np.ndarray

    def on(self, row: int, window: np.ndarray) -> Marginal:
        """The marginal of one day, given that day's window of returns again."""
        from riskjobs.models.garch.model import GarchFits, regression_samples

        summary = float(self.volatility[row]), float(self.size[row]), self.notes[row]
        if self.replaced[row]:
            return NormalMarginal(*summary, window[int("phi" in self.form.means) :])
        size = self.size[row : row + 1]
        samples = regression_samples(window[None], size, self.form.means)
        fits = GarchFits(self.form, samples, size, self.theta[row : row + 1], np.ones(1, bool))
        return GarchMarginal(*summary, fits, 0)


def marginal_history(
    series: ReturnSeries, origins: np.ndarray, length: int, options: ModelOptions
) -> MarginalHistory:
    """Fit windows of `length` at the ascending `origins`, as the asset's own forecasts would."""
    # Only what the fits can depend on goes into the key, so that a longer history still finds them.
    used = slice(max(0, origins[0] - length - _LONGEST_MONTH), origins[-1] + 1)
    dates, returns = series.dates[used].astype("datetime64[D]").tobytes(), series.returns[used].tobytes()
    days = tuple((origins - used.start).tolist())
    return _fitted(dates, returns, days, length, options.marginal, options.mean)


@lru_cache(maxsize=2048)
def _fitted(
    dates: bytes, returns: bytes, origins: tuple[int, ...], length: int, name: str, mean: Mean
) -> MarginalHistory:
    from riskjobs.models.garch.model import Garch

    series = ReturnSeries(np.frombuffer(dates, "datetime64[D]"), np.frombuffer(returns))
    request = Request(window=length, min_history=length, options=ModelOptions(mean=mean))
    model = Garch(request.options, name.partition("-")[0], student=name.endswith("-t"))
    with np.errstate(all="ignore"):
        parts = [_summary(batch) for batch in predictions(name, model, series, np.array(origins), request)]
    return MarginalHistory(model.form, *(np.concatenate(column) for column in zip(*parts, strict=True)))


def _summary(prediction: Prediction) -> tuple[np.ndarray, ...]:
    loss = prediction.loss("short", 1)
    quantile = loss.quantile(_PROBE)
    status, notes = (words[:, 0] for words in prediction.judge(loss, _PROBE, 1, quantile))
    replaced = (quantile != loss.model.quantile(_PROBE))[:, 0]
    volatility = np.where(status == FAILED, 0.0, (quantile / special.ndtri(_PROBE))[:, 0])
    rows, theta = prediction.rows, cast("GarchFits", prediction.fits).theta
    return theta[rows], prediction.windows.size[rows], volatility, replaced, notes


def _ranked(values: np.ndarray) -> np.ndarray:
    """Normal scores by rank, scaled up for the spread that ties take away."""
    scores = special.ndtri(scipy.stats.rankdata(values) / (len(values) + 1))
    return scores / (math.sqrt(scores @ scores / len(scores)) or 1.0)
