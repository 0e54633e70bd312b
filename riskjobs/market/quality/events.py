"""Accepted prices as they were traded, and the events that lie between one day's price and the next."""

from collections.abc import Iterable
from functools import reduce

import numpy as np
import pandas as pd

from riskjobs.market.quality.actions import rounding
from riskjobs.market.quality.results import PriceEvent

# Where several events fall on one day, the first of these names them all.
_PRECEDENCE = ("splice", "roll", "adjustment", "split", "dividend")
_FACTOR_NOISE = 1e-4
_RECENT_PRICES = 10


def traded_prices(prices: pd.Series, earlier: pd.Series, rebasings: pd.DataFrame) -> pd.Series:
    """Divide the `rebasings` out of `prices`. One that was only rounded anew keeps its `earlier` value."""
    scale = pd.Series(1.0, prices.index)
    for rebasing in rebasings.itertuples():
        scale[: rebasing.until] *= rebasing.factor
    rebased, earlier = scale != 1, earlier.reindex(prices.index)
    noise = rounding(prices.to_numpy()[-_RECENT_PRICES:]) + _FACTOR_NOISE * prices.abs()
    same = (earlier * scale - prices).abs() <= noise
    restored = earlier.where(same, (prices / scale)[rebased & ~same].map(_shortened))
    return prices.mask(rebased, restored)


def on_priced_days(events: Iterable[PriceEvent], traded: pd.Series) -> list[PriceEvent]:
    """Combine the events into one for each day, on the first day from theirs that has a price."""
    by_row: dict[int, list[PriceEvent]] = {}
    for event in sorted(events, key=lambda event: event.date):
        if 0 < (row := traded.index.searchsorted(np.datetime64(event.date))) < len(traded):
            by_row.setdefault(row, []).append(event)
    combined = []
    for row, parts in by_row.items():
        event, (before, price) = reduce(_followed_by, parts), traded.iloc[row - 1 : row + 1]
        event = event._replace(date=traded.index[row].date(), factor=_shortened(event.factor))
        if event.kind in ("roll", "splice"):
            combined.append(event._replace(factor=price / before if before else 1, dividend=0))
        elif (event.factor, event.dividend) != (1, 0):
            combined.append(event)
    return combined


def _followed_by(first: PriceEvent, second: PriceEvent) -> PriceEvent:
    return PriceEvent(
        second.date,
        min(first.kind, second.kind, key=_PRECEDENCE.index),
        f"{first.evidence}, and {second.evidence}",
        first.factor * second.factor,
        first.dividend + second.dividend / first.factor,
    )


def _shortened(quotient: float) -> float:
    """Round to ten digits, so that the last bits of a division never restate a settled day."""
    return float(f"{quotient:.10g}")
