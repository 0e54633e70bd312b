"""Read the price files that `fit` and `forecast` are given."""

from pathlib import Path

import pandas as pd

from riskjobs.cli.output import note
from riskjobs.errors import InputError
from riskjobs.market.reader.options import read_options
from riskjobs.market.reader.prices import read_prices, read_returns
from riskjobs.market.reader.series import UnknownColumn


def read_inputs(
    files: list[Path],
    driver: Path | None,
    columns: list[str] | None,
    overrides: list[str] | None,
    returns: bool,
) -> tuple[list[pd.Series], pd.Series | None]:
    """Each file's series, named after the file, and the driver's."""
    paths = [*files, driver] if driver else files
    columns = columns or [""]
    if len(columns) not in (1, len(paths)):
        raise InputError(
            f"give --column once, or once for each of the {len(paths)} files, not {len(columns)} times"
        )
    if len(columns) == 1 and len(paths) > 1 and columns[0]:
        found = _sharing_a_column(paths, columns[0], overrides, returns)
    else:
        pairs = zip(paths, columns * (len(paths) // len(columns)), strict=True)
        found = [_read(path, column, overrides, returns) for path, column in pairs]
    return (found[:-1], found[-1]) if driver else (found, None)


def _sharing_a_column(
    paths: list[Path], column: str, overrides: list[str] | None, returns: bool
) -> list[pd.Series]:
    """A file that lacks the column is read without it, so long as that is unambiguous and another has it."""
    found, refusals = [], []
    for path in paths:
        try:
            found.append(_read(path, column, overrides, returns))
        except UnknownColumn as refusal:
            refusals.append(refusal)
            if len(refusals) == len(paths):
                raise refusals[0] from None
            found.append(_read(path, "", overrides, returns))
    return found


def _read(path: Path, column: str, overrides: list[str] | None, returns: bool) -> pd.Series:
    options = read_options(column or None, overrides)
    if returns:
        return read_returns(path, options).rename(path.name)
    found = read_prices(path, options)
    note(" ".join(found.notes))
    return found.prices.rename(path.name)
