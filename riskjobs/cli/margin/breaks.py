"""`riskjobs break`: list the reconciliation breaks, and decide on them."""

import shlex
import sys
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskjobs.cli.flags import HERE, WorkspaceFlag
from riskjobs.cli.workspace.price import By, DryRun, Reason, login

if TYPE_CHECKING:
    from riskjobs.jobs.margins.ledger.breaks import Command

app = typer.Typer(
    no_args_is_help=True, help="List the breaks between the files and the ledger, and decide on them."
)

Ids = Annotated[list[str], typer.Argument(metavar="ID...", help="As `riskjobs break list` shows them.")]


@app.command("list")
def list_breaks(workspace: WorkspaceFlag = HERE) -> None:
    """Print the latest night's breaks."""
    from riskjobs.cli.terminal.output import print_table
    from riskjobs.jobs.margins.ledger.breaks import latest_breaks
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
    force: Annotated[
        bool, typer.Option("--force", help="Believe a price however far it is from the day's.")
    ] = False,
    dry_run: DryRun = False,
    workspace: WorkspaceFlag = HERE,
) -> None:
    """The file is right: post what it implies, or do without a file or a price that never came."""
    typed = None if price is None else Decimal(repr(price))
    _decide(workspace, ids, "accept", reason, by, dry_run, price=typed, force=force)


def _without_a_price(action: "Command", summary: str) -> None:
    @app.command(action, help=summary)
    def command(
        ids: Ids, reason: Reason, by: By = None, dry_run: DryRun = False, workspace: WorkspaceFlag = HERE
    ) -> None:
        _decide(workspace, ids, action, reason, by, dry_run)


_without_a_price("reject", "The file is wrong: keep what the ledger has, or leave the rows out.")
_without_a_price("replace", "The rows that resemble earlier ones are a correction: post them in their place.")
_without_a_price("undo", "Withdraw what was decided, so that the break is open again.")


def _decide(
    folder: Path, ids: list[str], action: "Command", reason: str, by: str | None, dry_run: bool, **typed: Any
) -> None:
    from riskjobs.cli.terminal.output import note
    from riskjobs.jobs.margins.ledger.breaks import decide_breaks
    from riskjobs.jobs.workspace import Workspace

    def review(effects: list[str]) -> bool:
        for sentence in effects:
            note(sentence)
        return not dry_run and (not sys.stdin.isatty() or typer.confirm("Record it?", err=True))

    by = login() if by is None else by
    decided = decide_breaks(Workspace.open(folder), ids, action, reason, by, review=review, **typed)
    done = {"accept": "accepted", "reject": "rejected", "replace": "a correction", "undo": "open again"}[
        action
    ]
    for message in decided:
        note(f"Recorded, as {done}: {message}.")
    note(f"Next: riskjobs run --workspace {shlex.quote(str(folder))}" if decided else "Nothing was recorded.")
