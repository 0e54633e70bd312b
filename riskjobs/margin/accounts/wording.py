"""Format stored accounts and their problems for a person to read."""

from collections.abc import Iterator
from decimal import Decimal

import pandas as pd

from riskjobs.margin.money import plain


def in_currency(table: pd.DataFrame) -> pd.DataFrame:
    """Format every amount with the decimals of the table's `currency`."""
    if table.empty:
        return table
    currency = table["currency"].iloc[0]
    amounts = [name for name, column in table.items() if any(isinstance(cell, Decimal) for cell in column)]
    return table.assign(
        **{
            str(name): [None if amount is None else plain(amount, currency) for amount in table[name]]
            for name in amounts
        }
    )


def problem_lines(problems: pd.DataFrame, most: int | None = None) -> Iterator[str]:
    for row in problems.iloc[:most].itertuples():
        state = "" if row.kind == "withdrawal" else " is incomplete"
        whose = f'account "{row.account}"{state}' if pd.notna(row.account) else "accounts"
        place = f"{row.file} line {row.line:.0f}" if pd.notna(row.line) else row.file
        named = pd.isna(row.file) or (pd.isna(row.line) and row.file.rpartition("/")[2] in row.message)
        decidable = f" (break {row.break_id})" if pd.notna(row.break_id) else ""
        yield (f"{whose}: {row.message}" if named else f"{whose}: {place}: {row.message}") + decidable
    if most is not None and len(problems) > most:
        yield f"and {len(problems) - most:,} more problems, which `riskjobs accounts` lists"
