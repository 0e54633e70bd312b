"""A portfolio as a series of returns, so that any model runs on it.

Its return is 100 ln(1 + P&L / gross exposure): the log return of capital equal to the gross exposure. A
hedged book therefore has one, and a figure turns into money by the same rule as an instrument's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from riskjobs.errors import InputError
from riskjobs.models.portfolio.assets import Asset, align, aligned_changes, gains, logarithmic
from riskjobs.models.series import ReturnSeries, Windows, moving_mean

# A short can lose more than its exposure, which has no logarithm.
_RUIN = -0.99
# A perfect hedge leaves rounding error, which must not be modelled as if it were risk.
_ROUNDING = 1e-13
# The mean span of a random walk over its mean absolute move.
_SPAN_PER_MOVE = 2.0
_LEVEL_HALF_LIFE = 64
# The sum of the squared weights, which is 1 for a single position and 1/2 for two equal ones.
_MOST_CONCENTRATION = 0.7


def book_return(profit: np.ndarray) -> np.ndarray:
    """The percent log return of a P&L given as a share of the gross exposure."""
    return 100 * np.log1p(np.where(np.abs(profit) < _ROUNDING, 0.0, np.maximum(profit, _RUIN)))


@dataclass(frozen=True)
class Portfolio(ReturnSeries):
    """A portfolio's returns, with the positions behind them.

    The arrays are (day, asset). `amounts` and `values` are those at the day's close, and in money. An amount
    times the asset's gain is its P&L: it is the value of an asset that changes by log returns, and the
    quantity of one that changes by differences. `asset_spans` are trading ranges, and NaN where unknown.
    """

    names: tuple[str, ...]
    logarithmic: np.ndarray
    changes: np.ndarray
    amounts: np.ndarray
    values: np.ndarray
    asset_spans: np.ndarray

    @classmethod
    def weighted(cls, assets: Sequence[Asset], weights: Sequence[float] | None = None) -> Self:
        """Make a portfolio of constant weights, on the days that all the assets share.

        They are equal by default; a short is negative.
        """
        sizes = _weights(assets, [1.0] * len(assets) if weights is None else weights)
        days = align(assets).days
        prices = np.column_stack([a.prices.to_numpy(float)[np.searchsorted(a.days, days)] for a in assets])
        units = np.where(logarithmic(assets), 1.0, np.abs(prices))
        for day, asset in np.argwhere(units == 0)[:1]:
            raise InputError(
                f"{assets[asset].name} is priced at 0 on {days[day]}, so no quantity of it has "
                "that weight. Give the portfolio positions instead."
            )
        values = np.broadcast_to(sizes / np.abs(sizes).max(), units.shape)
        names, changes = [asset.name for asset in assets], aligned_changes(assets, days)
        return cls.of_exposures(names, logarithmic(assets), days, changes, values / units, values)

    @classmethod
    def of_exposures(
        cls,
        names: Sequence[str],
        logarithmic: np.ndarray,
        days: np.ndarray,
        changes: np.ndarray,
        amounts: np.ndarray,
        values: np.ndarray,
        spans: np.ndarray | None = None,
    ) -> Self:
        """Make a portfolio from its exposures.

        `amounts` and `values` are those of all the `days`, and `changes` lead from each to the next.
        """
        gross = np.abs(values).sum(axis=1)
        if not gross.all():
            raise InputError(
                f"every position is priced at 0 on {days[gross.argmin()]}, so there is no exposure "
                "to measure a loss against. Add the legs of a spread as separate instruments."
            )
        returns = book_return(np.einsum("ij,ij->i", amounts[:-1], gains(changes, logarithmic)) / gross[:-1])
        spans = np.full(changes.shape, np.nan) if spans is None else spans
        return cls(days[1:], returns, tuple(names), logarithmic, changes, amounts[1:], values[1:], spans)

    def holding_at(self, origin: int, amounts: np.ndarray, values: np.ndarray) -> Self:
        """The same history, with other positions at the close of one day."""
        changed = replace(self, amounts=self.amounts.copy(), values=self.values.copy())
        changed.amounts[origin], changed.values[origin] = amounts, values
        return changed

    @cached_property
    def gross(self) -> np.ndarray:
        return np.abs(self.values).sum(axis=1)

    @cached_property
    def exposures(self) -> np.ndarray:
        """The amounts over the gross exposure."""
        return self.amounts / self.gross[:, None]

    def weights(self, origin: int) -> np.ndarray:
        """Signed shares of the gross exposure."""
        return self.values[origin] / self.gross[origin]

    def revalue(self, changes: np.ndarray, origin: int) -> np.ndarray:
        """The return that each row of the assets' `changes` would give the positions held at `origin`."""
        return book_return(gains(changes, self.logarithmic) @ self.exposures[origin])

    def windowed(self, windows: Windows) -> np.ndarray:
        """Each window's history as it would have treated the positions held at the window's end."""
        return book_return(_replayed(self._gains, self.exposures[windows.origins], windows))

    def windowed_spans(self, windows: Windows) -> np.ndarray:
        """The sum of the positions' spans, brought to the recent level of the portfolio's own moves.

        It shows that the holdings are restless even on a day when their moves cancel. Without highs and lows
        it is the sum of their absolute moves, which says nothing new where one position is nearly all.
        """
        sizes = np.abs(self.exposures[windows.origins])
        summed, moves = _replayed(self._spans, sizes, windows), np.abs(windows.returns)
        portfolio_level, parts = (
            moving_mean(each, _LEVEL_HALF_LIFE, each.mean(axis=1, keepdims=True))[:, 1:]
            for each in (moves, summed)
        )
        barred = _replayed(self._barred, sizes, windows) > 0
        weights = np.abs(self.values[windows.origins]) / self.gross[windows.origins, None]
        several = (weights**2).sum(axis=1, keepdims=True) < _MOST_CONCENTRATION
        return np.where(barred | several, summed * portfolio_level / np.where(parts > 0, parts, 1.0), np.nan)

    def outcomes(self, origins: np.ndarray, horizon: int) -> np.ndarray:
        """The return of the positions at each origin, held unchanged for `horizon` days."""
        days = np.minimum(origins[:, None] + np.arange(1, horizon + 1), len(self) - 1)
        gained = gains(self.changes[days].sum(axis=1), self.logarithmic) * self.exposures[origins]
        return np.where(origins + horizon < len(self), book_return(gained.sum(axis=1)), np.nan)

    @cached_property
    def _gains(self) -> np.ndarray:
        return gains(self.changes, self.logarithmic)

    @cached_property
    def _barred(self) -> np.ndarray:
        return np.isfinite(self.asset_spans).astype(float)

    @cached_property
    def _spans(self) -> np.ndarray:
        """Return the spans as gains for a unit of exposure."""
        spans = np.where(
            np.isfinite(self.asset_spans), self.asset_spans, _SPAN_PER_MOVE * np.abs(self.changes)
        )
        return spans / np.where(self.logarithmic, 100, 1)


def _replayed(daily: np.ndarray, sizes: np.ndarray, windows: Windows) -> np.ndarray:
    """(window, day): the sum over assets of `daily` (day, asset) times each window's `sizes`."""
    pairs = zip(windows.origins + 1, sizes, strict=True)
    return np.array([daily[end - windows.length : end] @ day_weights for end, day_weights in pairs])


def _weights(assets: Sequence[Asset], given: Sequence[float]) -> np.ndarray:
    sizes = np.asarray(given, float)
    if len(assets) < 2:
        raise InputError(f"a portfolio needs at least 2 assets, and has {len(assets)}")
    if len(sizes) != len(assets):
        raise InputError(f"give one weight for each of the {len(assets)} assets, not {len(sizes)}")
    if not np.isfinite(sizes).all():
        raise InputError(f"the weight of {assets[np.isfinite(sizes).argmin()].name} must be a finite number")
    if not sizes.any():
        raise InputError("every weight is 0; give at least one that is not")
    return sizes
