"""`riskjobs margins`, `accounts` and `compare`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from riskjobs.cli.flags import HERE, AsOfFlag, WorkspaceFlag, date_option

SOME_INCOMPLETE = 3


def margins(
    workspace: WorkspaceFlag = HERE,
    as_of: AsOfFlag = None,
    steps: Annotated[
        bool, typer.Option("--steps", help="Show each step from the model's figure, and why it changed.")
    ] = False,
) -> None:
    """Print the margins that a night published. Piped, this is the CSV for a clearing system."""
    import sys

    from riskjobs.cli.output import print_table
    from riskjobs.jobs.publishing.approval import check_released
    from riskjobs.jobs.publishing.published import published
    from riskjobs.margin.contracts.clearing import clearing_table, summary

    if steps:
        print_table(*published(workspace, as_of, "margin/steps"))
    else:
        (found,) = published(workspace, as_of, "margin/published")
        if not sys.stdout.isatty():
            check_released(workspace, as_of)
        print_table(summary(found) if sys.stdout.isatty() else clearing_table(found))


def accounts(
    workspace: WorkspaceFlag = HERE,
    as_of: AsOfFlag = None,
    stress: Annotated[
        bool, typer.Option("--stress", help="Show what the house would be left to pay under each stress.")
    ] = False,
) -> None:
    """Print each account's margin, and its excess or call. The exit status is 3 if any is incomplete."""
    from riskjobs.cli.output import note, print_table
    from riskjobs.errors import InputError
    from riskjobs.jobs.publishing.published import published
    from riskjobs.margin.accounts.wording import in_currency, problem_lines

    stated, stressed, problems = published(
        workspace, as_of, "accounts/statements", "accounts/stress", "accounts/problems"
    )
    if stated.empty and problems.empty:
        raise InputError("that night has no accounts; add an [accounts] table to the settings, and run it")
    print_table(in_currency(stressed if stress else stated.drop(columns="complete")))
    for line in problem_lines(problems):
        note(line)
    if len(problems):
        raise typer.Exit(SOME_INCOMPLETE)


def compare(
    contract: Annotated[str, typer.Argument(metavar="CONTRACT", help="A contract, or an instrument.")],
    workspace: WorkspaceFlag = HERE,
    policy: Annotated[
        list[str] | None,
        typer.Option("--policy", metavar="NAME", help="Repeat for each. The default is all of them."),
    ] = None,
    start: Annotated[
        date | None, date_option("--start", "The first day at risk. The default is 500 days before the end.")
    ] = None,
    end: Annotated[
        date | None, date_option("--end", "The last day at risk. The default is the latest.")
    ] = None,
    horizon: Annotated[
        int | None,
        typer.Option(
            "--horizon", min=1, max=10, metavar="DAYS", help="The liquidation period that all are judged on."
        ),
    ] = None,
    chart: Annotated[
        Path | None, typer.Option("--chart", metavar="FILE", help="Where to draw it: .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Replay margin policies over history: coverage against average margin against the largest jump."""
    from riskjobs.cli.output import note, print_table
    from riskjobs.cli.progress import shown_progress
    from riskjobs.jobs.margins.comparison import Period, chart_file, compare_policies
    from riskjobs.jobs.workspace import Workspace
    from riskjobs.report.charts.policies import draw_policies

    opened = Workspace.open(workspace)
    target = chart_file(opened, contract, chart)
    with shown_progress() as progress:
        found = compare_policies(opened, contract, policy or [], Period(start, end, horizon), progress)
    print_table(found.table)
    draw_policies(found, target)
    note("\n".join([found.sentence, *found.notes, f"Chart: {target}"]))
