"""Assets with calendars of their own, and their changes between the days that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.returns import ReturnKind, price_changes


@dataclass(frozen=True)
class Asset:
    """Prices and daily changes by date. The changes carry any rolls and adjustments; the prices do not."""

    name: str
    prices: pd.Series
    changes: pd.Series
    kind: ReturnKind = "log"

    @classmethod
    def of(cls, name: str, prices: pd.Series, kind: ReturnKind = "log") -> Self:
        """An asset whose changes follow from its prices alone."""
        return cls(name, prices, price_changes(prices, kind, name), kind)

    @cached_property
    def days(self) -> np.ndarray:
        return self.prices.index.to_numpy().astype("datetime64[D]")

    def changes_between(self, days: np.ndarray) -> np.ndarray:
        """The total change from the close of each of the ascending `days` to the close of the next."""
        changed, changes = self.changes.index.to_numpy().astype("datetime64[D]"), self.changes.to_numpy(float)
        if np.array_equal(days[1:], changed):
            return changes
        return np.bincount(np.searchsorted(days, changed), changes, len(days) + 1)[1:-1]


@dataclass(frozen=True)
class Alignment:
    """The days on which every asset has a price, and how many of each asset's own were given up.

    `lost` days lie between the first and last shared day, and `outside` days before or after them.
    """

    days: np.ndarray
    lost: np.ndarray
    outside: np.ndarray
    lost_in_all: int

    @property
    def sentence(self) -> str:
        words = (
            f"The assets share {len(self.days):,} days, from {self.days[0]} to {self.days[-1]}. "
            f"Days lost in aligning, because only some had a price: {self.lost_in_all:,}."
        )
        if self.outside.any():
            words += f" The longest history has {self.outside.max():,} more outside those dates."
        return words


def attendance(assets: Sequence[Asset]) -> tuple[np.ndarray, np.ndarray]:
    """The days on which any of the assets has a price, and whether each has one, as (day, asset)."""
    ends = [day for asset in assets for day in (*asset.days[:1], *asset.days[-1:])]
    days = np.arange(min(ends), max(ends) + 1) if ends else np.empty(0, "datetime64[D]")
    priced = np.zeros((len(assets), len(days)), bool)
    for row, asset in zip(priced, assets if ends else (), strict=False):
        row[(asset.days - days[0]).view(np.int64)] = True
    some = priced.any(axis=0)
    return days[some], np.ascontiguousarray(priced[:, some].T)


def shared_days(assets: Sequence[Asset]) -> np.ndarray:
    days, priced = attendance(assets)
    return days[priced.all(axis=1)]


def align(assets: Sequence[Asset]) -> Alignment:
    days = shared_days(assets)
    if len(days) < 2:
        raise InputError(f"the assets share {len(days)} days, and a return needs 2: {_spans(assets)}")
    within = [asset.days[(asset.days >= days[0]) & (asset.days <= days[-1])] for asset in assets]
    counts = np.array([len(asset_days) for asset_days in within])
    outside = np.array([len(asset.days) for asset in assets]) - counts
    return Alignment(days, counts - len(days), outside, len(np.unique(np.concatenate(within))) - len(days))


def aligned_changes(assets: Sequence[Asset], days: np.ndarray) -> np.ndarray:
    """Return the changes (day, asset) from the second of `days`.

    A move on a day that is left out joins the next day's.
    """
    found = np.empty((len(assets), max(len(days) - 1, 0)))
    for row, asset in zip(found, assets, strict=True):
        row[:] = asset.changes_between(days)
    return found.T


def logarithmic(assets: Sequence[Asset]) -> np.ndarray:
    """Which of the assets change by log returns, and not by price differences."""
    return np.array([asset.kind == "log" for asset in assets])


def gains(changes: np.ndarray, logarithmic: np.ndarray) -> np.ndarray:
    """What a unit of exposure gains, assets being the last axis: e^(r/100) - 1, or the price difference."""
    if logarithmic.all():
        return np.expm1(changes / 100)
    return np.where(logarithmic, np.expm1(np.where(logarithmic, changes, 0.0) / 100), changes)


def _spans(assets: Sequence[Asset]) -> str:
    empty = [asset.name for asset in assets if not len(asset.days)]
    if empty:
        return f"{empty[0]} has no prices"
    last_in, first_out = max(assets, key=lambda a: a.days[0]), min(assets, key=lambda a: a.days[-1])
    return f"{last_in.name} starts on {last_in.days[0]}, and {first_out.name} ends on {first_out.days[-1]}"
