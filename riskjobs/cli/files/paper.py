"""`riskjobs paper ...`: each paper's tables, under its own protocol, on the user's files."""

import sys
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskjobs.cli.files.figures import ColumnsFlag, ThresholdFlag
from riskjobs.cli.files.read import ReadFlag
from riskjobs.cli.flags import date_option
from riskjobs.errors import InputError

if TYPE_CHECKING:
    from riskjobs.backtest.papers.study import Study

app = typer.Typer(
    no_args_is_help=True,
    help="Print a paper's tables for your own files, under its protocol. Piped, they are JSON.",
)

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Prices. Each file is studied alone.")]
WindowFlag = Annotated[int, typer.Option(metavar="N", min=100, help="Returns in each fit.")]
DaysFlag = Annotated[int, typer.Option(metavar="N", min=20, help="Days to test, ending on --end.")]
EndFlag = Annotated[
    date | None, date_option("--end", "The last day to test. The default is the file's last.")
]


@app.command("margin-garch")
def margin_garch(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="Spot prices, or a futures series that is already rolled."),
    ] = None,
    futures: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Contracts, as date, contract, expiry and settle.")
    ] = None,
    end: EndFlag = None,
    window: WindowFlag = 990,
    days: DaysFlag = 1000,
    columns: ColumnsFlag = None,
    overrides: ReadFlag = None,
) -> None:
    """Futures margin by historical simulation against GARCH: both sides, at 95, 99 and 99.9%."""
    from riskjobs.backtest.papers import margins
    from riskjobs.cli.files.paper_inputs import futures_returns, log_returns

    if not files and not futures:
        raise InputError("give a file of spot prices, or --futures FILE, or both")
    series = log_returns(files, end, columns, overrides) if files else []
    if futures:
        series.append(futures_returns(futures, end, overrides))
    show(margins.margin_garch(returns, window, days) for returns in series)


@app.command("margin-evt")
def margin_evt(
    files: Files,
    end: EndFlag = None,
    window: WindowFlag = 990,
    days: DaysFlag = 1000,
    threshold: ThresholdFlag = None,
    columns: ColumnsFlag = None,
    overrides: ReadFlag = None,
) -> None:
    """The same margin by extreme value theory and ES. The paper's threshold leaves 3% of the days above."""
    from riskjobs.backtest.papers import margins
    from riskjobs.cli.files.paper_inputs import log_returns
    from riskjobs.models.extreme.thresholds import parse_threshold
    from riskjobs.models.options import ModelOptions

    tail = margins.TAIL if threshold is None else ModelOptions(**parse_threshold(threshold))
    series = log_returns(files, end, columns, overrides)
    show(margins.margin_evt(returns, window, days, tail) for returns in series)


@app.command()
def jumps(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Prices of the index or share.")],
    driver: Annotated[Path, typer.Option(metavar="FILE", help="Prices of the exchange rate.")],
    end: EndFlag = None,
    window: Annotated[
        int | None,
        typer.Option(metavar="N", min=250, help="Returns in each fit.", show_default="all before the test"),
    ] = None,
    days: DaysFlag = 524,
    columns: ColumnsFlag = None,
    overrides: ReadFlag = None,
) -> None:
    """VaR under exchange-rate jumps: GARCH-X with and without them, long, at 95 and 99%."""
    from riskjobs.backtest.papers.jumps import jumps as study
    from riskjobs.cli.files.paper_inputs import log_returns

    returns, driving = log_returns([file, driver], end, columns, overrides)
    show([study(returns, driving, window, days)])


@app.command()
def copula(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Prices of two or more assets, held equally.")
    ],
    end: EndFlag = None,
    window: WindowFlag = 1000,
    days: DaysFlag = 437,
    columns: ColumnsFlag = None,
    overrides: ReadFlag = None,
) -> None:
    """A portfolio's VaR by five copulas on four marginals: long, at 95 and 99%. It takes a minute."""
    from riskjobs.api.arguments import up_to
    from riskjobs.api.series import asset_of
    from riskjobs.backtest.papers.copula import copula as study
    from riskjobs.cli.files.inputs import read_closes

    prices = read_closes(files, columns, overrides)
    show([study([asset_of(up_to(series, end), "log") for series in prices], window, days)])


@app.command()
def regimes(
    files: Files,
    end: EndFlag = None,
    window: WindowFlag = 1000,
    days: DaysFlag = 60,
    bootstrap: Annotated[
        int, typer.Option(metavar="B", min=19, max=99_999, help="Refits for each day.")
    ] = 999,
    columns: ColumnsFlag = None,
    overrides: ReadFlag = None,
) -> None:
    """Bootstrap intervals around GARCH and Markov-switching VaR: long, at 95%. A file takes a few minutes."""
    from riskjobs.backtest.papers.regimes import regimes as study
    from riskjobs.cli.files.paper_inputs import log_returns

    show(study(returns, window, days, bootstrap) for returns in log_returns(files, end, columns, overrides))


def show(studies: Iterable["Study"]) -> None:
    """Print the studies as tables on a terminal.

    In a pipe it prints JSON: {"studies": [{"series", "notes", "tables": {title: [row, ...]}}]}.
    """
    from riskjobs.cli.terminal.output import note, print_json
    from riskjobs.cli.terminal.sections import print_section

    found = []
    for study in studies:
        for sentence in study.notes:
            note(f"{study.series}: {sentence}")
        if sys.stdout.isatty():
            for title, table in study.tables.items():
                print_section(f"{study.series}: {title}", table)
        rows = {title: table.to_dict("records") for title, table in study.tables.items()}
        found.append({"series": study.series, "notes": study.notes, "tables": rows})
    if not sys.stdout.isatty():
        print_json({"studies": found})
