"""`riskjobs fit` and `riskjobs forecast`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from riskjobs.cli.files.read import ReadFlag
from riskjobs.cli.flags import date_option
from riskjobs.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

ModelFlag = Annotated[
    str, typer.Option(metavar="M", help="Such as auto, range, hs, garch-t, gpd, fhs, msgarch-n or arji.")
]
MeanFlag = Annotated[
    Literal["zero", "constant", "ar1"] | None,
    typer.Option(help="The mean equation.", show_default="constant"),
]
SideFlag = Annotated[
    Literal["long", "short", "both"], typer.Option(help="Whose loss; both is the absolute move.")
]
DriverFlag = Annotated[Path | None, typer.Option(metavar="FILE", help="The driver's prices, for garch-x.")]
ImpliedFlag = Annotated[
    Path | None,
    typer.Option(
        "--implied-volatility", metavar="FILE", help="Such as the VIX's closes, for range and auto."
    ),
]
ThresholdFlag = Annotated[
    str | None,
    typer.Option(
        metavar="T", help="A GPD's threshold: a share (10%), a count (top-60), a value (2.5) or hill."
    ),
]
DifferencesFlag = Annotated[
    bool,
    typer.Option("--differences", help="Model price differences, for prices that can be zero or negative."),
]
AcceptFlag = Annotated[
    list[date] | None, date_option("--accept", "This day's price is true, though it looks like an error.")
]
ColumnsFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME",
        help="The series to read, where a file has several. Given once, it applies to each file with it; "
        'otherwise give one for each file, then the implied volatility and the driver, and "" for none.',
    ),
]


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file of prices.")],
    model: ModelFlag,
    end: Annotated[date | None, date_option("--end", "The last day to use.")] = None,
    window: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Use the last N returns, not all.")
    ] = None,
    mean: MeanFlag = None,
    returns: Annotated[
        bool, typer.Option("--returns", help="The last column holds percent returns, with or without dates.")
    ] = False,
    driver: DriverFlag = None,
    implied: ImpliedFlag = None,
    side: SideFlag = "long",
    threshold: ThresholdFlag = None,
    differences: DifferencesFlag = False,
    accept: AcceptFlag = None,
    columns: ColumnsFlag = None,
    overrides: ReadFlag = None,
) -> None:
    """Fit one model, and print its parameters and standard errors. Piped, it prints JSON."""
    import sys

    import pandas as pd

    from riskjobs.api import figures
    from riskjobs.cli.files.inputs import read_inputs
    from riskjobs.cli.terminal.output import note, print_json, print_table

    given = read_inputs([file], driver, columns, overrides, returns, implied)
    chosen: dict[str, Any] = {
        "end": end,
        "window": window,
        "side": side,
        "returns": returns,
        "differences": differences,
        "accept": accept or (),
    }
    chosen |= {"driver": given.driver, "implied_volatility": given.implied_volatility}
    found = figures.fit(given.prices, model, **chosen, **_options(mean, threshold))
    if found["reason"]:
        note(f"{found['status']}: {found['reason']}")
    if sys.stdout.isatty():
        loglik = "" if pd.isna(found["loglik"]) else f", log-likelihood {found['loglik']:.3f}"
        print(f"{model} on {found['n']:,} returns: {found['status']}{loglik}")
        rows = [(name, value, found["std_errors"].get(name)) for name, value in found["params"].items()]
        print_table(pd.DataFrame(rows, columns=["parameter", "estimate", "std_error"]))
    else:
        print_json(found)
    _exit_if_failed([found["status"]])


def forecast(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Prices. Several files make a portfolio.")
    ],
    model: ModelFlag,
    level: Annotated[float, typer.Option(help="The confidence level.")] = 0.99,
    side: SideFlag = "long",
    window: Annotated[str, typer.Option(metavar="N", help="Returns in each fit, or expanding.")] = "1000",
    horizon: Annotated[int, typer.Option(metavar="DAYS", help="From 1 to 10.")] = 1,
    start: Annotated[date | None, date_option("--start", "The first day at risk.")] = None,
    end: Annotated[date | None, date_option("--end", "The last day at risk.")] = None,
    mean: MeanFlag = None,
    bootstrap: Annotated[
        int, typer.Option(metavar="B", help="Add 90% intervals from B refits, such as 999.")
    ] = 0,
    weights: Annotated[
        str | None,
        typer.Option(metavar="W,...", help="One for each file; negative is short.", show_default="equal"),
    ] = None,
    holdings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Tickers and quantities, to add figures in money.")
    ] = None,
    marginal: Annotated[
        str | None, typer.Option(metavar="M", help="Under a copula: garch-n, garch-t, gjr-n or gjr-t.")
    ] = None,
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="Days that a copula simulates.", show_default="10000")
    ] = None,
    driver: DriverFlag = None,
    implied: ImpliedFlag = None,
    threshold: ThresholdFlag = None,
    spectral: Annotated[
        float | None,
        typer.Option(metavar="K", help="Add the spectral measure at risk aversion K, such as 50."),
    ] = None,
    differences: DifferencesFlag = False,
    accept: AcceptFlag = None,
    columns: ColumnsFlag = None,
    overrides: ReadFlag = None,
) -> None:
    """Forecast VaR and ES for each day from --start to --end, or for the day after the file ends.

    Figures are percent log returns, positive for a loss. Piped, it prints CSV.
    """
    import sys

    from riskjobs.api import figures
    from riskjobs.cli.files.inputs import read_inputs
    from riskjobs.cli.terminal.output import print_table

    given = read_inputs(files, driver, columns, overrides, returns=False, implied=implied)
    rows = figures.forecast(
        given.by_ticker if holdings else given.prices,
        model,
        level=level,
        side=side,
        window=int(window) if window.isdecimal() else window,  # type: ignore[arg-type]
        horizon=horizon,
        start=start,
        end=end,
        bootstrap=bootstrap,
        differences=differences,
        accept=accept or (),
        driver=given.driver,
        implied_volatility=given.implied_volatility,
        weights=_numbers(weights),
        holdings=holdings,
        **_options(mean, threshold, marginal=marginal, draws=draws, risk_aversion=spectral),
    )
    _note_reasons(rows)
    rows = rows.drop(columns=["reason"] if spectral else ["reason", "spectral"])
    print_table(rows.dropna(axis=1, how="all") if sys.stdout.isatty() else rows)
    _exit_if_failed(rows["status"].tolist())


def _options(mean: str | None, threshold: str | None, **others: Any) -> dict[str, Any]:
    from riskjobs.models.extreme.thresholds import parse_threshold

    return {"mean": mean, **others, **({} if threshold is None else parse_threshold(threshold))}


def _numbers(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f'--weights "{text}": give numbers with commas between, such as 0.6,-0.4') from None


def _note_reasons(rows: "pd.DataFrame") -> None:
    from riskjobs.cli.terminal.output import note

    suspect = rows[(rows["status"] != "ok") | (rows["reason"] != "")]
    for (status, reason), count in suspect.value_counts(["status", "reason"]).head(8).items():
        note(f"{status}{f' on {count} of {len(rows)} days' if len(rows) > 1 else ''}: {reason}")


def _exit_if_failed(statuses: list[str]) -> None:
    from riskjobs.cli.workspace.night import NEEDS_ATTENTION

    if "failed" in statuses:
        raise typer.Exit(NEEDS_ATTENTION)
