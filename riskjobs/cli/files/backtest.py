"""`riskjobs backtest`: the tests and scores of any file of VaR forecasts."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskjobs.cli.files.read import ReadFlag

if TYPE_CHECKING:
    from riskjobs.backtest.submitted import SubmittedResult


def backtest(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A table with date, loss and var, and optionally es and pit."),
    ],
    level: Annotated[
        float | None,
        typer.Option(help="The VaR's confidence level.", show_default="the file's level column, or 0.99"),
    ] = None,
    horizon: Annotated[
        int | None,
        typer.Option(help="Days that each loss spans.", show_default="the file's horizon column, or 1"),
    ] = None,
    model: Annotated[str | None, typer.Option(help="Test only this model's rows.")] = None,
    side: Annotated[str | None, typer.Option(help="Test only this side's rows.")] = None,
    overrides: ReadFlag = None,
) -> None:
    """Test and score a track record of VaR forecasts, from `riskjobs forecast` or from anywhere else.

    Figures are in percent and positive for a loss; a breach is loss > var.
    Piped, it prints JSON. A file of several models, sides or levels gives a list under "records".
    """
    from riskjobs.backtest.submitted import backtest_frame, read_forecasts
    from riskjobs.cli.terminal.output import note, print_json
    from riskjobs.market.tables.options import read_options

    found = read_forecasts(file, read_options(None, overrides))
    results = backtest_frame(found.frame, level, horizon, model=model, side=side, source=file.name)
    for sentence in found.notes:
        note(sentence)
    for result in results:
        for warning in result.warnings:
            note(f"{' '.join([file.name, *result.labels.values()])}: {warning}")
    if sys.stdout.isatty():
        for result in results:
            _show(result)
    elif len(results) == 1:
        print_json(results[0].as_dict())
    else:
        print_json({"records": [result.as_dict() for result in results]})


def _show(result: "SubmittedResult") -> None:
    import pandas as pd

    from riskjobs.cli.terminal.output import print_table

    found = result.evaluation
    title = ", ".join([*result.labels.values(), f"{100 * found.level:g}% {found.horizon}-day VaR"])
    verdict = "rejected" if found.rejected else "not rejected"
    typer.echo(
        f"\n{title}: {found.breaches} breaches in {found.n} days, against {found.expected:.1f} expected; "
        f"{found.missing} days without a forecast.\n"
        f"Traffic light: {found.zone or 'none'}. Conditional coverage: {verdict} at 5%."
    )
    tests = [
        (name, test.statistic, test.p_value, "rejects" if test.rejects else "", test.note)
        for name, test in found.tests.items()
    ]
    print_table(pd.DataFrame(tests, columns=["test", "statistic", "p_value", "at 5%", "note"]))
    print_table(pd.DataFrame(found.scores.items(), columns=["score", "value"]))
