"""`riskjobs report`."""

from pathlib import Path
from typing import Annotated

import typer

from riskjobs.cli.flags import HERE, AsOfFlag, WorkspaceFlag
from riskjobs.errors import InputError


def report(
    workspace: WorkspaceFlag = HERE,
    as_of: AsOfFlag = None,
    run: Annotated[
        int | None,
        typer.Option("--run", min=1, metavar="N", help="An earlier version of the day. Needs --output."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to write, if not the workspace's reports."),
    ] = None,
) -> None:
    """Render a past day's report again, as it was published. Nothing is computed, and no email is made."""
    from riskjobs.jobs.publishing.reporting import render_again
    from riskjobs.jobs.workspace import Workspace

    opened = Workspace.open(workspace)
    if run is not None and (output is None or output.resolve() == opened.reports.resolve()):
        raise InputError("--run needs --output and another folder, so that the published report stays")
    print(f"Report: {render_again(opened, as_of, run, output)}")
