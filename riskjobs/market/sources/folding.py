"""Fold what an instrument's sources delivered into what the store has of it."""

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
    folded,
    is_another_series,
    withdrawn,
    without_misread,
    without_overruled,
)

# More negative prices than this are no slip: the series needs differences.
_MOST_NEGATIVE = 3


def with_delivery(
    book: PriceHistory, delivery: Delivery, loads: Mapping[str, Load], replaced: Mapping[str, Collection[str]]
) -> tuple[PriceHistory, list[Load]]:
    """The book with the new prices in it, and the loads to record.

    `replaced` has, for each URL that is new or has a new query, the sources whose place it takes.
    """
    before, recorded = book, list(delivery.empty)
    for batch in delivery.batches:
        if _is_witness(batch):
            continue
        if batch.loads[0].source in delivery.restated:
            book = _with_rows(book, _without_wrong(book, batch, replaced.get(batch.loads[0].source, ())))
        else:
            book = _with_rows(book, _without_withdrawn(book, batch, loads))
    for batch in delivery.batches:
        earlier, book = book, _with_quotes(book, batch)
        if not _is_witness(batch):
            book = _with_batch(book, batch, bool(delivery.restated))
        # A reply differs with the dates asked for, which is no reason to record a rerun.
        if (
            book is not earlier
            or batch.asked_until is None
            or batch.loads[0].source not in loads
            or delivery.restated
        ):
            recorded += batch.loads
    if not delivery.restated:
        book = _with_stated_rebasing(book)
    if _rows(book) is _rows(before):
        return book, recorded
    first_load = book.accepted.empty or bool(delivery.restated)
    if rules := book.feed.futures:
        book = replace(book, settlements=delivery.with_expiries(book.settlements, book.feed))
        book = replace(book, loaded=_followed_prices(book, rules, first_load))
    elif first_load and (book.loaded["price"] < 0).sum() > _MOST_NEGATIVE:
        prices = book.loaded.set_index("date")["price"]
        price_changes(prices[prices != 0], book.feed.returns, book.name)
    return replace(book, revised=_revised(before, book.loaded)), recorded


def _is_witness(batch: Batch) -> bool:
    return isinstance(batch.source, FurtherSource) and batch.source.witness


def _rows(book: PriceHistory) -> pd.DataFrame:
    return book.settlements if book.feed.futures else book.loaded


def _with_rows(book: PriceHistory, rows: pd.DataFrame) -> PriceHistory:
    if rows is _rows(book):
        return book
    return replace(book, settlements=rows) if book.feed.futures else replace(book, loaded=rows)


def _keys(book: PriceHistory) -> list[str]:
    return ["date", "contract"] if book.feed.futures else ["date"]


def _without_withdrawn(book: PriceHistory, batch: Batch, loads: Mapping[str, Load]) -> pd.DataFrame:
    """The rows without those that their source has taken back. A person's correction stands."""
    rows = _rows(book)
    corrected = [pd.Timestamp(one.date) for one in book.decisions if one.corrected is not None]
    asked = batch.asked_until and batch.asked_until + timedelta(batch.source.shift_days)
    for earlier in (loads[load.source] for load in batch.loads if load.source in loads):
        span = pd.Timestamp(earlier.first_date), pd.Timestamp(min(earlier.last_date, asked or date.max))
        theirs = (rows["source"] == earlier.source) & ~rows["date"].isin(corrected)
        theirs &= rows["date"].between(span[0], pd.Timestamp.max if earlier.early else span[1])
        gone = withdrawn(rows, theirs, batch.rows[batch.rows["source"] == earlier.source], _keys(book))
        rows = rows.drop(gone).reset_index(drop=True) if len(gone) else rows
    return rows


def _without_wrong(book: PriceHistory, batch: Batch, replaced: Collection[str]) -> pd.DataFrame:
    """The rows without what was misread, and without all that a URL gave of what was the wrong series."""
    rows = _rows(book)
    theirs = rows["source"].isin(replaced)
    if is_another_series(rows[theirs], batch.rows, _keys(book), "settle" if book.feed.futures else "price"):
        rows = rows[~theirs]
    return without_misread(rows, batch.rows, [load.source for load in batch.loads])


def _with_quotes(book: PriceHistory, batch: Batch) -> PriceHistory:
    """Keep what each of several sources says, so that one can confirm another."""
    if not book.feed.sources:
        return book
    origin = (book.feed, *book.feed.sources).index(batch.source)
    rows = (
        batch.rows.rename(columns={"settle": "price"})
        if book.feed.futures
        else batch.rows.assign(contract="")
    )
    quotes = folded(
        book.quotes, rows.assign(origin=origin)[book.quotes.columns], ["date", "contract", "origin"]
    )
    return book if quotes is book.quotes else replace(book, quotes=quotes)


def _with_batch(book: PriceHistory, batch: Batch, restated: bool) -> PriceHistory:
    incoming = batch.rows
    if "reference" in incoming and not book.feed.futures:
        follows = incoming.sort_values("date").groupby("source")["date"].shift()
        incoming = incoming.assign(follows=follows.where(incoming["reference"].notna()))
    incoming = _shaped(incoming, _rows(book))
    if not restated:
        incoming = without_overruled(
            incoming, book.overruled_settlements if book.feed.futures else book.revised
        )
    return _with_rows(book, folded(_rows(book), incoming, _keys(book)))


def _shaped(rows: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    rows = rows.reindex(columns=stored.columns).reset_index(drop=True)
    for name, kind in stored.dtypes[stored.dtypes != rows.dtypes].items():
        rows[name] = rows[name].astype(kind)
    return rows


def _with_stated_rebasing(book: PriceHistory) -> PriceHistory:
    """Confirm a proposed rebasing if each of its factors has been stated."""
    stated = [found for rebasing in book.proposal if (found := book.stated(rebasing))]
    if not stated or len(stated) < len(book.proposal):
        return book
    # The provider has also rebased any new days before the action.
    confirmed = [
        rebasing._replace(until=book.loaded["date"][book.loaded["date"] < pd.Timestamp(day)].max().date())
        for rebasing, (day, _) in zip(book.proposal, stated, strict=True)
    ]
    return with_rebasings(book, confirmed, stated[0][1].evidence, "the rule for corporate actions")


def with_rebasings(book: PriceHistory, confirmed: list[Rebasing], reason: str, by: str) -> PriceHistory:
    """Put the prices that the provider has not sent again, and the decisions, on its new basis."""
    given, behind = book.loaded.set_index("date"), unchanged(book.loaded, book.accepted, book.decisions)
    for rebasing in confirmed:
        loaded = rebased(book.loaded, rebasing, behind)
        source = given["source"][pd.Timestamp(rebasing.since)]
        record = rebasing._asdict() | {"number": len(book.rebasings) + 1, "reason": reason, "decided_by": by}
        book = replace(
            book,
            loaded=loaded.assign(
                source=loaded["source"].where(loaded["price"] == book.loaded["price"], source)
            ),
            accepted=rebased(book.accepted, rebasing),
            decisions=tuple(rebased_decision(one, rebasing, given["price"]) for one in book.decisions),
            rebasings=pd.concat(
                [book.rebasings, _shaped(pd.DataFrame([record]), book.rebasings)], ignore_index=True
            ),
        )
    return book


def _followed_prices(book: PriceHistory, rules: Futures, first_load: bool) -> pd.DataFrame:
    rows = book.settlements
    if rules.activity and not (rows[rules.activity] > 0).any():
        raise InputError(
            f'roll = "{rules.roll}" needs a column of {rules.activity.replace("_", " ")}, and the files have '
            'none. Add it, or set roll = "expiry-month"'
        )
    series = continuous(rows, rules, book.feed.returns, book.name) if first_load else followed(rows, rules)
    prices = series.reset_index().merge(rows[["date", "contract", "source"]], on=["date", "contract"])
    prices = _shaped(prices[["date", "price", "source"]].assign(doubt=""), book.loaded)
    return folded(book.loaded[book.loaded["date"].isin(series.index)], prices, ["date"])


def _revised(book: PriceHistory, loaded: pd.DataFrame) -> pd.DataFrame:
    """What the store will say of revisions once `loaded` is in it, so that a rerun finds nothing to add."""
    columns = ["date", "price", "source"]
    only_added = all(
        np.array_equal(loaded[name].to_numpy()[: len(book.loaded)], book.loaded[name].to_numpy())
        for name in ("date", "price")
    )
    if only_added or book.loaded.empty:
        return book.revised
    current = loaded[columns].rename(columns={"price": "new_price", "source": "new_source"})
    both = pd.concat([book.revised[columns], book.loaded[columns]]).merge(current, on="date")
    return both[both["price"] != both["new_price"]]
