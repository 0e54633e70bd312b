"""Accepted prices, put back into the units in which they were traded."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd

from riskjobs.margin.ledger.prices import Settlements
from riskjobs.market.calendars.dates import as_dates
from riskjobs.market.returns import ReturnKind

NextDay = Callable[[date], date]


def plain_settlements(
    known: pd.DataFrame,
    kind: ReturnKind,
    rebasings: Sequence[tuple[date, float]],
    held: dict[date, float],
    next_day: NextDay,
    fault: str,
) -> Settlements:
    """`known` has `price` and `change`. Each of the `rebasings` multiplied the prices up to a day."""
    if known.empty:
        return Settlements(fault=fault)
    moments = known.index.to_numpy().astype("datetime64[D]")
    days, prices, changes = as_dates(moments), known["price"].to_numpy(float), known["change"].to_numpy(float)
    # The previous price that each change runs from. Across a splice, which has no change, nothing is gained.
    opening = np.where(
        np.isnan(changes), prices, prices * np.exp(-changes / 100) if kind == "log" else prices - changes
    )
    scale = np.ones(len(days))
    for until, factor in rebasings:
        scale[moments <= np.datetime64(until)] *= factor
    previous, opening, traded = (prices / scale)[:-1], (opening / scale)[1:], prices / scale
    adjusted = np.flatnonzero(~np.isclose(opening, previous, 1e-7, 1e-9) & (previous != 0))
    factors = {days[at + 1]: Decimal(f"{opening[at] / previous[at]:.10g}") for at in adjusted}
    until = max((until for until, _ in rebasings), default=date.min)
    shown = [float(f"{price:.10g}") for price in traded] if rebasings else prices.tolist()
    due = _due(days[-1], held, next_day)
    return Settlements(days, shown, factors, due, fault, held, until, days, next_day)


def maturity_settlements(
    rows: pd.DataFrame,
    market_days: Sequence[date],
    factors: dict[date, Decimal],
    held: dict[date, float],
    next_day: NextDay,
    fault: str,
) -> Settlements:
    """`rows` have one maturity's `date` and `settle`. On `market_days`, some maturity settled."""
    days = rows["date"].dt.date.tolist()
    later = bisect_right(market_days, days[-1])
    due = _due(days[-1], held, (lambda _: market_days[later]) if later < len(market_days) else next_day)
    fault = fault or f"its last is of {days[-1]}; add the row to a file of prices"
    own = {day: factor for day, factor in factors.items() if day in days}
    prices = rows["settle"].tolist()
    return Settlements(days, prices, own, due, fault, held, market_days=market_days, next_day=next_day)


def _due(last: date, held: dict[date, float], next_day: NextDay) -> date:
    return min([next_day(last), *(day for day in held if day > last)])
