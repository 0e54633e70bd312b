"""Open, high, low, volume and open interest. A bad one is dropped with a finding, and holds nothing."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskjobs.market.quality.decisions import figure
from riskjobs.market.quality.moves import FAST, SLOW
from riskjobs.market.quality.results import Finding
from riskjobs.market.readers.prices.bars import COUNTS, RANGE
from riskjobs.market.sources.feed import Feed

FIGURES = (*RANGE, *COUNTS)
# A high that was scaled with an adjusted close may miss it by a rounding error.
_ROUNDING = 1e-6


class MeanSquares(NamedTuple):
    """A fast and a slow weighted sum of the squared moves so far, and the sums of their weights."""

    fast: float = 0
    fast_weight: float = 0
    slow: float = 0
    slow_weight: float = 0

    def after(self, changes: np.ndarray) -> tuple[np.ndarray, "MeanSquares"]:
        """The usual move up to and including each of the `changes`, and the sums after the last."""
        fast, fast_weight, slow, slow_weight = self
        means = []
        for change in changes.tolist():
            if 0 < (square := change * change) < math.inf:
                fast, fast_weight = FAST * fast + square, FAST * fast_weight + 1
                slow, slow_weight = SLOW * slow + square, SLOW * slow_weight + 1
            means.append(max(fast / fast_weight, slow / slow_weight) if fast_weight else math.nan)
        return np.sqrt(means), MeanSquares(fast, fast_weight, slow, slow_weight)


def checked_bars(rows: pd.DataFrame, changes: pd.Series, feed: Feed) -> tuple[pd.DataFrame, list[Finding]]:
    """Check the figures beside each price.

    `rows` has `date`, the accepted `price` and `FIGURES`. `changes` are the series' own, by date.
    """
    given = {name: rows[name].to_numpy(float) for name in FIGURES}
    if np.isnan(list(given.values())).all():
        return rows, []
    usual = pd.Series(MeanSquares().after(changes.to_numpy())[0], changes.index)
    kept, findings = checked_figures(
        rows["date"].to_numpy(),
        rows["price"].to_numpy(float),
        given,
        usual.reindex(rows["date"], method="ffill").to_numpy(),
        feed,
    )
    return rows.assign(**kept), findings


def checked_figures(
    days: np.ndarray, price: np.ndarray, given: dict[str, np.ndarray], usual: np.ndarray, feed: Feed
) -> tuple[dict[str, np.ndarray], list[Finding]]:
    """The `given` figures without the bad ones. `usual` is each day's usual move."""
    untraded = np.all([np.nan_to_num(given[name]) == 0 for name in RANGE], axis=0) & (price != 0)
    given = given | {name: np.where(untraded, np.nan, given[name]) for name in RANGE}
    slack = _ROUNDING * np.abs(price)
    floor, ceiling = _reach(price, usual, feed)
    bad = {name: (given[name] < floor) | (given[name] > ceiling) for name in RANGE}
    bad["high"] |= given["high"] < price - slack
    bad["low"] |= given["low"] > price + slack
    kept = {name: np.where(bad[name], np.nan, given[name]) for name in RANGE}
    bad["open"] |= (kept["open"] > kept["high"] + slack) | (kept["open"] < kept["low"] - slack)
    bad |= {name: (given[name] < 0) | np.isinf(given[name]) for name in COUNTS}
    kept = {name: np.where(bad[name], np.nan, given[name]) for name in FIGURES}
    kept |= {"high": np.maximum(kept["high"], price), "low": np.minimum(kept["low"], price)}

    spoiled = np.flatnonzero(np.any(list(bad.values()), axis=0))
    if not len(spoiled):
        return kept, []
    last = spoiled[-1]
    day = days[last].astype("datetime64[D]").item()
    values = " and ".join(f"{n.replace('_', ' ')} {figure(given[n][last])}" for n in FIGURES if bad[n][last])
    others = f" It is the latest of {len(spoiled):,} such rows." if len(spoiled) > 1 else ""
    message = f"Left out on {day}, as not fitting the price of {figure(price[last])}: {values}.{others}"
    return kept, [Finding(day, "range", "warning", message)]


def _reach(price: np.ndarray, usual: np.ndarray, feed: Feed) -> tuple[np.ndarray, np.ndarray]:
    """How far from the close a day's trades may have been."""
    if feed.returns == "log":
        ratio = np.exp(np.fmax(feed.checks.sigmas * usual, 2 * feed.checks.percent) / 100)
        return np.where(price > 0, price / ratio, -np.inf), np.where(price > 0, price * ratio, np.inf)
    reach = np.maximum(feed.checks.sigmas * usual, 2 * feed.checks.percent / 100 * np.abs(price))
    return price - reach, price + reach
