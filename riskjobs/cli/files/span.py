"""`riskjobs span`."""

from pathlib import Path
from typing import Annotated

import typer

from riskjobs.cli.files.read import ReadFlag


def span(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A SPAN XML file, plain or zipped.")],
    positions: Annotated[
        Path, typer.Argument(metavar="POSITIONS", help="account, product, period, right, strike, quantity.")
    ],
    currency: Annotated[
        str | None,
        typer.Option("--currency", metavar="CODE", help="Convert the amounts, at the file's own rates."),
    ] = None,
    overrides: ReadFlag = None,
) -> None:
    """Print each account's SPAN margin, from a clearing house's risk file."""
    from riskjobs.cli.terminal.output import note, print_table
    from riskjobs.margin.span.portfolios import portfolio_margins
    from riskjobs.market.readers.span.file import read_span
    from riskjobs.market.readers.span.positions import parse_span_positions
    from riskjobs.market.tables.formats import file_bytes
    from riskjobs.market.tables.options import read_options

    held = parse_span_positions(file_bytes(positions), positions.name, read_options(None, overrides))
    parameters = read_span(file, set(held["product"]))
    margins = portfolio_margins(parameters, held, positions.name, currency)
    header = parameters.header
    kind = "settlement" if header.settled else "intraday"
    note(f"{file.name} is the {kind} file of {header.clearing_house} for {header.day}.")
    print_table(margins.round(2).replace(-0.0, 0.0))
