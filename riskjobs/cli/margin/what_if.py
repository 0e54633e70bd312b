"""`riskjobs what-if`."""

from pathlib import Path
from typing import Annotated

import typer

from riskjobs.cli.flags import HERE, WorkspaceFlag


def what_if(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="Trades: account or portfolio, contract and quantity."),
    ] = None,
    workspace: WorkspaceFlag = HERE,
    prices: Annotated[
        Path | None,
        typer.Option("--prices", metavar="FILE", help="Current prices, to find every call that is due now."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Believe a price however far it is from the last.")
    ] = False,
) -> None:
    """Show what trades would do to each account's margin or each portfolio's VaR, as of the latest night."""
    from riskjobs.api.what_if import what_if as answers
    from riskjobs.cli.terminal.output import print_table

    print_table(answers(file, workspace, prices=prices, force=force))
