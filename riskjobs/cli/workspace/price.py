"""`riskjobs price`: decide on a price that is held, or overrule the rule for a first load."""

import getpass
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskjobs.cli.flags import HERE, WorkspaceFlag
from riskjobs.errors import InputError

if TYPE_CHECKING:
    from riskjobs.market.quality.decisions import Command

app = typer.Typer(
    no_args_is_help=True, help="Decide on a price, or undo a decision. Each decision is recorded."
)

Name = Annotated[str, typer.Argument(metavar="INSTRUMENT")]
Day = Annotated[str, typer.Argument(metavar="DATE", help="The date of the price, Gregorian or Jalali.")]
Reason = Annotated[str, typer.Option("--reason", metavar="TEXT", help="Why. The report shows it.")]
By = Annotated[
    str | None, typer.Option("--by", metavar="NAME", help="Who decided. The default is your login.")
]

Maturity = Annotated[
    str | None,
    typer.Option("--contract", metavar="CODE", help="One maturity of a future. The default is what is held."),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what it would do, and record nothing.")]
Price = Annotated[float, typer.Argument(metavar="PRICE", help="The right price, after any `scale`.")]
Factor = Annotated[
    float,
    typer.Argument(metavar="FACTOR", help="What earlier prices are multiplied by: 0.5 for a 2-for-1 split."),
]
RealMove = Annotated[
    bool, typer.Option("--real-move", help="The factor leaves a jump, and that jump is real.")
]


def _on_a_price(action: "Command", summary: str) -> None:
    @app.command(action, help=summary)
    def command(
        name: Name,
        day: Day,
        reason: Reason,
        by: By = None,
        contract: Maturity = None,
        dry_run: DryRun = False,
        workspace: WorkspaceFlag = HERE,
    ) -> None:
        _decide(workspace, name, day, action, reason, by, dry_run, contract=contract)


def _on_a_series(action: "Command", summary: str) -> None:
    @app.command(action, help=summary)
    def command(
        name: Name,
        day: Day,
        reason: Reason,
        by: By = None,
        dry_run: DryRun = False,
        workspace: WorkspaceFlag = HERE,
    ) -> None:
        _decide(workspace, name, day, action, reason, by, dry_run)


_on_a_price("accept", "The price is real: use it, with its move.")
_on_a_price("reject", "The price is wrong: leave its day out, or keep the price that it was to revise.")
_on_a_series("splice", "The series starts afresh on DATE: keep the price, and leave out the move into it.")
_on_a_series("rebase", "The prices revised from DATE are on a new basis: multiply the earlier ones too.")
_on_a_price("undo", "Withdraw what was decided on DATE, and check the price again.")


@app.command(context_settings={"ignore_unknown_options": True})  # so that -37.63 is a price, not a flag
def correct(
    name: Name,
    day: Day,
    price: Price,
    reason: Reason,
    by: By = None,
    contract: Maturity = None,
    dry_run: DryRun = False,
    workspace: WorkspaceFlag = HERE,
) -> None:
    """Put the right price in its place, as a new revision."""
    _decide(workspace, name, day, "correct", reason, by, dry_run, value=price, contract=contract)


@app.command()
def adjust(
    name: Name,
    day: Day,
    factor: Factor,
    reason: Reason,
    by: By = None,
    real_move: RealMove = False,
    dry_run: DryRun = False,
    workspace: WorkspaceFlag = HERE,
) -> None:
    """A split, capital increase, dividend or change of units took effect on DATE."""
    _decide(workspace, name, day, "adjust", reason, by, dry_run, value=factor, real_move=real_move)


def _decide(
    folder: Path,
    name: str,
    day: str,
    action: "Command",
    reason: str,
    by: str | None,
    dry_run: bool,
    **typed: Any,
) -> None:
    from riskjobs.cli.terminal.output import note
    from riskjobs.jobs.prices.decide import Decided, decide
    from riskjobs.jobs.workspace import Workspace
    from riskjobs.market.calendars.trading_days import written_day

    def review(proposed: Decided) -> bool:
        for sentence in (*proposed.effects, *(f"{name} is still held. {hold}" for hold in proposed.holds)):
            note(sentence)
        asks = proposed.effects and sys.stdin.isatty()
        return not dry_run and (not asks or typer.confirm("Record it?", err=True))

    try:
        when = written_day(day)
    except ValueError as error:
        raise InputError(f"DATE: {error}") from None
    by = login() if by is None else by
    decided = decide(Workspace.open(folder), name, when, action, reason, by, review=review, **typed)
    if decided is None:
        note("Nothing was recorded.")
        return
    for sentence in decided.decisions:
        note(f"Recorded. {sentence}")
    if not decided.holds:
        note(f"To recompute what this touches: riskjobs run --workspace {shlex.quote(str(folder))}")


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise InputError("this account has no login name; say who decided with --by NAME") from None
