"""Read the files that `riskjobs paper` is given."""

from datetime import date
from pathlib import Path

import pandas as pd

from riskjobs.api.arguments import up_to
from riskjobs.api.series import asset_of
from riskjobs.cli.files.inputs import read_closes
from riskjobs.cli.terminal.output import note
from riskjobs.errors import InputError
from riskjobs.market.futures.series import Futures, continuous
from riskjobs.market.readers.prices.settlements import read_settlements
from riskjobs.market.tables.options import read_options


def log_returns(
    files: list[Path], end: date | None, columns: list[str] | None, overrides: list[str] | None
) -> list[pd.Series]:
    """Each file's percent log returns up to `end`, named after it."""
    prices = read_closes(files, columns, overrides)
    return [asset_of(up_to(series, end), "log").changes.rename(series.name) for series in prices]


def futures_returns(file: Path, end: date | None, overrides: list[str] | None) -> pd.Series:
    """Returns of the nearest contract, left on the first trading day of its expiry month."""
    found = read_settlements(file, read_options(None, overrides))
    for sentence in found.notes:
        note(sentence)
    rows = found.frame if end is None else found.frame[found.frame["date"] <= pd.Timestamp(end)]
    if rows.empty:
        raise InputError(f"{file.name} has no settlement on or before {end}; give a later --end")
    return continuous(rows, Futures(), "log", file.name)["change"].dropna().rename(file.name)
