"""`riskjobs read`, and the reading flags that every command on plain files shares."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

ColumnFlag = Annotated[
    str | None,
    typer.Option("--column", metavar="NAME", help="The series to read, where the file has several."),
]
ReadFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="KEY=VALUE",
        help="Say how to read the file or what it means; may be repeated. Keys: layout, columns.FIELD, "
        "where.COLUMN, fixed.FIELD, from_name, from_title, symbol, long, short, negate, add_rows, "
        "price_sign, notation, expiry, sundays, date_column, symbol_column, sheet, header_row, last_row, "
        "encoding, separator, widths, decimal, date_order, date_system, timezone, clock, missing.",
    ),
]


class Kind(Enum):
    PRICES = "prices"
    FUTURES = "futures"
    OPTIONS = "options"
    POSITIONS = "positions"
    TRADES = "trades"
    COLLATERAL = "collateral"
    CASH = "cash"


def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, xlsx, xls, Parquet, JSON or XML.")],
    column: ColumnFlag = None,
    overrides: ReadFlag = None,
    kind: Annotated[Kind, typer.Option("--as", help="What the file holds.")] = Kind.PRICES,
) -> None:
    """Print a file's prices as date,price, or its futures, options, positions, trades, collateral or cash.

    Also say how the file was understood.
    """
    from riskjobs.cli.terminal.output import note, print_table
    from riskjobs.errors import InputError
    from riskjobs.market.readers.accounts.account_files import parse_account_file
    from riskjobs.market.readers.prices.option_settlements import parse_option_settlements
    from riskjobs.market.readers.prices.prices import read_prices
    from riskjobs.market.readers.prices.settlements import read_settlements
    from riskjobs.market.tables.formats import file_bytes
    from riskjobs.market.tables.options import read_options

    options = read_options(column, overrides)
    if kind is Kind.PRICES:
        try:
            found = read_prices(file, options)
        except InputError as refusal:
            raise InputError(f"{refusal}{_option_hint(file)}") from None
        table, notes = found.prices.reset_index(), found.notes
    else:
        if kind is Kind.FUTURES:
            records = read_settlements(file, options)
        elif kind is Kind.OPTIONS:
            records = parse_option_settlements(file_bytes(file), file.name, options)
        else:
            records = parse_account_file(file_bytes(file), file.name, kind.value, options)
        if records.idle:
            raise InputError(next(iter(records.idle.values())))
        left_out = (f"Left out: {row.message}" for row in records.bad_rows)
        table, notes = records.frame, (*records.notes, *left_out)
    for sentence in notes:
        note(sentence)
    print_table(table)


def _option_hint(file: Path) -> str:
    """A further sentence for the refusal of a file of prices that can be read as options."""
    from riskjobs.errors import InputError
    from riskjobs.market.readers.prices.option_settlements import parse_option_settlements
    from riskjobs.market.tables.formats import file_bytes

    try:
        parse_option_settlements(file_bytes(file), file.name)
    except InputError:
        return ""
    return ". The file has settlements of options, which --as options reads"
