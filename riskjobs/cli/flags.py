"""Flags that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a date; write it like 2018-12-31') from None


def date_option(name: str, help: str) -> Any:
    return typer.Option(name, parser=iso_date, metavar="DATE", help=help)


WorkspaceFlag = Annotated[
    Path,
    typer.Option(
        "--workspace", "-w", metavar="DIR", envvar="RISKJOBS_WORKSPACE", help="The workspace's folder."
    ),
]
AsOfFlag = Annotated[date | None, date_option("--as-of", "The night's date. The default is the latest.")]
WorkersFlag = Annotated[
    int | None,
    typer.Option("--workers", min=1, metavar="N", help="Processes to use. The default is one a core."),
]
HERE = Path()
