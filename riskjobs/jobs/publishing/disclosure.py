"""The house's margins, stresses, default fund and backtest, as they are disclosed each quarter."""

import re
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.publishing.published import as_published
from riskjobs.margin.money import rounded, smallest_coin

_QUARTER, _YEAR = "quarter", "twelve months"


class Item(NamedTuple):
    """An item of the CPMI-IOSCO public quantitative disclosure: its `period`, and the column that has it."""

    name: str
    period: str
    column: str
    meaning: str


ITEMS = (
    Item("4.1_held", _QUARTER, "actual", "The default fund held, at the quarter's end"),
    Item("4.1_required", _QUARTER, "required", "The default fund required, at the quarter's end"),
    Item("4.4.3_peak", _YEAR, "peak_one", "One member's largest stress loss beyond margin: peak day"),
    Item("4.4.3_mean", _YEAR, "mean_one", "One member's largest stress loss beyond margin: mean"),
    Item("4.4.7_peak", _YEAR, "peak_two", "Two members' largest stress loss beyond margin: peak day"),
    Item("4.4.7_mean", _YEAR, "mean_two", "Two members' largest stress loss beyond margin: mean"),
    Item("6.1.1_house", _QUARTER, "house", "Initial margin required at the quarter's end: house"),
    Item("6.1.1_client_gross", _QUARTER, "client_gross", "The same: clients, margined gross"),
    Item("6.1.1_client_net", _QUARTER, "client_net", "The same: clients, margined net"),
    Item("6.5.1.1", _YEAR, "breaches", "Times that an account's loss exceeded its initial margin"),
    Item("6.5.2", _YEAR, "observations", "Observations"),
    Item("6.5.3", _YEAR, "coverage", "Achieved coverage"),
    Item("6.5.4", _YEAR, "peak_uncovered", "Peak uncovered loss"),
)


def disclosure(folder: Path, night: date | None, quarter: str) -> tuple[pd.DataFrame, list[str]]:
    """The figures as they stood after `night`, which name no account, and why they may not be final.

    Each of the `ITEMS` is a column, which is filled in the row of its own period.
    """
    if not (found := re.fullmatch(r"([12]\d{3})-?Q([1-4])", quarter.upper())):
        raise InputError(f'--quarter: "{quarter}" is not a quarter; write it like 2018Q4')
    period = pd.Period(f"{found[1]}Q{found[2]}")
    first, last = period.start_time.date(), period.end_time.date()
    with as_published(folder, night) as (store, run):
        table = store.read("account_backtests/disclosure", first=first, last=last)
        resources = store.read("account_backtests/resources", first=first, last=last)
        unfinished = store.column("account_backtests/unfinished", last=last)
    if _QUARTER not in set(table["period"]):
        raise InputError(f"no margin that was set in {period} has been backtested yet")
    notes = []
    if (latest := run.as_of) < last:
        notes.append(f"Not final: the quarter ends on {last}, and the latest night is {latest}.")
    elif unfinished:
        nights = " to ".join(dict.fromkeys(map(str, (unfinished[0], unfinished[-1]))))
        notes.append(f"Not final: some losses are not yet known for the margins of {nights}.")
    known = table.merge(resources, how="left", on="currency").astype(
        {"breaches": "Int64", "observations": "Int64"}
    )
    for mean in ("mean_one", "mean_two"):
        amounts = zip(known[mean], known["currency"], strict=True)
        known[mean] = [
            None if pd.isna(amount) else rounded(amount, smallest_coin(code)) for amount, code in amounts
        ]
    items = {
        item.name: known[item.column].where(
            (known["period"] == item.period) & known[item.column].notna(), None
        )
        for item in ITEMS
    }
    return table.assign(quarter=str(period), **items)[["quarter", *table.columns, *items]], notes


def as_two_tables(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A `disclosure` for a terminal: the backtest, and a row for each item."""
    rows = [
        (item.name, item.meaning, row["period"], row["currency"], row[item.name])
        for item in ITEMS
        for _, row in table[table["period"] == item.period].iterrows()
    ]
    items = pd.DataFrame(rows, columns=["item", "meaning", "period", "currency", "value"], dtype=object)
    return table.drop(columns=[item.name for item in ITEMS]), items
