"""Read from the store what a night's report shows, as it stood when that night was stored."""

from collections.abc import Collection, Iterator, Set
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import ValidationError

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.portfolios.books import Books
from riskjobs.jobs.subjects import market_of
from riskjobs.models.series import Windows
from riskjobs.report import downloads
from riskjobs.report.data.results import Results
from riskjobs.resources import resource
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader
from riskjobs.store.database import Store

# Any other file of `sql/queries/report` is read unasked, with the table `subjects` as its only parameter.
_READ_APART = {"earlier_settings", "nights", "runs", "subjects", "unused", "windows"}
# A query is known by its file's name, whichever subfolder holds it.
_FOLDERS = {path.stem: path.parent.name for path in (resource("sql") / "queries/report").glob("*/*.sql")}
_QUERIES = _FOLDERS.keys() - _READ_APART
# A large night is read in parts: without the first of these for its overview and email, and without the
# second for each chunk of its subjects' pages. Its downloads and accounts' pages need little but the second.
_OF_SUBJECT_PAGES = {
    *("contributions", "copula_pairs", "copulas", "diagnostics", "diversification", "dynamics"),
    *("margin_backtests", "margin_history", "parameters", "portfolios", "validations"),
    "desk_holdings",
}
_OF_OTHER_PAGES = {
    *("account_backtests", "account_corrections", "account_margins", "account_problems", "accounts"),
    *("account_validations", "assumed_trades", "corrections", "feeds", "house_stress", "limit_breaches"),
    *("loads", "maturity_margins", "members", "missed_nights", "overdue_losses", "positions"),
    *("calls", "cash_days", "postings", "default_fund", "fund_contributions", "negative_equity"),
    *("greeks", "smiles", "balances", "cash_entries", "break_decisions", "house_trend"),
}
_NOT_OF_THE_OVERVIEW = {"account_backtests", "account_margins", "negative_equity", "positions", "postings"}
_OF_TABLES = _OF_OTHER_PAGES - {"feeds", "loads", "house_trend"} | {"forecasts", *downloads.QUERIES.values()}
WHOLE_UP_TO = 20


def read_results(store: Store, night: date | None, run: int | None = None) -> Results:
    """Read the results of the latest night and its latest run, unless others are named. See `has_pages`."""
    with store.reading() as reader:
        return read_overview(store, reader, read_subjects(reader, read_runs(reader, night, run)))


def has_pages(results: Results) -> bool:
    """Whether all that the pages show is read at once. If not, see `read_chunk` and `read_tables`."""
    return len(results.tables["subjects"]) <= WHOLE_UP_TO


def read_runs(reader: Reader, night: date | None, run: int | None) -> pa.Table:
    """Read the versions of a night up to `run`, latest first. The reader is left at that run."""
    night, run = _resolved(reader, night, run)
    reader.rewind(run)
    return _table(reader, "runs", night=night)


def read_subjects(reader: Reader, runs: pa.Table) -> Results:
    """Read only the night's settings and its subjects, and note the queries that cannot have rows."""
    night, run, text = (runs[name][0].as_py() for name in ("as_of", "run", "settings"))
    try:
        settings = Settings.recorded(text, night)
    except ValidationError as error:
        cause = error.errors()[0]["msg"]
        raise RiskjobsError(f"the settings stored with run {run} can no longer be read: {cause}") from None
    level, horizon = settings.risk.headline
    subjects = _table(
        reader, "subjects", night=night, level=level, horizon=horizon, days=settings.report.chart_days
    )
    unused = set(reader.value("report/run/unused"))
    if "portfolio" not in subjects["kind"].to_pylist():
        unused |= {query for query in _QUERIES if _FOLDERS[query] == "portfolios"}
    empty = dict.fromkeys(unused, pa.table({}))
    return Results(night, settings, {"runs": runs, "subjects": subjects, **empty}, {})


def read_overview(store: Store, reader: Reader, night: Results) -> Results:
    """Add what the overview and the email show to the `night`'s subjects, and for a small night all else."""
    subjects, whole = night.tables["subjects"], has_pages(night)
    queries = _QUERIES if whole else _QUERIES - _OF_SUBJECT_PAGES - _NOT_OF_THE_OVERVIEW
    tables = _tables(reader, night, queries, subjects if whole else _in_brief(subjects)) | _clearing(
        reader, night
    )
    return Results(
        night.night,
        night.settings,
        {**night.tables, **tables},
        dict(_windows(reader, subjects, night)) if whole else {},
        _earlier_settings(reader, night),
        read_tracks=None if whole else partial(_tracks, store, night),
    )


def read_chunk(reader: Reader, night: Results, names: Collection[str]) -> Results:
    """Read the tables for the pages of some of the `night`'s subjects."""
    reader.rewind(night.run.run)
    subjects = _named(night, names)
    chunk = night.of_chunk(names, _tables(reader, night, _QUERIES - _OF_OTHER_PAGES, subjects))
    return replace(chunk, windows=dict(_windows(reader, subjects, night)))


def read_tables(reader: Reader, night: Results) -> Results:
    """Read the tables for the downloads and the accounts' pages."""
    reader.rewind(night.run.run)
    tables = _tables(reader, night, _OF_TABLES, _in_brief(night.tables["subjects"]))
    return night.of_chunk((), tables | _clearing(reader, night))


def _tracks(store: Store, night: Results, names: Collection[str]) -> Results:
    with store.reading() as reader:
        reader.rewind(night.run.run)
        return night.of_chunk(
            names, _tables(reader, night, {"track", "desk_track", "desks"}, _named(night, names))
        )


def _named(night: Results, names: Collection[str]) -> pa.Table:
    every = night.tables["subjects"]
    return every.filter(pc.is_in(every["instrument"], pa.array(list(names), pa.string())))


def _in_brief(subjects: pa.Table) -> pa.Table:
    """The subjects, marked so that the queries give only the last days and the published model."""
    brief = subjects.drop_columns(["since", "every_model"]).append_column("since", subjects["lately"])
    return brief.append_column("every_model", pa.repeat(False, len(subjects)))


def _tables(reader: Reader, night: Results, queries: Set[str], subjects: pa.Table) -> dict[str, pa.Table]:
    return {name: _table(reader, name, subjects=subjects) for name in sorted(queries - night.tables.keys())}


def _clearing(reader: Reader, night: Results) -> dict[str, pa.Table]:
    return {"clearing": reader.arrow("margin/published", night=night.night)}


def _table(reader: Reader, query: str, **parameters: Any) -> pa.Table:
    return reader.arrow(f"report/{_FOLDERS[query]}/{query}", **parameters)


def _earlier_settings(reader: Reader, night: Results) -> Settings | None:
    stored = reader.mapping("report/run/earlier_settings", night=night.night)
    with suppress(ValidationError):
        return next((Settings.recorded(text, day) for day, text in stored.items()), None)
    return None


def _resolved(reader: Reader, night: date | None, run: int | None) -> tuple[date, int]:
    nights: dict[int, date] = reader.mapping("report/run/nights")
    if not nights:
        raise InputError("no night has been run in this workspace yet; start with `riskjobs run`")
    night = night or nights.get(run or 0) or max(nights.values())
    runs = [number for number, day in nights.items() if day == night]
    if not runs:
        nearest = min(nights.values(), key=lambda day: abs(day - night))
        raise InputError(
            f"no night was run as of {night}; the nearest is {nearest}. `riskjobs run --as-of` runs one"
        )
    if run is not None and run not in runs:
        raise InputError(f"run {run} is not a run of {night}; choose from: {', '.join(map(str, runs))}")
    return night, run or max(runs)


def _windows(reader: Reader, subjects: pa.Table, night: Results) -> Iterator[tuple[str, np.ndarray]]:
    found = reader.read("report/models/windows", subjects=subjects)
    for name, returns in zip(found["instrument"], found["returns"], strict=True):
        if name in night.settings.instruments:
            yield name, np.array(returns, float)
    # A portfolio's returns are not stored: they are history replayed on the night's weights. For those of the
    # holdings files, which may be many and large, that is more work than a tail plot is worth.
    stated = found[found["instrument"].isin(list(night.settings.portfolios))]
    if len(stated):
        books = Books.stored(reader, night.settings, night.night)
        names = books.groups.keys() & stated["instrument"]
        books = books.with_history(reader, names, night.night)
        assets = sorted({asset for name in names for asset in books.ingredients(name)})
        market = market_of(reader.read("prices/history/accepted", instruments=assets))
        for row in stated[stated["instrument"].isin(list(books.groups))].itertuples():
            series = books.book(row.instrument, market, night.night).series
            yield row.instrument, Windows.last(series, min(row.n, len(series))).returns[0]
