"""A portfolio as a series of returns, so that any model runs on it.

Its return is 100 ln(1 + P&L / gross exposure): the log return of capital equal to the gross exposure. A
hedged book therefore has one, and a figure turns into money by the same rule as an instrument's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskjobs.errors import InputError
from riskjobs.models.portfolio.assets import Alignment, Asset, align, aligned_changes, logarithmic, profits
from riskjobs.models.series import ReturnSeries, Windows

# A short can lose more than its exposure, which has no logarithm.
_RUIN = -0.99
# A perfect hedge leaves rounding error, which must not be modelled as if it were risk.
_ROUNDING = 1e-13


def book_return(profit: np.ndarray) -> np.ndarray:
    """The percent log return of a P&L given as a share of the gross exposure."""
    return 100 * np.log1p(np.where(np.abs(profit) < _ROUNDING, 0.0, np.maximum(profit, _RUIN)))


@dataclass(frozen=True)
class Portfolio(ReturnSeries):
    """`changes`, `weights` and `exposures` are (day, asset), the last two at that day's close.

    `weights` are signed shares of the gross exposure, and `exposures` times the assets' `gains` is the P&L
    over it. `gross` is in money, and NaN for a portfolio given by weights.
    """

    assets: tuple[Asset, ...]
    alignment: Alignment
    changes: np.ndarray
    weights: np.ndarray
    exposures: np.ndarray
    gross: np.ndarray

    @classmethod
    def weighted(cls, assets: Sequence[Asset], weights: Sequence[float] | None = None) -> Self:
        """Constant weights, negative for a short, and equal by default. Only their proportions matter."""
        sizes = _sizes(assets, [1.0] * len(assets) if weights is None else weights, "weight")
        alignment = align(assets)
        units = np.where(logarithmic(assets), 1.0, np.abs(_prices(assets, alignment.days)))
        for day, asset in np.argwhere(units == 0)[:1]:
            raise InputError(
                f"{assets[asset].name} is priced at 0 on {alignment.days[day]}, so no quantity of it has "
                "that weight. Give the portfolio positions instead."
            )
        sizes = sizes / np.abs(sizes).max()
        shares = np.broadcast_to(sizes / np.abs(sizes).sum(), units.shape)
        return cls._of(assets, alignment, shares, shares / units, np.full(len(units), np.nan))

    @classmethod
    def holding(cls, assets: Sequence[Asset], positions: Sequence[float]) -> Self:
        """Constant quantities, negative for a short, whose weights drift with the prices."""
        quantities = _sizes(assets, positions, "position")
        alignment = align(assets)
        values = quantities * np.abs(_prices(assets, alignment.days))
        gross = np.abs(values).sum(axis=1)
        if not gross.all():
            raise InputError(
                f"every position is priced at 0 on {alignment.days[gross.argmin()]}, so there is no exposure "
                "to measure a loss against. Add the legs of a spread as separate instruments."
            )
        exposures = np.where(logarithmic(assets), values, quantities) / gross[:, None]
        return cls._of(assets, alignment, values / gross[:, None], exposures, gross)

    @classmethod
    def _of(
        cls,
        assets: Sequence[Asset],
        alignment: Alignment,
        weights: np.ndarray,
        exposures: np.ndarray,
        gross: np.ndarray,
    ) -> Self:
        changes = aligned_changes(assets, alignment.days)
        returns = book_return(profits(exposures[:-1], changes, logarithmic(assets)).sum(axis=1))
        held = (weights[1:], exposures[1:], gross[1:])
        return cls(alignment.days[1:], returns, tuple(assets), alignment, changes, *held)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(asset.name for asset in self.assets)

    @property
    def logarithmic(self) -> np.ndarray:
        return logarithmic(self.assets)

    def revalue(self, changes: np.ndarray, origin: int) -> np.ndarray:
        """The return that each row of the assets' `changes` would give the positions held at `origin`."""
        return book_return(profits(1.0, changes, self.logarithmic) @ self.exposures[origin])

    def inputs(self) -> np.ndarray:
        return np.hstack([self.changes, self.exposures])

    def windowed(self, windows: Windows) -> np.ndarray:
        """Each window's history as it would have treated the positions held at the window's end."""
        if (self.exposures == self.exposures[0]).all():
            return windows.cut(self.returns)
        units, length = profits(1.0, self.changes, self.logarithmic), windows.length
        gained = [units[end + 1 - length : end + 1] @ self.exposures[end] for end in windows.origins]
        return book_return(np.array(gained))

    def outcomes(self, origins: np.ndarray, horizon: int) -> np.ndarray:
        """The return of the positions at each origin, held unchanged for `horizon` days."""
        padded = np.vstack([self.changes, np.full((horizon, len(self.assets)), np.nan)])
        moves = sliding_window_view(padded, horizon, axis=0)[origins + 1].sum(axis=2)
        return book_return(profits(self.exposures[origins], moves, self.logarithmic).sum(axis=1))


def _prices(assets: Sequence[Asset], days: np.ndarray) -> np.ndarray:
    return np.column_stack([a.prices.to_numpy(float)[np.searchsorted(a.days, days)] for a in assets])


def _sizes(assets: Sequence[Asset], given: Sequence[float], word: str) -> np.ndarray:
    sizes = np.asarray(given, float)
    if len(assets) < 2:
        raise InputError(f"a portfolio needs at least 2 assets, and has {len(assets)}")
    if len(sizes) != len(assets):
        raise InputError(f"give one {word} for each of the {len(assets)} assets, not {len(sizes)}")
    if not np.isfinite(sizes).all():
        raise InputError(f"the {word} of {assets[np.isfinite(sizes).argmin()].name} must be a finite number")
    if not sizes.any():
        raise InputError(f"every {word} is 0; give at least one that is not")
    return sizes
