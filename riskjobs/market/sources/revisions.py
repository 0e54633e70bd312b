"""Fold a batch into the prices already loaded. A shorter file deletes nothing."""

import pandas as pd

from riskjobs.market.quality.decisions import figure
from riskjobs.market.quality.screening import Finding

# A change of `shift_days` or `timezone` moves the ends by a day.
_SLACK = pd.Timedelta(days=1)


def folded(stored: pd.DataFrame, batch: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """`stored` with the rows of `batch` that are new or differ, or `stored` itself if there are none."""
    if stored.empty:
        return batch.sort_values(keys, ignore_index=True)
    at = stored.set_index(keys).index.get_indexer(batch.set_index(keys).index)
    differs = at < 0
    for column in set(batch.columns) - {*keys, "source"}:
        new, old = batch[column], stored[column]
        if column == "doubt":  # it names line numbers, which move from one download to the next
            new, old = new == "", old == ""
        differs |= new.to_numpy() != old.to_numpy()[at]
    if not differs.any():
        return stored
    rows = pd.concat([stored.drop(stored.index[at[differs & (at >= 0)]]), batch[differs]])
    return rows.sort_values(keys, ignore_index=True)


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
    keys = ["date", "price", "source"]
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
