"""The night's tables for a spreadsheet: each as a dated CSV file, and all of them in one workbook."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime

import pandas as pd

from riskjobs.margin.contracts.clearing import clearing_table
from riskjobs.report.data.night import NightReport
from riskjobs.spreadsheet import to_csv, to_workbook

# The name of each file, and the query of `sql/queries/report` that fills it.
_QUERIES = {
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
_NESTED = ["price_moves", "volatility_moves", "profits", "replayed", "published"]
_OF_A_FORECAST = [
    *("instrument", "model", "side", "level", "horizon", "unit", "var", "es", "var_low", "var_high"),
    *("es_low", "es_high", "status", "n", "breaches", "zone"),
]


def download_tables(report: NightReport) -> dict[str, pd.DataFrame]:
    """Every table that has rows, whole, with the night in its first column."""
    tables = report.results.tables
    published = tables["forecasts"].merge(tables["subjects"][["instrument", "model", "unit"]])
    found = {"var-and-es": published[_OF_A_FORECAST]} | {name: tables[q] for name, q in _QUERIES.items()}
    found["positions"] = pd.DataFrame(map(vars, report.positions))
    for name, table in list(found.items()):
        found[name] = table.drop(columns=["night", *_NESTED], errors="ignore")
        found[name].insert(0, "night", report.results.night)
    return {name: table for name, table in found.items() if len(table)}


def file_name(table: str, night: date) -> str:
    return f"{table}-{night}.csv"


def workbook_name(night: date) -> str:
    return f"risk-{night}.xlsx"


def download_files(
    report: NightReport, tables: Mapping[str, pd.DataFrame]
) -> Iterator[tuple[str, str | bytes]]:
    """Yield the CSV files and the workbook, which has the clearing file too once the night is released."""
    results = report.results
    yield from ((file_name(name, results.night), to_csv(table)) for name, table in tables.items())
    if results.settings.sets_margins and not report.withheld:
        tables = {"margins": clearing_table(results.tables["clearing"]), **tables}
    stored: datetime = results.run.finished_at
    yield workbook_name(results.night), to_workbook(tables, stored)
