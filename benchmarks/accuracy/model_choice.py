"""`auto` against `fhs`: the 99% VaR and ES, long and short, of every day after the first 1,000.

python -m benchmarks.accuracy.model_choice [--series panel|implied|eight] [--horizon 1]
    [--every 1] [--models M ...]

On the panel, each market is forecast with constants that were fitted to the other four. The eight series
have no part in the constants that ship. `--every N` takes every Nth day. `--models` are listed as in the
settings, so `auto` is made from the others. It needs RISKJOBS_REFERENCE_DATA.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd
from scipy.special import chdtrc

from benchmarks.accuracy import range_constants
from benchmarks.series.eight_series import EIGHT, reference_returns
from benchmarks.series.panel import WINDOW, Case, panel, with_implied_volatility
from riskjobs.backtest.record import SIGNIFICANCE
from riskjobs.backtest.scores.losses import all_scores
from riskjobs.backtest.scores.table import track_records
from riskjobs.backtest.statistics import coverage
from riskjobs.backtest.statistics.null import Breaches
from riskjobs.models.ranges import constants
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries
from riskjobs.selection import model_set

LEVEL = 0.99
Trial = tuple[str, Case, constants.Constants]


def trials(which: str) -> Iterator[Trial]:
    """Each series, with the group in which it is reported and constants that were not fitted to it."""
    if which == "eight":
        for name in EIGHT:
            yield which, Case(name, "", ReturnSeries.of(reference_returns(name))), constants.shipped()
        return
    everything = panel()
    samples = range_constants.samples(everything)
    cases = everything if which == "panel" else with_implied_volatility()
    for market in dict.fromkeys(case.market for case in cases):
        pooled = range_constants.fitted([sample for sample in samples if sample.market != market])
        for case in (case for case in cases if case.market == market):
            if which == "panel":
                yield "closes only" if case.series.spans is None else "highs and lows", case, pooled
            else:
                others = [other for other in cases if other is not case]
                yield case.name, case, range_constants.with_implied_weight(pooled, others)
                yield (
                    f"{case.name}: without",
                    replace(case, series=replace(case.series, implied=None)),
                    pooled,
                )


def judged(trial: Trial, models: Sequence[str], horizon: int, every: int) -> Iterator[dict[str, object]]:
    group, case, pooled = trial
    request = Request(("long", "short"), (LEVEL,), (horizon,), WINDOW)
    origins = case.origins[::every]
    with range_constants.in_force(pooled):
        forecasts = model_set.forecast(models, case.series, origins, request).forecasts
    for side in request.sides:
        records = track_records(forecasts, models, case.series, origins, (side, LEVEL, horizon))
        scores = pd.DataFrame(
            {m: all_scores(record.observed()) for m, record in records.items()}, dtype=float
        )
        ratios, gaps = scores.div(scores["fhs"], axis=0), scores.sub(scores["fhs"], axis=0)
        for model, record in records.items():
            seen = Breaches.of(replace(record.observed(), horizon=1))
            kupiec, both = coverage.kupiec(seen), coverage.conditional_coverage(seen)
            yield {
                "group": group,
                "case": f"{case.name} {side}",
                "model": model,
                "pinball": ratios.at["pinball", model],
                "fz0_gap": gaps.at["fz0", model],
                "margin": ratios.at["mean_var", model],
                "breach_rate": 100 * len(seen.day) / seen.n,
                "kupiec": chdtrc(1, kupiec.statistic) >= SIGNIFICANCE,
                "conditional_coverage": chdtrc(2, both.statistic) >= SIGNIFICANCE,
            }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", choices=["panel", "implied", "eight"], default="panel")
    parser.add_argument("--horizon", type=int, default=1)
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--models", nargs="+", default=model_set.DEFAULT_MODELS)
    given = parser.parse_args()
    models = tuple(dict.fromkeys(["fhs", *given.models]))
    rows = (
        row for trial in trials(given.series) for row in judged(trial, models, given.horizon, given.every)
    )
    table = pd.DataFrame(rows)
    print("Means over the cases. Pinball score and margin are ratios to fhs, and FZ0 a difference from it.")
    print("The tests are shares that pass at 5%, by the chi-squared p-value.")
    means = table.drop(columns="case").groupby(["group", "model"]).mean()
    print(means.join(table.groupby(["group", "model"]).size().rename("cases")).round(4).to_string())
    last = table[table["model"] == models[-1]].drop(columns="model").round(3)
    print(f"\n{models[-1]} beats fhs in {(last['pinball'] < 1).sum()} of {len(last)} cases. The worst:")
    print(last.nlargest(6, "pinball").to_string(index=False))
    print("\nIts cases that fail Kupiec's test:")
    print(last[~last["kupiec"]].to_string(index=False))


if __name__ == "__main__":
    main()
