"""`riskjobs query`."""

from typing import Annotated

import typer

from riskjobs.cli.flags import HERE, WorkspaceFlag


def query(
    sql: Annotated[str, typer.Argument(metavar="SQL", help="SHOW TABLES lists the views.")],
    workspace: WorkspaceFlag = HERE,
) -> None:
    """Run read-only SQL on a workspace's results. Piped, it prints CSV."""
    from riskjobs.api.workspaces import query as run_query
    from riskjobs.cli.terminal.output import print_table

    print_table(run_query(sql, workspace))
