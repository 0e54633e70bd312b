"""`riskjobs validate`."""

import sys
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from riskjobs.cli.flags import HERE, AsOfFlag, WorkersFlag, WorkspaceFlag, date_option
from riskjobs.cli.workspace.night import NEEDS_ATTENTION

if TYPE_CHECKING:
    import pandas as pd

_CASE = ["instrument", "side", "level", "horizon"]
_DECIMALS = dict.fromkeys(("peak_uncovered", "mean_uncovered", "mean_initial", "loss_quantile"), 2)
_SHORT_NAMES = {"conditional_coverage_p": "coverage_p", "pinball_mcs_p": "mcs_p"}


def validate(
    workspace: WorkspaceFlag = HERE,
    as_of: AsOfFlag = None,
    start: Annotated[
        date | None, date_option("--from", "The first day to test. The default is all history.")
    ] = None,
    workers: WorkersFlag = None,
    accounts: Annotated[
        bool, typer.Option("--accounts", help="Test only the account margin, on standard portfolios.")
    ] = False,
    every: Annotated[
        int | None,
        typer.Option(
            "--every", min=1, metavar="N", help="Margin those on one night in N. The default is every night."
        ),
    ] = None,
) -> None:
    """Test every model and margin policy over all history, and write a printable document of it.

    Every day is refitted, which takes a few seconds for each year of each instrument.
    Piped, it prints CSV. All of the results are in the views `validations`, `backtest_tests`,
    `margin_validations` and `account_validations`.
    """
    from riskjobs.cli.terminal.output import note, print_table
    from riskjobs.cli.terminal.progress import shown_progress
    from riskjobs.jobs.validation.run import Scope, run_validation
    from riskjobs.jobs.workspace import Workspace

    scope = Scope(start, every, models=not accounts)
    with shown_progress() as progress:
        found = run_validation(Workspace.open(workspace), as_of, scope, workers, progress)
    if accounts:
        print_table(found.portfolios.round(_DECIMALS))
    elif sys.stdout.isatty():
        _show(found.table)
    else:
        print_table(found.table)
    published = found.subjects[["instrument", "lead"]].rename(columns={"lead": "model"}).merge(found.table)
    for row in published[published["rejected"]].itertuples():
        note(
            f"rejected: {row.instrument}: {row.model}, {row.side}, {100 * row.level:g}%, {row.horizon}-day: "
            f"{row.breaches} breaches for {row.expected:.1f} expected; p = {row.conditional_coverage_p:.2g}"
        )
    for row in found.failures.itertuples():
        note(f"failed: {row.instrument}: {row.failure}")
    if found.document:
        note(f"The validation document is {found.document}")
    if len(found.failures):
        raise typer.Exit(NEEDS_ATTENTION)


def _show(table: "pd.DataFrame") -> None:
    from riskjobs.cli.terminal.sections import print_section

    for _, rows in table.groupby(_CASE, sort=False):
        first = rows.iloc[0]
        title = (
            f"{first['instrument']}, {first['side']}, {100 * first['level']:g}% {first['horizon']}-day VaR"
        )
        shown = rows.drop(columns=[*_CASE, "expected", "fz0_mcs_p"]).rename(columns=_SHORT_NAMES)
        print_section(f"{title}: {rows['expected'].max():.1f} breaches expected", shown)
