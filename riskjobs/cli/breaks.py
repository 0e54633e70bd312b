"""`riskjobs break`: list the reconciliation breaks, and decide on them."""

import shlex
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal

import typer

from riskjobs.cli.flags import HERE, WorkspaceFlag
from riskjobs.cli.price import By, Reason, login

app = typer.Typer(
    no_args_is_help=True, help="List, accept or reject the breaks between positions and trades."
)

Ids = Annotated[list[str], typer.Argument(metavar="ID...", help="As `riskjobs break list` shows them.")]


@app.command("list")
def list_breaks(workspace: WorkspaceFlag = HERE) -> None:
    """Print the latest night's breaks."""
    from riskjobs.cli.output import print_table
    from riskjobs.jobs.margins.breaks import latest_breaks
    from riskjobs.jobs.workspace import Workspace

    print_table(latest_breaks(Workspace.open(workspace)).astype({"line": "Int64"}))


@app.command()
def accept(
    ids: Ids,
    reason: Reason,
    by: By = None,
    price: Annotated[
        float | None,
        typer.Option(
            "--price",
            help="The trade's price. The default is the file's, or for a missing trade the day's settlement.",
        ),
    ] = None,
    workspace: WorkspaceFlag = HERE,
) -> None:
    """The file is right: book the missing trade, or the trade whose price was doubted."""
    _decide(workspace, ids, "accept", reason, by, None if price is None else Decimal(repr(price)))


@app.command()
def reject(ids: Ids, reason: Reason, by: By = None, workspace: WorkspaceFlag = HERE) -> None:
    """The file is wrong: keep the ledger's position, or leave the trade out."""
    _decide(workspace, ids, "reject", reason, by, None)


def _decide(
    folder: Path,
    ids: list[str],
    action: Literal["accept", "reject"],
    reason: str,
    by: str | None,
    price: Decimal | None,
) -> None:
    from riskjobs.cli.output import note
    from riskjobs.jobs.margins.breaks import decide_breaks
    from riskjobs.jobs.workspace import Workspace

    for message in decide_breaks(
        Workspace.open(folder), ids, action, reason, login() if by is None else by, price
    ):
        note(f"Recorded, as {action}ed: {message}.")
    note(f"Next: riskjobs run --workspace {shlex.quote(str(folder))}")
