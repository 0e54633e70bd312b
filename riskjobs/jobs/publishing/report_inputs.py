"""Read from the store what a night's report shows, as it stood when that night was stored."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import ValidationError

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.night.subjects import build_portfolio, market_of
from riskjobs.models.series import Windows
from riskjobs.report.data.results import Results, headline_case
from riskjobs.resources import resource
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader
from riskjobs.store.database import Store

# Any other file of `sql/queries/report` is read unasked, with the table `subjects` as its only parameter.
_READ_APART = {"earlier_settings", "nights", "runs", "subjects", "windows"}
_QUERIES = sorted({path.stem for path in (resource("sql") / "queries/report").glob("*.sql")} - _READ_APART)


def read_results(store: Store, night: date | None, run: int | None = None) -> Results:
    """Of the latest night, and of its latest run, unless others are named."""
    with store.reading() as reader:
        night, run = _resolved(reader, night, run)
        reader.rewind(run)
        return results_of(reader, night, _table(reader, "runs", night=night))


def results_of(reader: Reader, night: date, runs: pd.DataFrame) -> Results:
    """With the settings of the first of `runs`."""
    try:
        settings = Settings.recorded(runs["settings"].iloc[0])
    except ValidationError as error:
        run, cause = runs["run"].iloc[0], error.errors()[0]["msg"]
        raise RiskjobsError(f"the settings stored with run {run} can no longer be read: {cause}") from None
    level, horizon = headline_case(settings.risk)
    subjects = _table(
        reader, "subjects", night=night, level=level, horizon=horizon, days=settings.report.chart_days
    )
    tables = {name: _table(reader, name, subjects=subjects) for name in _QUERIES}
    tables |= {"runs": runs, "subjects": subjects, "clearing": reader.read("margin/published", night=night)}
    windows = dict(_windows(reader, subjects, settings))
    return Results(night, settings, tables, windows, _earlier_settings(reader, subjects))


def _table(reader: Reader, query: str, **parameters: Any) -> pd.DataFrame:
    """Whole numbers stay whole, where pandas would make floats of a column that has a NULL."""
    return reader.arrow(f"report/{query}", **parameters).to_pandas(
        date_as_object=False,
        use_threads=False,
        types_mapper=lambda kind: pd.Int64Dtype() if pa.types.is_integer(kind) else None,
    )


def _earlier_settings(reader: Reader, subjects: pd.DataFrame) -> Settings | None:
    stored = reader.value("report/earlier_settings", subjects=subjects)
    with suppress(ValidationError):
        return Settings.recorded(stored) if stored else None
    return None


def _resolved(reader: Reader, night: date | None, run: int | None) -> tuple[date, int]:
    nights = reader.read("report/nights")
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


def _windows(reader: Reader, subjects: pd.DataFrame, settings: Settings) -> Iterator[tuple[str, np.ndarray]]:
    found = reader.read("report/windows", subjects=subjects)
    portfolios = found[found["instrument"].isin(list(settings.portfolios))]
    for name, returns in found.drop(portfolios.index)[["instrument", "returns"]].itertuples(index=False):
        yield name, np.array(returns, float)
    if len(portfolios):
        # A portfolio's returns are not stored: they are history replayed on the night's weights.
        assets = sorted(
            {asset for name in portfolios["instrument"] for asset in settings.portfolios[name].instruments}
        )
        market = market_of(reader.read("prices/accepted", instruments=assets))
        for name, length, last_date in portfolios[["instrument", "n", "last_date"]].itertuples(index=False):
            series = build_portfolio(name, settings, market, last_date)
            yield name, Windows.last(series, min(length, len(series))).returns[0]
