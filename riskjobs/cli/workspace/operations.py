"""`riskjobs airflow`, `health`, `backup`, `restore` and `prune`."""

import os
import shlex
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from riskjobs.cli.flags import HERE, WorkspaceFlag
from riskjobs.cli.workspace.night import NEEDS_ATTENTION


def airflow(
    workspace: WorkspaceFlag = HERE,
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="The port on 127.0.0.1.")] = 8080,
) -> None:
    """Run the workspace's nights in a local Airflow, until Ctrl-C."""
    from riskjobs.airflow.local import LocalAirflow
    from riskjobs.cli.terminal.output import note
    from riskjobs.jobs.workspace import Workspace

    local = LocalAirflow(Workspace.open(workspace).root, port)
    note(f"Starting Airflow, which can take a minute. Its logs are in {local.logs}")
    with local.running() as watch:
        print(f"Airflow:   {local.address}\nUser:      admin\nPassword:  {local.password}", flush=True)
        note("Choose Risk in the side bar for the reports. Ctrl-C stops Airflow.")
        watch()
    note("Airflow has stopped.")


def health(workspace: WorkspaceFlag = HERE) -> None:
    """Check the settings, store, latest night, mail and disk.

    Exit status: 0 all is well, 1 a check failed, 3 some instruments are held, stale or failed.
    """
    import pandas as pd

    from riskjobs.cli.terminal.output import print_table
    from riskjobs.jobs.operations.health import health
    from riskjobs.jobs.workspace import workspace_root

    found = health(workspace_root(workspace), datetime.now(UTC))
    print_table(pd.DataFrame(map(asdict, found.checks)))
    raise typer.Exit({"ok": 0, "failed": 1, "attention": NEEDS_ATTENTION}[found.status])


def backup(
    target: Annotated[str, typer.Argument(metavar="FILE", help="The zip file to make, or a folder for it.")],
    workspace: WorkspaceFlag = HERE,
) -> None:
    """Pack the settings, inbox, store, reports and outbox into one file."""
    from riskjobs.cli.terminal.output import note
    from riskjobs.jobs.operations.backup import back_up
    from riskjobs.jobs.workspace import workspace_root

    file = Path(target)
    if file.is_dir() or target.endswith(("/", "/.", os.sep)):
        file /= f"riskjobs-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.zip"
    count = back_up(workspace_root(workspace), file)
    note(f"Packed {count} files into {file.stat().st_size / 1e6:,.1f} MB.")
    print(file)


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file made by `riskjobs backup`.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Make a workspace from a backup."""
    from riskjobs.cli.terminal.output import note
    from riskjobs.jobs.operations.backup import restore

    restore(file, folder)
    note(f"Restored. Next: riskjobs health --workspace {shlex.quote(str(folder))}")


def prune(
    workspace: WorkspaceFlag = HERE,
    now: Annotated[
        bool,
        typer.Option("--all", help="Also those under two days old, which a run in Airflow may be using."),
    ] = False,
) -> None:
    """Remove what killed or failed runs have left, and reports and messages past their retention."""
    from riskjobs.cli.terminal.output import note
    from riskjobs.jobs.operations.prune import ABANDONED_AFTER, prune
    from riskjobs.jobs.workspace import workspace_root

    pruned = prune(workspace_root(workspace), timedelta() if now else ABANDONED_AFTER)
    note(f"Leftovers removed: {pruned.removed} ({pruned.size / 1e6:,.1f} MB).")
    if pruned.reports or pruned.messages:
        note(f"Past their retention, and removed: {pruned.reports} reports, {pruned.messages} messages.")
    if pruned.kept:
        note(f"Kept, as under two days old: {pruned.kept}. If nothing is running, --all removes them.")
