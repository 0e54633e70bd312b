"""Read from the store what a night's report shows, as it stood when that night was stored."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import ValidationError

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.portfolios.books import Books
from riskjobs.jobs.subjects import market_of
from riskjobs.models.series import Windows
from riskjobs.report.data.results import Results
from riskjobs.resources import resource
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader
from riskjobs.store.database import Store

# Any other file of `sql/queries/report` is read unasked, with the table `subjects` as its only parameter.
_READ_APART = {"earlier_settings", "nights", "runs", "subjects", "windows"}
# A query is known by its file's name, whichever subfolder holds it.
_FOLDERS = {path.stem: path.parent.name for path in (resource("sql") / "queries/report").glob("*/*.sql")}
_QUERIES = sorted(_FOLDERS.keys() - _READ_APART)
# A large night is read in parts: without the first of these for its overview and email, and without the
# second for each chunk of its subjects' pages.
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
WHOLE_UP_TO = 20


def read_results(store: Store, night: date | None, run: int | None = None) -> Results:
    """Read the results of the latest night and its latest run, unless others are named. See `has_pages`."""
    with store.reading() as reader:
        results = _with_tables(reader, read_subjects(reader, night, run))
    return results if has_pages(results) else replace(results, read_chunk=partial(_chunk_of, store, results))


def has_pages(results: Results) -> bool:
    """Whether all that the subjects' pages show is read with the rest. If not, `read_chunk` reads it."""
    return len(results.tables["subjects"]) <= WHOLE_UP_TO


def read_subjects(reader: Reader, night: date | None, run: int | None) -> Results:
    """Read only the tables `runs` and `subjects`. The reader is left at that run."""
    night, run = _resolved(reader, night, run)
    reader.rewind(run)
    return _subjects(reader, night, _table(reader, "runs", night=night))


def read_chunk(reader: Reader, night: Results, names: Collection[str]) -> Results:
    """Read the tables for the pages of some of the `night`'s subjects."""
    reader.rewind(night.run.run)
    every = night.tables["subjects"]
    subjects = every[every["instrument"].isin(names)]
    tables = {
        name: _table(reader, name, subjects=subjects) for name in _QUERIES if name not in _OF_OTHER_PAGES
    }
    tables |= {"runs": night.tables["runs"], "subjects": every}
    windows = dict(_windows(reader, subjects, night))
    return Results(night.night, night.settings, tables, windows, chunk=frozenset(names))


def _chunk_of(store: Store, night: Results, names: Collection[str]) -> Results:
    with store.reading() as reader:
        return read_chunk(reader, night, names)


def _with_tables(reader: Reader, night: Results) -> Results:
    subjects, whole = night.tables["subjects"], has_pages(night)
    queries = [name for name in _QUERIES if whole or name not in _OF_SUBJECT_PAGES]
    shown = subjects if whole else subjects.assign(since=subjects["lately"])
    tables = {name: _table(reader, name, subjects=shown) for name in queries}
    tables |= {**night.tables, "clearing": reader.read("margin/published", night=night.night)}
    if not whole:
        published = tables["forecasts"]["instrument"].map(subjects.set_index("instrument")["model"])
        tables["forecasts"] = tables["forecasts"][tables["forecasts"]["model"] == published]
    windows = dict(_windows(reader, subjects, night)) if whole else {}
    return Results(night.night, night.settings, tables, windows, _earlier_settings(reader, subjects))


def _subjects(reader: Reader, night: date, runs: pd.DataFrame) -> Results:
    try:
        settings = Settings.recorded(runs["settings"].iloc[0], night)
    except ValidationError as error:
        run, cause = runs["run"].iloc[0], error.errors()[0]["msg"]
        raise RiskjobsError(f"the settings stored with run {run} can no longer be read: {cause}") from None
    level, horizon = settings.risk.headline
    subjects = _table(
        reader, "subjects", night=night, level=level, horizon=horizon, days=settings.report.chart_days
    )
    return Results(night, settings, {"runs": runs, "subjects": subjects}, {})


def _table(reader: Reader, query: str, **parameters: Any) -> pd.DataFrame:
    """Read a query. Whole numbers stay whole, where pandas would make floats of a column that has a NULL."""
    return reader.arrow(f"report/{_FOLDERS[query]}/{query}", **parameters).to_pandas(
        date_as_object=False,
        use_threads=False,
        types_mapper=lambda kind: pd.Int64Dtype() if pa.types.is_integer(kind) else None,
    )


def _earlier_settings(reader: Reader, subjects: pd.DataFrame) -> Settings | None:
    stored = reader.mapping("report/run/earlier_settings", subjects=subjects)
    with suppress(ValidationError):
        return next((Settings.recorded(text, night) for night, text in stored.items()), None)
    return None


def _resolved(reader: Reader, night: date | None, run: int | None) -> tuple[date, int]:
    nights = reader.read("report/run/nights")
    if nights.empty:
        raise InputError("no night has been run in this workspace yet; start with `riskjobs run`")
    days = nights["as_of"].dt.date
    if night is None:
        named = days[nights["run"] == run]
        night = named.iloc[0] if len(named) else days.max()
    runs = nights.loc[days == night, "run"].tolist()
    if not runs:
        nearest = min(days, key=lambda day: abs(day - night))
        raise InputError(
            f"no night was run as of {night}; the nearest is {nearest}. `riskjobs run --as-of` runs one"
        )
    if run is not None and run not in runs:
        raise InputError(f"run {run} is not a run of {night}; choose from: {', '.join(map(str, runs))}")
    return night, run or max(runs)


def _windows(reader: Reader, subjects: pd.DataFrame, night: Results) -> Iterator[tuple[str, np.ndarray]]:
    found = reader.read("report/models/windows", subjects=subjects)
    portfolios = found[~found["instrument"].isin(list(night.settings.instruments))]
    for row in found.drop(portfolios.index).itertuples():
        yield row.instrument, np.array(row.returns, float)
    # A portfolio's returns are not stored: they are history replayed on the night's weights. For those of the
    # holdings files, which may be many and large, that is more work than a tail plot is worth.
    stated = portfolios[portfolios["instrument"].isin(list(night.settings.portfolios))]
    if len(stated):
        books = Books.stored(reader, night.settings, night.night)
        names = books.groups.keys() & stated["instrument"]
        books = books.with_history(reader, names, night.night)
        assets = sorted({asset for name in names for asset in books.ingredients(name)})
        market = market_of(reader.read("prices/history/accepted", instruments=assets))
        for row in stated[stated["instrument"].isin(list(books.groups))].itertuples():
            series = books.book(row.instrument, market, night.night).series
            yield row.instrument, Windows.last(series, min(row.n, len(series))).returns[0]
