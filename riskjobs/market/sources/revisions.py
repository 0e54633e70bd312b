"""Merge a batch into the prices already loaded."""

import numpy as np
import pandas as pd

from riskjobs.market.quality.decisions import figure
from riskjobs.market.quality.results import Finding

# A change of `shift_days` or `timezone` moves the ends by a day.
_SLACK = pd.Timedelta(days=1)
_ESSENTIAL = {"price", "doubt", "settle", "expiry"}
_ALIKE = 0.002


def merged(stored: pd.DataFrame, batch: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return `stored` with the rows of `batch` that are new or differ, or `stored` itself if there are none.

    A row that repeats a price adds what it knows beside it, such as the day's high, and takes nothing away.
    """
    if stored.empty:
        return batch.sort_values(keys, ignore_index=True)
    at = stored.set_index(keys).index.get_indexer(batch.set_index(keys).index)
    differs = at < 0
    for column in _ESSENTIAL.intersection(batch.columns):
        new, old = batch[column], stored[column]
        if column == "doubt":  # it names line numbers, which move from one download to the next
            new, old = new == "", old == ""
        differs |= new.to_numpy() != old.to_numpy()[at]
    for column in set(batch.columns) - {*keys, *_ESSENTIAL, "source"}:
        known = np.flatnonzero(~differs & batch[column].notna().to_numpy())
        news = known[batch[column].to_numpy()[known] != stored[column].to_numpy()[at[known]]]
        if len(news):
            values = stored[column].copy()
            values.iloc[at[news]] = batch[column].to_numpy()[news]
            stored = stored.assign(**{column: values})
    if not differs.any():
        return stored
    if len(revised := at[differs & (at >= 0)]):
        stored = stored.drop(stored.index[revised])
    return pd.concat([stored, batch[differs]]).sort_values(keys, ignore_index=True)


def withdrawn(stored: pd.DataFrame, theirs: pd.Series, given: pd.DataFrame, keys: list[str]) -> pd.Index:
    """Which of `theirs`, the rows of a source's last reading, it has taken back by the rows now `given`.

    Days before its first and contracts that have expired have only dropped out of its window. If it lacks
    more prices than it repeats, it is cut short or is another file of the same name, and takes nothing back.
    """
    price = "settle" if "contract" in keys else "price"
    lacking = stored[theirs & (stored["date"] >= given["date"].min())]
    lacking = lacking[~lacking.set_index(keys).index.isin(given.set_index(keys).index)]
    if "contract" in keys:
        lacking = lacking[
            lacking["contract"].isin(given["contract"]) | (lacking["expiry"] > given["date"].max())
        ]
    if lacking.empty:
        return lacking.index
    repeated = len(given.merge(stored, on=[*keys, price])) + given[price].isin(lacking[price]).sum()
    return lacking.index if repeated >= len(lacking) else lacking.index[:0]


def is_another_series(stored: pd.DataFrame, batch: pd.DataFrame, keys: list[str], price: str) -> bool:
    """Whether most of the prices that both have for the same days are unlike."""
    days = stored[stored["date"].isin(batch["date"])]
    both = days[[*keys, price]].merge(batch[[*keys, price]], on=keys, suffixes=("", "_new"))
    alike = np.isclose(both[price], both[f"{price}_new"], rtol=_ALIKE, atol=0)
    return len(days) > 0 and not 2 * alike.sum() > len(both)


def without_misread(stored: pd.DataFrame, batch: pd.DataFrame, sources: list[str]) -> pd.DataFrame:
    """Withdraw what a source gave under other settings, for the days that it now gives again."""
    span = stored["date"].between(batch["date"].min() - _SLACK, batch["date"].max() + _SLACK)
    return stored[~(span & stored["source"].isin(sources))]


def without_overruled(batch: pd.DataFrame, revised: pd.DataFrame) -> pd.DataFrame:
    """Leave out what this source said before and another has since corrected.

    Otherwise a long file would undo a file of corrections each time a row was added to it.
    """
    overruled = revised[revised["source"] != revised["new_source"]]
    if overruled.empty:
        return batch
    keys = ["date", "contract", "settle", "source"] if "settle" in batch else ["date", "price", "source"]
    return batch[~pd.MultiIndex.from_frame(batch[keys]).isin(pd.MultiIndex.from_frame(overruled[keys]))]


def revision_findings(revised: pd.DataFrame) -> list[Finding]:
    if revised.empty:
        return []
    last, count = revised.iloc[-1], revised["date"].nunique()
    message = (
        f"{last['new_source']} revised the price of {last['date']:%Y-%m-%d} from {figure(last['price'])} to "
        f"{figure(last['new_price'])}."
        + (f" In all, {count:,} prices have been revised." if count > 1 else "")
    )
    return [Finding(last["date"].date(), "revision", "note", message)]
