"""`riskjobs margins`, `accounts` and `compare`."""

import sys
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from riskjobs.cli.flags import HERE, AsOfFlag, WorkspaceFlag, date_option

SOME_INCOMPLETE = 3


def margins(
    workspace: WorkspaceFlag = HERE,
    as_of: AsOfFlag = None,
    steps: Annotated[
        bool, typer.Option("--steps", help="Show each step from the model's figure, and why it changed.")
    ] = False,
    notice: Annotated[
        bool, typer.Option("--notice", help="List only the coming changes, as a notice for the members.")
    ] = False,
) -> None:
    """Print the margins that a night published. Piped, this is the CSV for a clearing system."""
    import sys

    from riskjobs.cli.terminal.output import note, print_table
    from riskjobs.errors import InputError
    from riskjobs.jobs.publishing.published import published, published_margins, published_notice
    from riskjobs.margin.contracts.clearing import clearing_rows, summary

    if steps and notice:
        raise InputError("give either --steps or --notice")
    if steps:
        print_table(*published(workspace, as_of, "margin/steps"))
        return
    piped = not sys.stdout.isatty()
    if notice:
        table = published_notice(workspace, as_of, released=piped)
        if table.empty:
            note("No margin changes.")
        print_table(table)
    else:
        found = published_margins(workspace, as_of, released=piped)
        print_table(clearing_rows(found) if piped else summary(found))


def accounts(
    workspace: WorkspaceFlag = HERE,
    as_of: AsOfFlag = None,
    stress: Annotated[
        bool, typer.Option("--stress", help="Show what the house would be left to pay under each stress.")
    ] = False,
    calls: Annotated[bool, typer.Option("--calls", help="Show the margin calls that are unmet.")] = False,
    members: Annotated[bool, typer.Option("--members", help="Show each member's totals.")] = False,
    fund: Annotated[
        bool, typer.Option("--fund", help="Show the default fund, and each member's contribution to it.")
    ] = False,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Show how the margins covered the last twelve months' losses.")
    ] = False,
    quarter: Annotated[
        str | None,
        typer.Option("--quarter", metavar="2018Q4", help="Show the house's figures for a disclosure."),
    ] = None,
) -> None:
    """Print each account's margin, and its excess or call. The exit status is 3 if any is incomplete."""
    from riskjobs.cli.terminal.output import note, print_table
    from riskjobs.errors import InputError
    from riskjobs.jobs.publishing.disclosure import as_two_tables, disclosure
    from riskjobs.jobs.publishing.published import published
    from riskjobs.margin.accounts.wording import in_currency, problem_lines

    if calls + stress + members + fund + (backtest or quarter is not None) > 1:
        raise InputError("give one of --calls, --stress, --members, --fund and --backtest")
    if quarter is not None:
        table, notes = disclosure(workspace, as_of, quarter)
        table = in_currency(table)
        for part in as_two_tables(table) if sys.stdout.isatty() else [table]:
            print_table(part)
        for line in notes:
            note(line)
        return
    asked = {
        "accounts/house/stress": stress,
        "statements/members": members,
        "account_backtests/year": backtest,
    }
    asked |= {
        "accounts/unmet_calls": calls,
        "accounts/house/fund": fund,
        "account_backtests/negative_equity": backtest,
    }
    queries = [query for query, wanted in asked.items() if wanted]
    stated, problems, overdue, *shown = published(
        workspace, as_of, "accounts/statements", "accounts/problems", "account_backtests/overdue", *queries
    )
    if stated.empty and problems.empty:
        raise InputError("that night has no accounts; add an [accounts] table to the settings, and run it")
    if fund and shown[0].empty:
        raise InputError("that night has no default fund; add an [accounts.default_fund] table, and run it")
    table = in_currency(shown[0] if shown else stated.drop(columns="complete"))
    print_table(table[table["status"] != "provisional"] if calls else table)
    if calls and table.empty and any(stated["call"]):
        note("An older release ran that night, and kept no calls. `riskjobs accounts` shows what it called.")
    for row in table[table["status"] == "provisional"].itertuples() if calls else ():
        note(f'Provisional, and not to be collected: {row.outstanding} {row.currency} of "{row.account}".')
    for row in overdue.itertuples() if backtest else ():
        note(f"Not yet counted: the losses on {row.contract} from the night of {row.first_night:%Y-%m-%d}.")
    for row in in_currency(shown[1]).itertuples() if backtest else ():
        note(f'The equity of "{row.account}" fell to {row.lowest} {row.currency} on {row.night:%Y-%m-%d}.')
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
        date | None,
        date_option(
            "--start",
            "The first day at risk. The default is 500 days before the end, "
            "or with --incumbent or --search the first that there is.",
        ),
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
    incumbent: Annotated[
        Path | None,
        typer.Option("--incumbent", metavar="FILE", help="An exchange's actual margins: date and margin."),
    ] = None,
    search: Annotated[
        bool,
        typer.Option("--search", help="Find the cheapest keys on earlier years, and judge them on later."),
    ] = False,
    coverage: Annotated[
        float | None,
        typer.Option(
            "--coverage", metavar="SHARE", help="Least coverage. The default is the policy's level."
        ),
    ] = None,
    max_changes: Annotated[
        float | None,
        typer.Option("--max-changes", metavar="N", help="Most changes a year. The default is 8."),
    ] = None,
    max_rise: Annotated[
        float | None,
        typer.Option("--max-rise", metavar="SHARE", help="Largest rise in a day. The default is 0.3."),
    ] = None,
    judge_from: Annotated[
        date | None, date_option("--judge-from", "The first day unseen. The default leaves the last third.")
    ] = None,
) -> None:
    """Replay margin policies over history: coverage against average margin against steadiness."""
    from riskjobs.cli.terminal.output import note, print_table
    from riskjobs.cli.terminal.progress import shown_progress
    from riskjobs.errors import InputError
    from riskjobs.jobs.margins.policies.comparison import ComparisonRequest, chart_file, compare_policies
    from riskjobs.jobs.workspace import Workspace
    from riskjobs.margin.evaluation.search import Goal
    from riskjobs.report.charts.policies import draw_policies

    wishes = {
        "coverage": coverage,
        "max_changes": max_changes,
        "max_rise": max_rise,
        "judge_from": judge_from,
    }
    stated: dict[str, Any] = {name: value for name, value in wishes.items() if value is not None}
    if stated and not search:
        raise InputError(f"--{next(iter(stated)).replace('_', '-')} is for a search; add --search")
    goal = Goal(**stated) if search else None
    opened = Workspace.open(workspace)
    target = chart_file(opened, contract, chart)
    with shown_progress() as progress:
        question = ComparisonRequest(contract, policy or [], start, end, horizon, incumbent, goal)
        found = compare_policies(opened, question, progress)
    print_table(found.table)
    draw_policies(found, target)
    note("\n".join([found.sentence, *found.notes, f"Chart: {target}"]))
