"""Merge what an instrument's sources delivered into its stored history."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.futures.series import Futures, continuous, followed
from riskjobs.market.history import PriceHistory
from riskjobs.market.returns import price_changes
from riskjobs.market.sources.batches import Batch, Delivery, Load
from riskjobs.market.sources.feed import FurtherSource
from riskjobs.market.sources.rebasing import Rebasing, rebased, rebased_decision, unchanged
from riskjobs.market.sources.revisions import (
    is_another_series,
    merged,
    withdrawn,
    without_misread,
    without_overruled,
)

# More negative prices than this are no typo: the series needs differences.
_MOST_NEGATIVE = 3


def with_delivery(
    history: PriceHistory,
    delivery: Delivery,
    loads: Mapping[str, Load],
    replaced: Mapping[str, Collection[str]],
) -> tuple[PriceHistory, list[Load]]:
    """Return the history with the new prices in it, and the loads to record.

    `replaced` has, for each URL that is new or has a new query, the sources whose place it takes.
    """
    before, recorded = history, list(delivery.empty)
    for batch in delivery.batches:
        if _is_witness(batch):
            continue
        if batch.loads[0].source in delivery.restated:
            history = _with_rows(
                history, _without_wrong(history, batch, replaced.get(batch.loads[0].source, ()))
            )
        else:
            history = _with_rows(history, _without_withdrawn(history, batch, loads))
    for batch in delivery.batches:
        earlier, history = history, _with_quotes(history, batch)
        if not _is_witness(batch):
            history = _with_batch(history, batch, bool(delivery.restated))
        if history is not earlier or batch.is_news(loads) or delivery.restated:
            recorded += batch.loads
    if not delivery.restated:
        history = _with_stated_rebasing(history)
    if _rows(history) is _rows(before):
        return history, recorded
    first_load = history.accepted.empty or bool(delivery.restated)
    if rules := history.feed.futures:
        history = replace(history, settlements=delivery.with_expiries(history.settlements, history.feed))
        history = replace(history, loaded=_followed_prices(history, rules, first_load))
    elif first_load and (history.loaded["price"] < 0).sum() > _MOST_NEGATIVE:
        prices = history.loaded.set_index("date")["price"]
        price_changes(prices[prices != 0], history.feed.returns, history.name)
    return replace(history, revised=_revised(before, history.loaded)), recorded


def _is_witness(batch: Batch) -> bool:
    return isinstance(batch.source, FurtherSource) and batch.source.witness


def _rows(history: PriceHistory) -> pd.DataFrame:
    return history.settlements if history.feed.futures else history.loaded


def _with_rows(history: PriceHistory, rows: pd.DataFrame) -> PriceHistory:
    if rows is _rows(history):
        return history
    return replace(history, settlements=rows) if history.feed.futures else replace(history, loaded=rows)


def _keys(history: PriceHistory) -> list[str]:
    return ["date", "contract"] if history.feed.futures else ["date"]


def _without_withdrawn(history: PriceHistory, batch: Batch, loads: Mapping[str, Load]) -> pd.DataFrame:
    """The rows without those that their source has taken back. A person's correction is kept."""
    rows = _rows(history)
    corrected = [pd.Timestamp(one.date) for one in history.decisions if one.corrected is not None]
    asked = batch.asked_until and batch.asked_until + timedelta(batch.source.shift_days)
    for earlier in (loads[load.source] for load in batch.loads if load.source in loads):
        span = pd.Timestamp(earlier.first_date), pd.Timestamp(min(earlier.last_date, asked or date.max))
        theirs = (rows["source"] == earlier.source) & ~rows["date"].isin(corrected)
        theirs &= rows["date"].between(span[0], pd.Timestamp.max if earlier.early else span[1])
        gone = withdrawn(rows, theirs, batch.rows[batch.rows["source"] == earlier.source], _keys(history))
        rows = rows.drop(gone).reset_index(drop=True) if len(gone) else rows
    return rows


def _without_wrong(history: PriceHistory, batch: Batch, replaced: Collection[str]) -> pd.DataFrame:
    """The rows without what was misread, and without all that a URL gave of what was the wrong series."""
    rows = _rows(history)
    theirs = rows["source"].isin(replaced)
    if is_another_series(
        rows[theirs], batch.rows, _keys(history), "settle" if history.feed.futures else "price"
    ):
        rows = rows[~theirs]
    return without_misread(rows, batch.rows, [load.source for load in batch.loads])


def _with_quotes(history: PriceHistory, batch: Batch) -> PriceHistory:
    """Keep what each of several sources says, so that one can confirm another."""
    if not history.feed.sources:
        return history
    origin = (history.feed, *history.feed.sources).index(batch.source)
    rows = (
        batch.rows.rename(columns={"settle": "price"})
        if history.feed.futures
        else batch.rows.assign(contract="")
    )
    quotes = merged(
        history.quotes, rows.assign(origin=origin)[history.quotes.columns], ["date", "contract", "origin"]
    )
    return history if quotes is history.quotes else replace(history, quotes=quotes)


def _with_batch(history: PriceHistory, batch: Batch, restated: bool) -> PriceHistory:
    incoming = _shaped(batch.rows, _rows(history))
    if not restated:
        incoming = without_overruled(
            incoming, history.overruled_settlements if history.feed.futures else history.revised
        )
    return _with_rows(history, merged(_rows(history), incoming, _keys(history)))


def _shaped(rows: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    rows = rows.reindex(columns=stored.columns).reset_index(drop=True)
    for name, kind in stored.dtypes[stored.dtypes != rows.dtypes].items():
        rows[name] = rows[name].astype(kind)
    return rows


def _with_stated_rebasing(history: PriceHistory) -> PriceHistory:
    """Confirm a proposed rebasing if each of its factors has been stated."""
    stated = [found for rebasing in history.proposal if (found := history.stated(rebasing))]
    if not stated or len(stated) < len(history.proposal):
        return history
    # The provider has also rebased any new days before the action.
    confirmed = [
        rebasing._replace(
            until=history.loaded["date"][history.loaded["date"] < pd.Timestamp(day)].max().date()
        )
        for rebasing, (day, _) in zip(history.proposal, stated, strict=True)
    ]
    return with_rebasings(history, confirmed, stated[0][1].evidence, "the rule for corporate actions")


def with_rebasings(history: PriceHistory, confirmed: list[Rebasing], reason: str, by: str) -> PriceHistory:
    """Put the prices that the provider has not sent again, and the decisions, on its new basis."""
    given, behind = (
        history.loaded.set_index("date"),
        unchanged(history.loaded, history.accepted, history.decisions),
    )
    for rebasing in confirmed:
        loaded = rebased(history.loaded, rebasing, behind)
        source = given["source"][pd.Timestamp(rebasing.since)]
        record = rebasing._asdict() | {
            "number": len(history.rebasings) + 1,
            "reason": reason,
            "decided_by": by,
        }
        history = replace(
            history,
            loaded=loaded.assign(
                source=loaded["source"].where(loaded["price"] == history.loaded["price"], source)
            ),
            accepted=rebased(history.accepted, rebasing),
            decisions=tuple(rebased_decision(one, rebasing, given["price"]) for one in history.decisions),
            rebasings=pd.concat(
                [history.rebasings, _shaped(pd.DataFrame([record]), history.rebasings)], ignore_index=True
            ),
        )
    return history


def _followed_prices(history: PriceHistory, rules: Futures, first_load: bool) -> pd.DataFrame:
    rows = history.settlements
    if rules.activity and not (rows[rules.activity] > 0).any():
        raise InputError(
            f'roll = "{rules.roll}" needs a column of {rules.activity.replace("_", " ")}, and the files have '
            'none. Add it, or set roll = "expiry-month"'
        )
    series = (
        continuous(rows, rules, history.feed.returns, history.name) if first_load else followed(rows, rules)
    )
    prices = series.reset_index().merge(rows[["date", "contract", "source"]], on=["date", "contract"])
    prices = _shaped(prices[["date", "price", "source"]].assign(doubt=""), history.loaded)
    return merged(history.loaded[history.loaded["date"].isin(series.index)], prices, ["date"])


def _revised(history: PriceHistory, loaded: pd.DataFrame) -> pd.DataFrame:
    """What the store will say of revisions once `loaded` is in it, so that a rerun finds nothing to add."""
    columns = ["date", "price", "source"]
    only_added = all(
        np.array_equal(loaded[name].to_numpy()[: len(history.loaded)], history.loaded[name].to_numpy())
        for name in ("date", "price")
    )
    if only_added or history.loaded.empty:
        return history.revised
    current = loaded[columns].rename(columns={"price": "new_price", "source": "new_source"})
    both = pd.concat([history.revised[columns], history.loaded[columns]]).merge(current, on="date")
    return both[both["price"] != both["new_price"]]
