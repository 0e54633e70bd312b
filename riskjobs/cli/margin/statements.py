"""`riskjobs statement`."""

from pathlib import Path
from typing import Annotated

import typer

from riskjobs.cli.flags import HERE, AsOfFlag, WorkspaceFlag


def statement(
    accounts: Annotated[
        list[str] | None, typer.Argument(metavar="[ACCOUNT]...", help="The default is every account.")
    ] = None,
    workspace: WorkspaceFlag = HERE,
    as_of: AsOfFlag = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The default is statements/DATE in the workspace."
        ),
    ] = None,
) -> None:
    """Write accounts' statements, each as a page and a CSV. One account's is also printed."""
    from riskjobs.cli.terminal.output import note, print_table
    from riskjobs.jobs.publishing.statements import write_statements
    from riskjobs.jobs.workspace import Workspace

    (notice, page), *others = write_statements(Workspace.open(workspace), as_of, accounts or [], output)
    if others:
        note(f"{len(others) + 1:,} statements: {page.parent}")
    else:
        print_table(notice.statement.table(notice.released))
        note(f"Statement: {page}")
