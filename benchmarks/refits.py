"""Daily refits and intervals beside arch, scivol and scipy, on the same 1,000-day windows of the S&P 500.

python -m benchmarks.refits [--days 125] [--end 2018-12-31]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import scivol
from arch import arch_model
from arch.data import sp500
from scipy import stats
from threadpoolctl import threadpool_limits

import riskjobs
from riskjobs.cli.main import app
from riskjobs.models.forecasting.intervals import intervals
from riskjobs.models.forecasting.prediction import predictions
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.garch.form import GarchForm
from riskjobs.models.garch.model import GarchFits, regression_samples
from riskjobs.models.options import MEANS, Mean, ModelOptions
from riskjobs.models.registry import build
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries, Windows

FAMILY = ("garch-n", "garch-t", "gjr-n", "gjr-t", "egarch-n", "egarch-t")
WINDOW = 1000
LOOP_REPLICATES = 99
ROUNDS = 5
Result = TypeVar("Result")


def timed(work: Callable[[], Result], runs: int = 1) -> tuple[float, Result]:
    """The median CPU time of some runs, and the result."""
    seconds = []
    for _ in range(runs):
        began = time.process_time()
        result = work()
        seconds.append(time.process_time() - began)
    return float(np.median(seconds)), result


def arch_fit(name: str, mean: Mean, returns: np.ndarray, start: np.ndarray | None = None) -> Any:
    """`arch`'s fit, its presample being the mean squared residual as ours is."""
    recursion, errors = name.split("-")
    shape: dict[str, Any] = {
        "mean": mean,
        "vol": "EGARCH" if recursion == "egarch" else "GARCH",
        "o": int(recursion != "garch"),
        "dist": "t" if errors == "t" else "normal",
    }
    presample = np.mean(returns**2) if mean == "zero" else returns.var()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = arch_model(returns, rescale=False, **shape)
        return model.fit(disp="off", show_warning=False, starting_values=start, backcast=presample)


def height_of(name: str, mean: Mean, returns: np.ndarray, result: Any) -> float:
    """The likelihood at `arch`'s parameters, within our bounds and under our presample."""
    recursion, errors = name.split("-")
    form, one = GarchForm(recursion, errors == "t", MEANS[mean]), np.ones(1)
    named = {key.removesuffix("[1]"): value for key, value in result.params.items()}
    if not form.in_logs:
        # arch oversteps persistence 1 by up to 1e-6, which on some windows is worth more than 1e-4.
        named["beta"] -= max(form.persistence(named) - 1, 0)
    theta = np.array([[1 / named[key] if key == "nu" else named[key] for key in form.names]])
    fits = GarchFits(form, regression_samples(returns[None], one, form.means), one, theta, one > 0)
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.asarray(fits.estimates.loglik)[0], nan=-np.inf))


def our_heights(name: str, series: ReturnSeries, origins: np.ndarray, request: Request) -> np.ndarray:
    """Cut the windows, fit them, and filter each to tomorrow's volatility."""
    days = predictions(name, build(name, request.options), series, origins, request)
    return np.concatenate([np.asarray(day.fits.facing("long").estimates.loglik)[day.rows] for day in days])


def _warm_arch(name: str, mean: Mean, windows: np.ndarray) -> list[Any]:
    results = [arch_fit(name, mean, windows[0])]
    for window in windows[1:]:
        results.append(arch_fit(name, mean, window, results[-1].params.to_numpy()))
    return results


def _scivol_heights(name: str, windows: np.ndarray) -> list[float]:
    recursion, errors = name.split("-")
    volatility = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}[recursion]
    model = volatility(1, 1) + (scivol.StudentT() if errors == "t" else scivol.Normal())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [model.fit(window).log_likelihood for window in windows]


def garch_row(name: str, mean: Mean, days: Windows) -> dict[str, Any]:
    request, count = Request(options=ModelOptions(mean=mean)), len(days)
    rounds = []
    # The engines take turns, so that a machine whose speed drifts slows them alike.
    for _ in range(ROUNDS):
        ours, heights = timed(lambda: our_heights(name, days.series, days.origins, request), 9)
        whole, _ = timed(lambda: roll(name, days.series, days.origins, request), 3)
        peer, reached = timed(lambda: _scivol_heights(name, days.returns) if mean == "zero" else [])
        arch, results = timed(lambda: _warm_arch(name, mean, days.returns))
        rounds.append((ours, whole, peer, arch))
    ours, whole, peer, arch = np.median(rounds, axis=0)
    theirs = np.array([height_of(name, mean, *pair) for pair in zip(days.returns, results, strict=True)])
    row = {"model": name, "mean": mean, "refit us": 1e6 * ours / count, "forecast us": 1e6 * whole / count}
    row |= {"loglik": heights.mean(), "arch ms": 1e3 * arch / count, "x arch": arch / ours}
    row |= {"arch loglik": theirs.mean(), "most below arch": f"{(theirs - heights).max():.0e}"}
    if mean == "zero":
        row |= {"scivol ms": 1e3 * peer / count, "x scivol": peer / ours, "scivol loglik": np.mean(reached)}
    return row


def public_line(end: str) -> str:
    """Time the function and the command on every day of the series, the checks of its prices included."""
    prices = sp500.load()["Adj Close"].loc[:end]
    start, days = f"{prices.index[WINDOW + 1]:%Y-%m-%d}", len(prices) - WINDOW - 1
    windows = np.lib.stride_tricks.sliding_window_view(100 * np.diff(np.log(prices.to_numpy())), WINDOW)
    runs = np.array_split(windows[:-1], ROUNDS)
    with TemporaryDirectory() as folder, redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        prices.to_csv(file := Path(folder, "prices.csv"))
        flags = ["forecast", str(file), "--model", "garch-n", "--mean", "zero", "--start", start]
        rounds = [
            (
                timed(lambda: riskjobs.forecast(prices, "garch-n", start=start, mean="zero"), 3)[0] / days,
                timed(lambda: app(flags, standalone_mode=False), 3)[0] / days,
                timed(partial(_warm_arch, "garch-n", "zero", run[:25]))[0] / 25,
            )
            for run in runs
        ]
    function, command, arch = np.median(rounds, axis=0)
    return (
        f"garch-n, {days} days: the function {1e6 * function:.0f} us a day, {arch / function:.0f}x arch; "
        f"the command, with its files but not its imports, {1e6 * command:.0f} us, {arch / command:.0f}x"
    )


def gpd_line(days: Windows) -> str:
    def by_scipy() -> list[float]:
        tails = (top[1:] - top[0] for top in np.sort(-days.returns)[:, -WINDOW // 10 - 1 :])
        return [-stats.genpareto.nnlf(stats.genpareto.fit(tail, floc=0), tail) for tail in tails]

    ours, heights = timed(lambda: our_heights("gpd", days.series, days.origins, Request()), 9)
    peer, theirs = timed(by_scipy)
    return (
        f"gpd: {1e6 * ours / len(days):.0f} us a refit, scipy {1e3 * peer / len(days):.1f} ms, "
        f"{peer / ours:.0f}x; loglik {heights.mean():.3f} against {np.mean(theirs):.3f}, "
        f"at most {(theirs - heights).max():.0e} below"
    )


def _arch_bootstrap(window: np.ndarray) -> list[float]:
    """Tomorrow's volatility in each replicate, by the same steps as ours."""
    fit, rng, volatilities = arch_fit("garch-n", "zero", window), np.random.default_rng(0), []
    params, shocks = fit.params.to_numpy(), fit.std_resid - fit.std_resid.mean()
    for _ in range(LOOP_REPLICATES):
        rebuilt, _ = fit.model.volatility.simulate(
            params, WINDOW, lambda size: rng.choice(shocks, size), burn=0
        )
        refit = arch_fit("garch-n", "zero", rebuilt, params)
        volatilities.append(fit.model.fix(refit.params).forecast().variance.iloc[-1, 0] ** 0.5)
    return volatilities


def interval_lines(days: Windows) -> str:
    unit = timed(lambda: _warm_arch("garch-n", "zero", days.returns[-20:]))[0] / 20
    loop = timed(lambda: _arch_bootstrap(days.returns[-1]))[0] * 999 / LOOP_REPLICATES
    lines = [
        f"999 replicates; a loop over arch for zero-mean garch-n takes {loop:.0f} s (from {LOOP_REPLICATES})"
    ]
    cases: list[tuple[str, Mean]] = [("garch-n", "zero")]
    cases += [
        (name, "constant") for name in ("garch-n", "garch-t", "egarch-t", "fhs", "garch-evt", "gpd", "hs")
    ]
    for name, mean in cases:
        request = Request(options=ModelOptions(mean=mean))
        ours, _ = timed(lambda: intervals(name, days.series, days.origins[-1:], request), 3)  # noqa: B023
        versus = f", {loop / ours:.0f}x the loop" if mean == "zero" else ""
        lines.append(f"  {name} ({mean} mean): {1e3 * ours:.0f} ms = {ours / unit:.1f} arch fits{versus}")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=125)
    parser.add_argument("--end", default="2018-12-31")
    arguments = parser.parse_args()
    series = ReturnSeries.of(100 * np.log(sp500.load()["Adj Close"].loc[: arguments.end]).diff().dropna())
    origins = np.arange(len(series) - arguments.days, len(series))
    days = Windows(series, origins, WINDOW, np.ones(len(origins), bool))
    means: tuple[Mean, ...] = ("zero", "constant")
    with threadpool_limits(1):
        rows = [garch_row(name, mean, days) for name in FAMILY for mean in means]
        print(pd.DataFrame(rows).to_string(index=False, float_format="{:.2f}".format, na_rep=""), flush=True)
        print(public_line(arguments.end), gpd_line(days), interval_lines(days), sep="\n")


if __name__ == "__main__":
    main()
