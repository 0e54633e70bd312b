"""Read instruments' price histories from the store."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from riskjobs.market.history import PriceHistory
from riskjobs.market.quality.decisions import Decision
from riskjobs.market.sources.feed import Feed
from riskjobs.store.access import Reader, Row

_FRAMES = [field.name for field in fields(PriceHistory) if field.type is pd.DataFrame]


def price_histories(store: Reader, feeds: Mapping[str, Feed]) -> list[PriceHistory]:
    names = list(feeds)
    decisions = by_instrument(store, Decision, "prices/decisions", names)
    frames = {
        query: _frames(store.read(f"prices/history/{query}", instruments=names), names) for query in _FRAMES
    }
    return [
        PriceHistory(name, feed, tuple(decisions[name]), **{query: frames[query][name] for query in _FRAMES})
        for name, feed in feeds.items()
    ]


def by_instrument(
    store: Reader, kind: type[Row], query: str, names: Sequence[str], **parameters: Any
) -> dict[str, list[Row]]:
    """Read the rows of each of these instruments, as a `kind` whose fields are the other columns."""
    found: dict[str, list[Row]] = {name: [] for name in names}
    for row in store.rows(dict[str, Any], query, instruments=names, **parameters) if names else ():
        found[row.pop("instrument")].append(kind(**row))
    return found


def _frames(rows: pd.DataFrame, names: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Split rows by instrument. Each query keeps an instrument's rows together, so a slice has them all."""
    spans = {name: slice(at[0], at[-1] + 1) for name, at in rows.groupby("instrument").indices.items()}
    rows = rows.drop(columns="instrument")
    rows = rows.astype(dict.fromkeys(rows.select_dtypes("datetime").columns, "datetime64[us]"))
    return {name: rows.iloc[spans.get(name, slice(0))].reset_index(drop=True) for name in names}
