"""`riskjobs init`, `run` and `demo`."""

import shlex
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskjobs.cli.files.read import ColumnFlag, ReadFlag
from riskjobs.cli.flags import HERE, WorkersFlag, WorkspaceFlag, date_option
from riskjobs.errors import RiskjobsError

if TYPE_CHECKING:
    from riskjobs.jobs.night.run import Night
    from riskjobs.jobs.workspace import Workspace

NEEDS_ATTENTION = 3
_RISK_COLUMNS = ["portfolio", "currency", "level", "horizon", "value", "var", "es", "change", "limit_use"]


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make the workspace in.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="Files of prices or holdings, or folders."),
    ] = None,
    column: ColumnFlag = None,
    overrides: ReadFlag = None,
) -> None:
    """Make a workspace. Each FILE is copied to its inbox, and becomes an instrument named after its stem.

    A file of many symbols, or a run of day files, gives an instrument for each symbol or futures product.
    Futures get their contracts. A file of holdings, such as Desk,Ticker,Shares, gives portfolios in money.
    """
    from riskjobs.cli.terminal.output import note
    from riskjobs.jobs.operations.scaffold import init_workspace
    from riskjobs.jobs.workspace import SETTINGS_FILE
    from riskjobs.market.tables.options import read_options

    workspace, notes, problems = init_workspace(folder, files or [], read_options(column, overrides))
    for sentence in notes:
        note(sentence)
    for problem in problems:
        note(f"warning: {problem}")
    note(f"Made {folder / SETTINGS_FILE}. New prices go in {folder / 'inbox'}.")
    step = "Next" if workspace.settings.instruments and not problems else "Complete its settings, then"
    note(f"{step}: riskjobs run --workspace {shlex.quote(str(folder))}")


def run(
    workspace: WorkspaceFlag = HERE,
    as_of: Annotated[
        date | None, date_option("--as-of", "The night's date. The default is the latest date with prices.")
    ] = None,
    start: Annotated[
        date | None, date_option("--from", "Compute every day from this one afresh, margins included.")
    ] = None,
    workers: WorkersFlag = None,
    keep_email: Annotated[
        bool, typer.Option("--no-send", help="Leave the email in the outbox, as for a night long past.")
    ] = False,
) -> None:
    """Run a night: load prices, refit, set margins, backtest, and write the report and the email."""
    from riskjobs.jobs.workspace import Workspace

    if not _night(Workspace.open(workspace), as_of, start, workers, send=not keep_email).is_complete:
        raise typer.Exit(NEEDS_ATTENTION)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put the workspace.")] = Path(
        "demo"
    ),
    workers: WorkersFlag = None,
) -> None:
    """Make a workspace of real sample prices, and run two full nights on it. Needs no network."""
    from riskjobs.cli.terminal.progress import shown_progress
    from riskjobs.jobs.night.run import run_night
    from riskjobs.jobs.operations.demo import NIGHT_BEFORE, demo_workspace

    workspace = demo_workspace(folder)
    if not workspace.reports.exists():
        with shown_progress() as progress:
            run_night(workspace, NIGHT_BEFORE, None, workers, progress, send=False)
    # The demo has a stale price on purpose, so that alone does not change its exit status.
    if len(_night(workspace, None, None, workers).troubled):
        raise typer.Exit(NEEDS_ATTENTION)


def _night(
    workspace: "Workspace", as_of: date | None, start: date | None, workers: int | None, send: bool = True
) -> "Night":
    from riskjobs.cli.terminal.output import note, print_table
    from riskjobs.cli.terminal.progress import shown_progress
    from riskjobs.jobs.night.run import run_night
    from riskjobs.jobs.publishing.approval import is_withheld
    from riskjobs.margin.accounts.wording import problem_lines
    from riskjobs.margin.contracts.clearing import summary

    with shown_progress() as progress:
        night = run_night(workspace, as_of, start, workers, progress, send)
    for row in night.states[night.states["reason"] != ""].itertuples():
        note(f"{row.state}: {row.instrument}: {row.reason}")
    for line in (*night.pending, *problem_lines(night.account_problems, most=20)):
        note(line)
    if len(night.margins):
        print_table(summary(night.margins.itertuples()))
    elif len(risk := night.portfolios):
        level, horizon = workspace.settings.risk.headline
        rows = risk[(risk["level"] == level) & (risk["horizon"] == horizon)]
        print_table(rows[_RISK_COLUMNS].round(dict.fromkeys(_RISK_COLUMNS[4:], 2)).dropna(axis=1, how="all"))
    print(f"Report: {night.report}")
    if is_withheld(workspace, night.as_of):
        folder = shlex.quote(str(workspace.root))
        note(
            f"The clearing file and emails await: riskjobs release --as-of {night.as_of} --workspace {folder}"
        )
    if night.undelivered:
        raise RiskjobsError(night.undelivered)
    return night
