"""`riskjobs preview`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from riskjobs.cli.flags import HERE, WorkersFlag, WorkspaceFlag


def preview(
    settings: Annotated[
        Path | None,
        typer.Argument(
            metavar="[SETTINGS]",
            exists=True,
            dir_okay=False,
            help="An edited copy of riskjobs.toml. The default is that file itself, as it now stands.",
        ),
    ] = None,
    workspace: WorkspaceFlag = HERE,
    year: Annotated[bool, typer.Option("--year/--no-year", help="Replay the last twelve months too.")] = True,
    workers: WorkersFlag = None,
) -> None:
    """Show what edited settings would do to every margin and call, tonight and over the last year.

    They are compared with the settings that the latest night ran with. Nothing is stored, published or sent.
    """
    from riskjobs.cli.terminal.output import note, print_table
    from riskjobs.cli.terminal.progress import shown_progress
    from riskjobs.jobs.preview import run
    from riskjobs.jobs.workspace import Workspace

    opened = Workspace.open(workspace, settings)
    with shown_progress() as progress:
        found = run.preview(opened, year, workers, progress)
    if sys.stdout.isatty():
        for kind, rows in found.table.groupby("kind", sort=False):
            shown = rows.drop(columns=["kind", *["side"] * (kind == "account")]).dropna(axis=1, how="all")
            yearly = list(shown.columns[list(shown).index("nights") :]) if "nights" in shown else []
            print(f"\nEach {kind} on {found.night}")
            print_table(shown.drop(columns=yearly))
            if yearly:
                print(f"Each {kind} over the year before")
                print_table(shown.dropna(subset="nights").filter(["name", "side", "unit", *yearly]))
    else:
        print_table(found.table)
    for line in (*found.notes, "Nothing was published."):
        note(line)
