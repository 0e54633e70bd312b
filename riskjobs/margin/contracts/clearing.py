"""A night's margins as the file that a clearing system loads, and as a table for a person."""

from collections.abc import Iterable
from typing import Any

from riskjobs.margin.money import Digits, plain, written
from riskjobs.spreadsheet import PlainTable

COLUMNS = (
    *("date", "contract", "side", "currency", "size", "price", "price_limit"),
    *("initial", "maintenance", "rate", "maintenance_rate", "status", "reason", "as_of"),
)


def clearing_rows(margins: Iterable[Any]) -> PlainTable:
    """Return a row for each contract and side. An instrument with no contract has its rates, and no money."""
    return PlainTable(COLUMNS, list(map(_row, margins)))


def summary(margins: Iterable[Any]) -> PlainTable:
    """Return the columns that fit on a terminal, less any that is empty."""
    rows = [dict(zip(COLUMNS, _row(margin), strict=True), model=margin.model) for margin in margins]
    shown = ("date", "contract", "side", "rate", "initial", "maintenance", "currency", "status", "model")
    names = [name for name in shown if not all(_is_missing(row[name]) for row in rows)]
    return PlainTable(names, [[row[name] for name in names] for row in rows])


def _is_missing(value: Any) -> bool:
    return value is None or value != value


def _row(margin: Any) -> tuple[Any, ...]:
    declared = not _is_missing(margin.contract)
    money = [plain(m, margin.currency) if declared else None for m in (margin.initial, margin.maintenance)]
    rates = [
        None if _is_missing(rate) else Digits(f"{rate:.6f}")
        for rate in (margin.rate, margin.maintenance_rate)
    ]
    return (
        f"{margin.date:%Y-%m-%d}",
        margin.contract if declared else margin.instrument,
        margin.side,
        margin.currency if declared else None,
        Digits(written(margin.size).normalize()) if declared else None,
        Digits(written(margin.price).normalize()),
        None if _is_missing(margin.price_limit) else Digits(written(margin.price_limit).normalize()),
        *money,
        *rates,
        margin.status,
        margin.reason,
        f"{margin.as_of:%Y-%m-%d}",
    )
