"""The result of the query ledger/traded as one exact series for each instrument and maturity."""

from decimal import Decimal
from itertools import groupby

import pyarrow as pa

from riskjobs.margin.ledger.events.registry import PRICE_EVENTS
from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.market.calendars.dates import as_dates


def traded_series(rows: pa.Table) -> dict[PriceSource, PriceSeries]:
    """Each series' rows must be together, and oldest first."""
    days = as_dates(rows["date"].to_numpy())
    instruments, maturities, prices, lows, highs, events = (
        rows[name].to_numpy().tolist() for name in ("instrument", "maturity", "price", "low", "high", "event")
    )
    found, end = {}, 0
    for source, same in groupby(zip(instruments, maturities, strict=True)):
        span = range(end, end := end + len(list(same)))
        ranges = {days[at]: (Decimal(lows[at]), Decimal(highs[at])) for at in span if lows[at] and highs[at]}
        found[PriceSource(*source)] = PriceSeries(
            days[span.start : end],
            list(map(Decimal, prices[span.start : end])),
            events={
                days[at]: PRICE_EVENTS[events[at]](rows["factor"][at].as_py(), rows["dividend"][at].as_py())
                for at in span
                if events[at]
            },
            ranges={day: ends for day, ends in ranges.items() if all(ends)},
        )
    return found
