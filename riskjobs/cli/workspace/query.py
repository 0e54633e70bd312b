"""`riskjobs query`."""

from typing import Annotated

import typer

from riskjobs.cli.flags import HERE, WorkspaceFlag


def query(
    sql: Annotated[str, typer.Argument(metavar="SQL", help="SHOW TABLES lists the views.")],
    workspace: WorkspaceFlag = HERE,
) -> None:
    """Run read-only SQL on a workspace's results. Piped, it prints CSV."""
    from riskjobs.cli.terminal.output import print_table
    from riskjobs.settings.location import workspace_root
    from riskjobs.store.analysts import run_plain_query
    from riskjobs.store.database import Store

    print_table(run_plain_query(Store(workspace_root(workspace)).published, sql))
