"""`riskjobs price`: decide on a price that is held, or overrule the rule for a first load."""

import getpass
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskjobs.cli.flags import HERE, WorkspaceFlag
from riskjobs.errors import InputError

if TYPE_CHECKING:
    from riskjobs.market.quality.decisions import Action

app = typer.Typer(
    no_args_is_help=True, help="Accept, reject, correct or adjust a price. Each decision is recorded."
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


@app.command()
def accept(
    name: Name,
    day: Day,
    reason: Reason,
    by: By = None,
    contract: Maturity = None,
    workspace: WorkspaceFlag = HERE,
) -> None:
    """The price is real: use it, with its move."""
    _decide(workspace, name, day, "accept", reason, by, contract=contract)


@app.command()
def reject(
    name: Name,
    day: Day,
    reason: Reason,
    by: By = None,
    contract: Maturity = None,
    workspace: WorkspaceFlag = HERE,
) -> None:
    """The price is wrong: leave its day out, or keep the price that it was to revise."""
    _decide(workspace, name, day, "reject", reason, by, contract=contract)


@app.command(context_settings={"ignore_unknown_options": True})  # so that -37.63 is a price, not a flag
def correct(
    name: Name,
    day: Day,
    price: Annotated[float, typer.Argument(metavar="PRICE", help="The right price, after any `scale`.")],
    reason: Reason,
    by: By = None,
    contract: Maturity = None,
    workspace: WorkspaceFlag = HERE,
) -> None:
    """Put the right price in its place, as a new revision."""
    _decide(workspace, name, day, "correct", reason, by, price, contract)


@app.command()
def adjust(
    name: Name,
    day: Day,
    factor: Annotated[
        float,
        typer.Argument(
            metavar="FACTOR", help="What earlier prices are multiplied by: 0.5 for a 2-for-1 split."
        ),
    ],
    reason: Reason,
    by: By = None,
    workspace: WorkspaceFlag = HERE,
) -> None:
    """A split, capital increase, dividend or change of units took effect on DATE."""
    _decide(workspace, name, day, "adjust", reason, by, factor)


@app.command()
def splice(name: Name, day: Day, reason: Reason, by: By = None, workspace: WorkspaceFlag = HERE) -> None:
    """The series starts afresh on DATE: keep the price, and leave out the move into it."""
    _decide(workspace, name, day, "splice", reason, by)


def _decide(
    folder: Path,
    name: str,
    day: str,
    action: "Action",
    reason: str,
    by: str | None,
    value: float | None = None,
    contract: str | None = None,
) -> None:
    from riskjobs.cli.output import note
    from riskjobs.jobs.prices.decide import decide
    from riskjobs.jobs.workspace import Workspace
    from riskjobs.market.calendars.trading_days import written_day

    try:
        when = written_day(day)
    except ValueError as error:
        raise InputError(f"DATE: {error}") from None
    decided = decide(
        Workspace.open(folder), name, when, action, reason, login() if by is None else by, value, contract
    )
    for decision in decided.decisions:
        note(f"Recorded. {decision.sentence()}")
    for hold in decided.holds:
        note(f"{name} is still held. {hold}")
    if not decided.holds:
        note(f"To recompute what this touches: riskjobs run --workspace {shlex.quote(str(folder))}")


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise InputError("this account has no login name; say who decided with --by NAME") from None
