"""`riskjobs read`, and the reading flags that every command on plain files shares."""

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
        help="Override a guess about the file; may be repeated. Keys: date_column, symbol, symbol_column, "
        "sheet, header_row, last_row, encoding, separator, decimal, date_order, date_system, timezone, "
        "missing.",
    ),
]


def read(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, TSV, xlsx, xls, Parquet or JSON.")],
    column: ColumnFlag = None,
    overrides: ReadFlag = None,
) -> None:
    """Print a file's prices as date,price, and say how the file was understood."""
    from riskjobs.cli.output import note, print_table
    from riskjobs.market.reader.options import read_options
    from riskjobs.market.reader.prices import read_prices

    found = read_prices(file, read_options(column, overrides))
    for sentence in found.notes:
        note(sentence)
    print_table(found.prices.reset_index())
