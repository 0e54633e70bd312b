"""A night's margins as the file that a clearing system loads, and as a table for a person."""

from typing import Any

import pandas as pd

from riskjobs.margin.money import Digits, plain, written
from riskjobs.spreadsheet import to_csv

COLUMNS = (
    *("date", "contract", "side", "currency", "size", "price", "price_limit"),
    *("initial", "maintenance", "rate", "maintenance_rate", "status", "reason", "as_of"),
)


def clearing_table(published: pd.DataFrame) -> pd.DataFrame:
    """A row for each contract and side. An instrument with no contract has its rates, and no money."""
    return pd.DataFrame([_row(margin) for margin in published.itertuples()], columns=list(COLUMNS))


def clearing_csv(published: pd.DataFrame) -> str:
    return to_csv(clearing_table(published))


def summary(published: pd.DataFrame) -> pd.DataFrame:
    """The columns that fit on a terminal."""
    shown = ["date", "contract", "side", "rate", "initial", "maintenance", "currency", "status"]
    table = clearing_table(published)[shown].assign(model=published["model"].to_numpy())
    return table.dropna(axis=1, how="all")


def _row(margin: Any) -> tuple[Any, ...]:
    declared = pd.notna(margin.contract)
    money = [plain(m, margin.currency) if declared else None for m in (margin.initial, margin.maintenance)]
    rates = [
        None if pd.isna(rate) else Digits(f"{rate:.6f}") for rate in (margin.rate, margin.maintenance_rate)
    ]
    return (
        f"{margin.date:%Y-%m-%d}",
        margin.contract if declared else margin.instrument,
        margin.side,
        margin.currency if declared else None,
        Digits(written(margin.size).normalize()) if declared else None,
        Digits(written(margin.price).normalize()),
        None if pd.isna(margin.price_limit) else Digits(written(margin.price_limit).normalize()),
        *money,
        *rates,
        margin.status,
        margin.reason,
        f"{margin.as_of:%Y-%m-%d}",
    )
