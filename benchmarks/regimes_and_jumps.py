"""The switching, jump and driven models on real series: their speed and their search.

python -m benchmarks.regimes_and_jumps speed | search
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from arch import arch_model
from arch.data import sp500, wti

from benchmarks.series.eight_series import EIGHT, reference_returns
from riskjobs.market.returns import price_changes
from riskjobs.models.estimation.unchanged_prices import floored_samples
from riskjobs.models.forecasting.intervals import intervals
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.jumps import arji
from riskjobs.models.jumps.driver import DrivenSeries
from riskjobs.models.regimes import msgarch
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries, Windows

MODELS = ("msgarch-n", "msgarch-t", "arji", "garch-x", "garch-x-jump")
WINDOW = 1000
# A refit's cost is in units of one `arch` fit: (model, replicates or None for a daily refit) -> the most.
TARGETS = {("msgarch-n", None): 0.5, ("arji", None): 1.5, ("msgarch-n", 999): 300}


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def arch_fit_seconds(series: ReturnSeries, origins: np.ndarray) -> float:
    """One GARCH(1,1) fit by `arch`, started from that of the day before."""
    spent, params = [], None
    for origin in origins:
        start = time.process_time()
        model = arch_model(series.returns[origin + 1 - WINDOW : origin + 1], mean="zero", rescale=False)
        params = model.fit(starting_values=params, disp="off", show_warning=False).params
        spent.append(time.process_time() - start)
    return float(np.mean(spent[1:]))


def speed() -> pd.DataFrame:
    """The S&P 500 in 2015, driven by WTI: a forecast a day, searches included, and one interval."""
    index, oil = (
        price_changes(p.dropna(), "log", "") for p in (sp500.load()["Adj Close"], wti.load().iloc[:, 0])
    )
    series, request = DrivenSeries.beside(ReturnSeries.of(index), oil), Request()
    origins = np.flatnonzero(series.dates.astype("datetime64[Y]") == np.datetime64("2015"))
    rows = []
    for model in MODELS:
        intervals(model, series, origins[:1], request, 9)
        unit = arch_fit_seconds(series, origins[:60])
        daily = seconds(partial(roll, model, series, origins, request)) / len(origins)
        interval = seconds(partial(intervals, model, series, origins[55:56], request, 999))
        for count, spent in ((None, daily), (999, interval)):
            task = f"{count} replicates" if count else "daily refit"
            rows.append((model, task, 1e3 * spent, 1e3 * unit, spent / unit, TARGETS.get((model, count))))
    return pd.DataFrame(rows, columns=["model", "task", "ms", "arch ms", "arch fits", "target"])


def search() -> pd.DataFrame:
    """How far the search falls short of one from four times as many starts, on separate windows."""
    samples = []
    for name in EIGHT:
        series = ReturnSeries.of(reference_returns(name))
        origins = np.arange(len(series) - 1, WINDOW - 2, -WINDOW)
        windows = Windows(series, origins, WINDOW, np.ones(len(origins), bool))
        samples.append(floored_samples(windows.returns, windows.size))
    stack = np.concatenate(samples)
    anchors, rows = np.ones(len(stack), bool), []
    for model, usual, more in (
        ("msgarch-n", msgarch.search(False), partial(msgarch.spread_starts, student=False)),
        ("msgarch-t", msgarch.search(True), partial(msgarch.spread_starts, student=True)),
        ("arji", arji.search(), arji.spread_starts),
    ):
        wide = replace(usual, starts=more(4 * (len(usual.starts) // 8 * 8)))
        short = wide.run(stack, anchors).height - usual.run(stack, anchors).height
        rows.append((model, len(stack), int((short > 0.01).sum()), short.max()))
    return pd.DataFrame(rows, columns=["model", "windows", "short by over 0.01", "largest shortfall"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["speed", "search"])
    arguments = parser.parse_args()
    studies = {"speed": speed, "search": search}
    print(studies[arguments.study]().round(2).to_string(index=False))
