"""Read the price files that `fit` and `forecast` are given."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from riskjobs.cli.terminal.output import note
from riskjobs.errors import InputError
from riskjobs.market.readers.prices.prices import PriceFile, read_prices, read_returns, without_rolls
from riskjobs.market.readers.rows import UnknownColumn
from riskjobs.market.tables.options import read_options

_RANGE = ("high", "low")


@dataclass(frozen=True)
class Inputs:
    """The prices, driver and implied volatility that were read from a command's files."""

    prices: pd.Series | pd.DataFrame
    driver: pd.Series | None
    implied_volatility: pd.Series | None

    @property
    def by_ticker(self) -> pd.DataFrame:
        """The closes, each named after its file's stem."""
        table = pd.DataFrame(self.prices)
        table = table[["close"]].set_axis([table.columns.name], axis=1) if table.columns.name else table
        return table.rename(columns=lambda name: Path(name).stem)


def read_inputs(
    files: list[Path],
    driver: Path | None,
    columns: list[str] | None,
    overrides: list[str] | None,
    returns: bool,
    implied: Path | None = None,
) -> Inputs:
    """Read a command's price files. Several files are a portfolio, whose assets are named after them."""
    paths = [*files, *filter(None, (implied, driver))]
    found = _read_all(paths, columns, overrides, returns)
    closes = _closes(paths, found)
    prices: pd.Series | pd.DataFrame = closes[0]
    if len(files) > 1:
        prices = pd.concat(closes[: len(files)], axis=1, sort=True)
    elif "high" in found[0]:
        prices = found[0].rename_axis(columns=files[0].name)
    return Inputs(prices, closes[-1] if driver else None, closes[len(files)] if implied else None)


def read_closes(files: list[Path], columns: list[str] | None, overrides: list[str] | None) -> list[pd.Series]:
    """Each file's prices, named after the file."""
    return _closes(files, _read_all(files, columns, overrides, returns=False))


def _closes(paths: list[Path], tables: list[pd.DataFrame]) -> list[pd.Series]:
    return [table["close"].rename(path.name) for path, table in zip(paths, tables, strict=True)]


def _read_all(
    paths: list[Path], columns: list[str] | None, overrides: list[str] | None, returns: bool
) -> list[pd.DataFrame]:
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
    for key, sentence in found[0].idle.items():
        if all(key in other.idle for other in found):
            raise InputError(sentence)
    return [
        file.prices.to_frame("close").assign(
            **{end: file.bars[end] for end in _RANGE if set(_RANGE) <= file.bars.keys()}
        )
        for file in found
    ]


def _sharing_a_column(
    paths: list[Path], column: str, overrides: list[str] | None, returns: bool
) -> list[PriceFile]:
    """Read the same column from several files.

    A file that lacks the column is read without it, so long as that is unambiguous and another has it.
    """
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


def _read(path: Path, column: str, overrides: list[str] | None, returns: bool) -> PriceFile:
    options = read_options(column or None, overrides)
    if returns:
        return PriceFile(read_returns(path, options), ())
    found = without_rolls(read_prices(path, options, shared=True))
    note(" ".join(found.notes))
    return found
