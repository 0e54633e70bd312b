"""An instrument's prices and their screening, as rows for the store."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, fields, replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from riskjobs.jobs.prices.advice import with_advice
from riskjobs.market.history import PriceHistory
from riskjobs.market.quality.decisions import Decision
from riskjobs.market.quality.results import Adjustment, Finding, HeldPrice, Screened, Severity
from riskjobs.market.quality.screening import FUTURE
from riskjobs.market.sources.batches import Load
from riskjobs.store.access import Writer
from riskjobs.store.rows import Rows, as_arrow

# The store's exact prices have 20 digits before the point.
_LARGEST = 1e20


class SourceFault(NamedTuple):
    """A fault of a file (`load`) or of a URL (`download`)."""

    kind: str
    severity: Severity
    message: str


def loaded_rows(history: PriceHistory, before: PriceHistory | None = None) -> Iterator[Rows]:
    """What the sources gave, where it is not as it was `before`."""
    if before is None or history.loaded is not before.loaded:
        rows = _replacing("prices", history.name, history.loaded, before and before.loaded)
        yield replace(rows, frame=rows.frame.assign(future=rows.frame["doubt"] == FUTURE))
    if before is None or history.settlements is not before.settlements:
        yield _replacing("settlements", history.name, history.settlements, before and before.settlements)
    for table in ("quotes", "actions", "rebasings"):
        if before is None or getattr(history, table) is not getattr(before, table):
            yield Rows.at(table, getattr(history, table), instrument=history.name)


def _replacing(table: str, name: str, rows: pd.DataFrame, stored: pd.DataFrame | None) -> Rows:
    """`rows` in place of those `stored`. Most nights only add a day, and the store need compare no others."""
    if stored is not None and _only_adds_days(rows, stored):
        added = rows.iloc[len(stored) :].assign(instrument=name)
        return Rows(table, added, added[["instrument", "date"]])
    return Rows.at(table, rows, instrument=name)


def _only_adds_days(rows: pd.DataFrame, stored: pd.DataFrame) -> bool:
    if stored.empty or rows.empty:
        return stored.empty and rows.empty and "date" in rows
    if len(rows) < len(stored) or set(rows.columns) != set(stored.columns):
        return False
    new, old = as_arrow(rows).slice(0, len(stored)), as_arrow(stored)
    later = rows["date"].to_numpy()[len(stored) :] > stored["date"].to_numpy().max()
    return later.all() and all(
        new[name].null_count == old[name].null_count == len(old) or new[name].equals(old[name])
        for name in old.column_names
    )


def decision_rows(name: str, decisions: Iterable[Decision]) -> Rows:
    """All of an instrument's decisions. Of two on one price, the later one counts."""
    now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    latest = {(one.date, one.contract): replace(one, decided_at=one.decided_at or now) for one in decisions}
    return Rows.at("decisions", _frame(latest.values(), Decision), instrument=name)


def screening_rows(
    history: PriceHistory,
    screened: Screened,
    faults: Sequence[SourceFault],
    before: PriceHistory | None = None,
) -> Iterator[Rows]:
    """Yield the rows of a screening. `before` is the history as the store has it, if that is known."""
    for table, rows, stored in (
        ("series", screened.series.reset_index(), before and before.accepted),
        ("accepted_settlements", screened.settlements, before and before.accepted_settlements),
    ):
        yield exact(_replacing(table, history.name, rows, stored), "traded")
    events = Rows.at("price_events", pd.DataFrame(screened.events), instrument=history.name)
    yield exact(events, "factor", "dividend")
    yield Rows.at("held_prices", _held(history, screened.held), instrument=history.name)
    yield Rows.at("adjustments", _frame(screened.adjustments, Adjustment), instrument=history.name)
    yield finding_rows(history, faults, screened.findings)


def load_rows(loads: Mapping[str, Sequence[Load]]) -> list[Rows]:
    """The `loads` of each instrument, in place of the earlier ones of their sources."""
    rows = pd.DataFrame([vars(load) | {"instrument": name} for name in loads for load in loads[name]])
    return [Rows("loads", rows, rows[["instrument", "source"]])] if len(rows) else []


def exact(rows: Rows, *columns: str) -> Rows:
    """Give the store these floats as their shortest text, which it turns into decimals with no error."""
    if rows.frame.empty:
        return rows
    numbers = {name: rows.frame[name].astype(float) for name in columns}
    texts = {
        name: pd.array(pa.array(values.where(values.abs() < _LARGEST)).cast(pa.string()), "str")
        for name, values in numbers.items()
    }
    return replace(rows, frame=rows.frame.assign(**texts))


def _held(history: PriceHistory, held: Sequence[HeldPrice]) -> pd.DataFrame:
    worded = (replace(each, reason=with_advice(history.name, each.reason, each.choices)) for each in held)
    if not held:
        return pd.DataFrame()
    expiries = history.settlements[["date", "contract", "expiry"]]
    return _frame(worded, HeldPrice).drop(columns="asks").merge(expiries, "left", ["date", "contract"])


def finding_rows(
    history: PriceHistory, faults: Sequence[SourceFault], findings: Sequence[Finding] = ()
) -> Rows:
    """Return the findings as rows.

    A URL that fails is an obstacle only on the days that have no price yet.
    """
    lacking = None
    if any(fault.kind == "download" for fault in faults):
        arrived = history.loaded["date"][history.loaded["doubt"] != FUTURE]
        lacking = history.calendar.next_day(arrived.max().date()) if len(arrived) else None
    dated = [Finding(lacking if fault.kind == "download" else None, *fault) for fault in faults]
    worded = (
        replace(each, message=with_advice(history.name, each.message, each.choices), choices=None)
        for each in findings
    )
    return Rows.at("findings", _frame(dict.fromkeys([*dated, *worded]), Finding), instrument=history.name)


def _frame(items: Iterable[Any], kind: type) -> pd.DataFrame:
    if not (records := list(map(asdict, items))):
        return pd.DataFrame()
    rows = pd.DataFrame(records, columns=[field.name for field in fields(kind) if field.name != "choices"])
    return rows.astype({"date": "datetime64[us]"})


def merge_together(store: Writer, results: Iterable[Rows]) -> None:
    """Merge the rows with one merge for each table, since a merge costs the same for one instrument as
    for all.
    """
    tables = defaultdict(list)
    for rows in results:
        tables[rows.table].append(rows)
    for table, parts in tables.items():
        frames = [part.frame for part in parts if len(part.frame)]
        scope = pd.concat(part.scope for part in parts)
        store.merge(Rows(table, pd.concat(frames) if frames else pd.DataFrame(), scope))
