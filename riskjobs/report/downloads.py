"""The night's tables for a spreadsheet: each as a dated CSV file, and all of them in one workbook."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from operator import attrgetter

from riskjobs.report.data.night import NightReport
from riskjobs.report.data.results import Results, Row
from riskjobs.spreadsheet import PlainTable, to_csv, to_workbook

# The name of each file, and the query of `sql/queries/report` that fills it.
QUERIES = {
    **{name: name for name in ("accounts", "calls", "positions", "balances", "members", "corrections")},
    "cash-movements": "cash_entries",
    "account-margins": "account_margins",
    "problems": "account_problems",
    "decisions": "break_decisions",
    "assumed-trades": "assumed_trades",
    "greeks": "greeks",
    "stress": "house_stress",
    "fund-contributions": "fund_contributions",
    "account-backtests": "account_backtests",
    "portfolio-risk": "desks",
    "portfolio-stress": "portfolio_stress",
    "findings": "findings",
}
_LEFT_OUT = ["night", "price_moves", "volatility_moves", "profits", "replayed", "published"]
_OF_A_FORECAST = [
    *("instrument", "model", "side", "level", "horizon", "unit", "var", "es", "var_low", "var_high"),
    *("es_low", "es_high", "status", "n", "breaches", "zone"),
]


def download_tables(report: NightReport) -> dict[str, PlainTable]:
    """Every table that has rows, whole, with the night in its first column."""
    results = report.results
    found = {
        name: report.positions if name == "positions" else results.rows(q) for name, q in QUERIES.items()
    }
    tables = {"var-and-es": _table(_published_forecasts(results), results.night, _OF_A_FORECAST)}
    for name, rows in found.items():
        if rows:
            tables[name] = _table(rows, results.night, [key for key in vars(rows[0]) if key not in _LEFT_OUT])
    return {name: table for name, table in tables.items() if table.rows}


def _published_forecasts(results: Results) -> Iterator[Row]:
    units = {(subject.instrument, subject.model): subject.unit for subject in results.rows("subjects")}
    for row in results.rows("forecasts"):
        if (row.instrument, row.model) in units:
            yield Row(**vars(row), unit=units[row.instrument, row.model])


def _table(rows: Iterable[Row], night: date, names: Sequence[str]) -> PlainTable:
    cells = attrgetter(*names)
    return PlainTable(["night", *names], [(night, *cells(row)) for row in rows])


def file_name(table: str, night: date) -> str:
    return f"{table}-{night}.csv"


def downloads_among(files: Container[str], night: date) -> dict[str, str]:
    """Each table whose file is among `files`, with the name of that file."""
    names = {table: file_name(table, night) for table in ("var-and-es", *QUERIES)}
    return {table: name for table, name in names.items() if name in files}


def workbook_name(night: date) -> str:
    return f"risk-{night}.xlsx"


def download_files(
    report: NightReport, tables: Mapping[str, PlainTable]
) -> Iterator[tuple[str, str | bytes]]:
    """Yield the CSV files and the workbook, which has the clearing file too once the night is released."""
    results = report.results
    yield from ((file_name(name, results.night), to_csv(table)) for name, table in tables.items())
    if results.settings.sets_margins and not report.withheld:
        tables = {"margins": report.clearing, **tables}
    stored: datetime = results.run.finished_at
    yield workbook_name(results.night), to_workbook(tables, stored)
