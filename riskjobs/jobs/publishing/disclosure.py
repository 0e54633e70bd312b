"""The house's backtest as a clearing house discloses it each quarter."""

import re
from datetime import date
from pathlib import Path

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.publishing.published import as_published


def disclosure(folder: Path, night: date | None, quarter: str) -> tuple[pd.DataFrame, list[str]]:
    """The figures as they stood after `night`, which name no account, and why they may not be final."""
    if not (found := re.fullmatch(r"([12]\d{3})-?Q([1-4])", quarter.upper())):
        raise InputError(f'--quarter: "{quarter}" is not a quarter; write it like 2018Q4')
    period = pd.Period(f"{found[1]}Q{found[2]}")
    first, last = period.start_time.date(), period.end_time.date()
    with as_published(folder, night) as (store, run):
        table = store.read("account_backtests/disclosure", first=first, last=last)
        unfinished = store.column("account_backtests/unfinished", last=last)
    if "quarter" not in set(table["period"]):
        raise InputError(f"no margin that was set in {period} has been backtested yet")
    notes = []
    if (latest := run["as_of"].date()) < last:
        notes.append(f"Not final: the quarter ends on {last}, and the latest night is {latest}.")
    elif unfinished:
        nights = " to ".join(dict.fromkeys(map(str, (unfinished[0], unfinished[-1]))))
        notes.append(f"Not final: some losses are not yet known for the margins of {nights}.")
    return table.assign(quarter=str(period))[["quarter", *table.columns]], notes
