"""`riskjobs recover` and `cancel-night`."""

from datetime import date
from typing import Annotated

import typer

from riskjobs.cli.flags import HERE, WorkersFlag, WorkspaceFlag, date_option, iso_date


def recover(
    workspace: WorkspaceFlag = HERE,
    until: Annotated[
        date | None, date_option("--until", "The last night that was published, if no file shows it.")
    ] = None,
    accepted: Annotated[
        list[date] | None,
        date_option("--accept", "Go on past this night, though it may differ from what was published."),
    ] = None,
    workers: WorkersFlag = None,
) -> None:
    """Run again the published nights that the store has lost, in order, and send nothing."""
    from riskjobs.cli.terminal.output import note
    from riskjobs.jobs.operations.recovery import recover
    from riskjobs.jobs.workspace import Workspace

    nights = recover(Workspace.open(workspace), until, accepted or (), workers)
    note("The store is up to date. Next: riskjobs run" if nights else "No published night is missing.")


def cancel_night(
    night: Annotated[date, typer.Argument(parser=iso_date, metavar="DATE", help="The night's date.")],
    workspace: WorkspaceFlag = HERE,
) -> None:
    """Take back a night that was run for a mistaken date, later than every price."""
    import pandas as pd

    from riskjobs.cli.terminal.output import note, print_table
    from riskjobs.jobs.operations.recovery import cancel_night
    from riskjobs.jobs.workspace import Workspace

    paid = cancel_night(Workspace.open(workspace), night)
    note(f"Cancelled the night of {night}. Next, run each night since the last good one, with --as-of.")
    if paid:
        note("Those nights pay this variation again. If it has been posted or paid, reverse it:")
        print_table(pd.DataFrame(paid.items(), columns=["account", "variation"]))
