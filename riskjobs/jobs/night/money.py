"""What a night publishes for a portfolio in money: its positions, its figures, and their record."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskjobs.backtest.statistics.coverage import traffic_light
from riskjobs.jobs.night.context import ForecastContext
from riskjobs.jobs.portfolios.books import positions_table
from riskjobs.jobs.portfolios.revaluing import CASE, FIGURES, figures_with
from riskjobs.margin.portfolios.book import Book
from riskjobs.margin.portfolios.positions import PERCENT
from riskjobs.margin.portfolios.risk import WorstYear, in_money, split, worst_years
from riskjobs.models.forecasting.columns import as_frame, taken
from riskjobs.models.forecasting.rolling import rounded, steady
from riskjobs.store.rows import Rows

NIGHTLY_TABLES = ("portfolio_positions", "portfolio_risk", "portfolio_backtests")
"""The tables that have a portfolio's rows by night. A night without figures leaves them empty."""


def money_rows(context: ForecastContext, book: Book, earlier: pd.DataFrame) -> Iterator[Rows]:
    """Yield a portfolio's figures in money.

    `earlier` has the figures that were published on the nights before.
    """
    name = context.subject.name
    earlier = earlier[earlier["unit"] == book.unit].drop_duplicates(["as_of", *CASE], keep="last")
    frames = (
        _positions(context, book),
        steady(_risk(context, book, earlier)),
        pd.DataFrame(_backtests(context, book, earlier)),
    )
    for table, frame in zip(NIGHTLY_TABLES, frames, strict=True):
        yield Rows.at(table, frame, night=pd.Timestamp(book.night), instrument=name)


def _positions(context: ForecastContext, book: Book) -> pd.DataFrame:
    series, columns = book.series, book.columns
    begins, window = book.begins[columns], context.subject.request.window or len(series)
    valued = {
        "asset": book.names,
        "exposure": series.amounts[book.origin, columns],
        "value": book.values,
        "estimated_until": np.where(
            begins > max(book.origin + 1 - window, 0), book.days[begins], np.datetime64("NaT", "D")
        ),
    }
    rows = positions_table(book.night, {context.subject.name: book.group})
    return rows.merge(pd.DataFrame(valued), "left", "asset")


def _risk(context: ForecastContext, book: Book, earlier: pd.DataFrame) -> pd.DataFrame:
    subject, request = context.subject, context.subject.request
    lead = as_frame(taken(context.published, context.published["side"] == "long")).set_index(CASE)
    rows = pd.DataFrame(in_money(lead[FIGURES].to_numpy(), book.gross), lead.index, FIGURES)
    alone = {level: split(context.scenario_profits, "long", level).alone.sum() for level in request.levels}
    years = {
        (level, horizon): year
        for horizon in request.horizons
        for level, year in zip(request.levels, worst_years(book, request.levels, horizon), strict=True)
    }
    before = earlier[earlier["night"] == earlier["night"].max()].set_index(CASE)["var"].reindex(rows.index)
    untraded, other = rows["var"], book.untraded()
    if other and not np.array_equal(other.series.amounts[book.origin], book.series.amounts[book.origin]):
        untraded = figures_with(subject, book, other, rows)["var"]
    return (
        rows.join(pd.DataFrame([years[case] for case in rows.index], rows.index, WorstYear._fields))
        .assign(
            as_of=pd.Timestamp(context.as_of),
            parent=book.group.parent,
            unit=book.unit,
            model=subject.lead,
            value=book.values.sum(),
            gross=book.gross,
            standalone_es=rows["es"] * [alone[level] for level, _ in rows.index],
            var_limit=_limits(context, book, rows.index),
            change_from_market=rounded(untraded.to_numpy()) - before,
            change_from_trades=(rows["var"] - untraded).where(before.notna()),
            left_out=len(book.problems),
            note=book.group.note,
        )
        .reset_index()
    )


def _limits(context: ForecastContext, book: Book, cases: pd.Index) -> list[float]:
    """Return each case's limit. A limit applies only to the VaR of the first screen."""
    limit = context.settings.limit_on(context.subject.name) if book.unit != PERCENT else None
    return [limit if limit and case == context.settings.risk.headline else np.nan for case in cases]


def _backtests(context: ForecastContext, book: Book, earlier: pd.DataFrame) -> Iterator[dict[str, object]]:
    """The breaches of the backtest's days, apart for those on which a figure was published."""
    subject, every = context.subject, context.rolled.forecast_columns
    shown = every["as_of"] >= subject.series.dates[context.due.first]
    rows = as_frame(taken(every, (every["model"] == subject.lead) & (every["side"] == "long") & shown))
    rows = rows.merge(earlier[["as_of", *CASE, "var"]], "left", ["as_of", *CASE], suffixes=("", "_published"))
    origins = np.searchsorted(book.series.dates, rows["as_of"].to_numpy().astype("datetime64[D]"))
    gross, ends = book.series.gross[origins], origins + rows["horizon"].to_numpy()
    published = rows["var_published"].notna().to_numpy()
    var = np.where(published, rows["var_published"], in_money(rows["var"].to_numpy(), gross))
    breached = in_money(rows["loss"].to_numpy(), gross) > var
    tested = (
        (ends <= book.origin) & (ends > book.origin - context.settings.risk.backtest_days) & np.isfinite(var)
    )
    for level in subject.request.levels:
        for horizon in subject.request.horizons:
            case = tested & (rows["level"].to_numpy() == level) & (rows["horizon"].to_numpy() == horizon)
            for basis, chosen in (("replayed", case & ~published), ("published", case & published)):
                if days := int(chosen.sum()):
                    breaches = int(breached[chosen].sum())
                    zone = traffic_light(breaches, days, 1 - level, horizon)
                    counts = {"days": days, "breaches": breaches, "zone": zone}
                    yield {"level": level, "horizon": horizon, "basis": basis} | counts
