"""A model's fits on a batch of days, made safe to publish.

A fit that cannot be used is replaced by a normal distribution at the higher of the window's and the EWMA
volatility (`fallback`). A tail thinner than a floor is raised to it, and a window of many unchanged prices
is flagged (`boundary`). A window in which the price never moved says nothing about risk, and gives no
figure (`failed`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from riskjobs.errors import InputError
from riskjobs.models.base import BOUNDARY, FAILED, FALLBACK, OK, UNCONVERGED, Fits, Model, joined
from riskjobs.models.distributions.base import Distribution, Side
from riskjobs.models.distributions.guarded import FLOORED_FROM, Guarded
from riskjobs.models.distributions.parametric import Normal, Scaled
from riskjobs.models.forecasting.columns import filled
from riskjobs.models.garch.ewma import ewma_volatility
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries, Windows, batches

# The floor's volatility as a share of the window's, by the share of unchanged prices in the last year.
# A price that stands still drags a fitted variance down while the risk builds up.
_UNCHANGED, _FLOOR = (0.1, 0.25, 0.5), (0.1, 0.25, 1.0)
_YEAR = 250
# A 99% ES this many times the fallback's is a numerical accident, not a forecast.
_ABSURD, PROBED_LEVEL = 50.0, 0.99
_FALLBACK = "the fallback is a normal distribution"


@dataclass(frozen=True)
class Prediction:
    """A model's fits and their guards.

    `rows` are the windows that were asked for; the others only led up to them.
    """

    windows: Windows
    fits: Fits
    rows: np.ndarray

    @property
    def origins(self) -> np.ndarray:
        return self.windows.origins[self.rows]

    @cached_property
    def _unchanged(self) -> tuple[np.ndarray, np.ndarray]:
        """The share of days on which the price stood still: in each window, and in its last year."""
        if self.windows.returns.all():
            return np.zeros(len(self.windows)), np.zeros(len(self.windows))
        still = self.windows.returns == 0
        return still.mean(axis=1), still[:, -_YEAR:].mean(axis=1)

    @cached_property
    def unusable(self) -> np.ndarray:
        """The fits that are replaced by the fallback."""
        faults = self.fits.estimates.faults
        return np.zeros(len(self.rows), bool) if faults is None else faults[self.rows] != ""

    @cached_property
    def verdict(self) -> tuple[np.ndarray, np.ndarray]:
        """The status of each fit, and the reason for it."""
        status, reason = filled(len(self.rows), OK), filled(len(self.rows), "")
        estimates = self.fits.estimates
        if estimates.bounds is not None:
            reason[:] = estimates.bounds[self.rows]
        status[reason != ""] = BOUNDARY
        whole, recent = (shares[self.rows] for shares in self._unchanged)
        if estimates.faults is not None:
            faults = estimates.faults[self.rows].astype(object)
            status[self.unusable], reason[self.unusable] = FALLBACK, faults[self.unusable] + f"; {_FALLBACK}"
            # Nothing failed here: the likelihood rises without limit as the variance shrinks onto the zeros.
            collapsed = (faults == UNCONVERGED) & (whole >= _UNCHANGED[1])
            status[collapsed], reason[collapsed] = BOUNDARY, f"the likelihood has no maximum; {_FALLBACK}"
        for row in np.flatnonzero(np.maximum(whole, recent) >= _UNCHANGED[0]):
            days = "the prices" if whole[row] >= _UNCHANGED[0] else "the last year's prices"
            share = whole[row] if whole[row] >= _UNCHANGED[0] else recent[row]
            reason[row] = "; ".join(filter(None, [f"{share:.0%} of {days} did not move", reason[row]]))
            status[row] = BOUNDARY if status[row] == OK else status[row]
        if estimates.notes is not None:
            reason = joined(reason, estimates.notes[self.rows])
        still = self.windows.size[self.rows] == 0
        status[still], reason[still] = FAILED, f"the price did not move in {self.windows.length} days"
        return status, reason

    @cached_property
    def _volatilities(self) -> tuple[np.ndarray, np.ndarray]:
        """The volatility of the floor and that of the window; NaN where the price never moved."""
        size = np.where(self.windows.size > 0, self.windows.size, np.nan)
        floor = np.interp(self._unchanged[1], _UNCHANGED, _FLOOR) * size
        return floor[self.rows, None], size[self.rows, None]

    @cached_property
    def _fallback_volatility(self) -> np.ndarray:
        return np.maximum(ewma_volatility(self.windows, 0.94)[self.rows, None], self._volatilities[1])

    def guard(self, loss: Distribution, side: Side, horizon: int) -> Guarded:
        """Put the floor and the fallback around the model's distribution of a side's `loss`."""
        probe, root = np.array([[PROBED_LEVEL]]), np.sqrt(horizon)
        shortfall = loss.tail_mean(probe)[:, 0]

        def replaced(fallback: Distribution) -> np.ndarray:
            return ~(shortfall < _ABSURD * fallback.tail_mean(probe)[:, 0]) | self.unusable

        # The fallback is at least the window's volatility, so what passes against that has no need of it.
        floor, fallback = (_normal_loss(scale * root, side) for scale in self._volatilities)
        if (rows := replaced(fallback)).any():
            fallback = _normal_loss(self._fallback_volatility * root, side)
            rows = replaced(fallback)
        return Guarded(loss, floor, fallback, rows)

    def loss(self, side: Side, horizon: int) -> Guarded:
        return self.guard(self.fits.distribution(horizon, self.rows).loss(side), side, horizon)

    def judge(
        self, loss: Guarded, levels: np.ndarray, horizon: int, var: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The status and reason of each figure in `var` (day, level)."""
        status, reason = (np.repeat(words[:, None], levels.size, axis=1) for words in self.verdict)
        usable = (status != FAILED) & ~self.unusable[:, None]
        absurd = usable & loss.replaced[:, None]
        status[absurd], reason[absurd] = FALLBACK, f"the model's tail was not credible; {_FALLBACK}"
        caveats = np.array([[self.fits.caveat(level, horizon) for level in levels[0]]], object)
        floored = (levels >= FLOORED_FROM) & (var <= loss.floor.quantile(levels))
        notes = [caveats, np.where(floored, "the figure is raised to its floor", "").astype(object)]
        if (remarks := loss.model.remarks()) is not None:
            notes.insert(0, remarks[:, None])
        for words in notes:
            applies = usable & ~absurd & (words != "")
            if applies.any():
                status[applies] = BOUNDARY
                reason = np.where(applies, joined(reason, words), reason)
        return status, reason


def _normal_loss(scale: np.ndarray, side: Side) -> Distribution:
    return Scaled(Normal().loss(side), np.zeros_like(scale), scale)


def returns_needed(model: Model, request: Request) -> int:
    """How many returns must lie behind a forecast."""
    return max(model.min_returns, request.shortest)


@dataclass(frozen=True)
class KeptFits:
    """Each model's fit at one `origin` of a series, which its forecast, interval and inspection share."""

    origin: int
    by_model: dict[str, Prediction] = field(default_factory=dict)


def predictions(
    name: str,
    model: Model,
    series: ReturnSeries,
    origins: np.ndarray,
    request: Request,
    kept: KeptFits | None = None,
) -> Iterator[Prediction]:
    """Fit `model` at each of the ascending `origins`, all of which have `returns_needed` behind them."""
    if kept and name in kept.by_model and origins.tolist() == [kept.origin]:
        yield kept.by_model[name]
        return
    window = None if model.expanding else request.window
    if window is not None and window < model.min_returns:
        raise InputError(f"{name} needs a window of at least {model.min_returns} returns, not {window}")
    for windows, rows in batches(series, origins, window, returns_needed(model, request), model.warm_started):
        found = Prediction(windows, model.fit(windows), rows)
        yield found
        if kept and kept.origin in found.origins:
            kept.by_model[name] = replace(found, rows=rows[found.origins == kept.origin])
