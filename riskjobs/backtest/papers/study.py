"""What the papers have in common: a sample, its description, the fitted models and the two-stage backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.backtest.diagnostics.inspection import RETURNS, Inspection
from riskjobs.backtest.diagnostics.series import MOMENTS, diagnose
from riskjobs.backtest.record import SIGNIFICANCE, Record
from riskjobs.backtest.scores.ranking import Ranking, rank
from riskjobs.backtest.scores.table import track_records
from riskjobs.errors import InputError
from riskjobs.models.base import FAILED, FALLBACK
from riskjobs.models.forecasting.columns import as_frame
from riskjobs.models.forecasting.rolling import Rolled, roll
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

FEWEST_DAYS = 20


@dataclass(frozen=True)
class Study:
    """A paper's tables for one series, in the order of printing, and sentences on how to read them."""

    series: str
    notes: tuple[str, ...]
    tables: dict[str, pd.DataFrame]


def sample(returns: pd.Series, window: int, days: int) -> pd.Series:
    """The last `window` + `days` returns: the first window, then the days that are tested."""
    if days < FEWEST_DAYS:
        raise InputError(f"{days} test days are too few; give at least {FEWEST_DAYS}")
    if len(returns) < window + days:
        raise InputError(
            f"{returns.name} has {len(returns)} returns, and a window of {window} with {days} test days "
            f"needs {window + days}; give more prices, or lower --window or --days"
        )
    return returns.iloc[-(window + days) :]


def tested_origins(series: ReturnSeries, days: int) -> np.ndarray:
    """The origins whose next day is one of the last `days`."""
    return np.arange(len(series) - days - 1, len(series) - 1)


def span(series: ReturnSeries, days: int) -> str:
    return (
        f"{len(series)} returns from {series.dates[0]}; a moving window of {len(series) - days}, refitted "
        f"for each of {days} days from {series.dates[-days]} to {series.dates[-1]}. Figures are in percent."
    )


def rolled_through(models: Mapping[str, ReturnSeries], days: int, request: Request) -> Rolled:
    """Each model's forecasts of the last `days` of its own series."""
    return Rolled.joined(roll(name, s, tested_origins(s, days), request) for name, s in models.items())


def troubles(rolled: Rolled) -> list[str]:
    """A sentence for each model that had days without a usable fit."""
    bad = rolled.forecasts[rolled.forecasts["status"].isin([FALLBACK, FAILED])]
    return [
        f"{model} had the status {status} on {rows['as_of'].nunique()} days: {rows['reason'].iloc[0]}."
        for (model, status), rows in bad.groupby(["model", "status"])
    ]


def described(samples: Mapping[str, np.ndarray]) -> dict[str, pd.DataFrame]:
    """The tables of descriptive statistics and of diagnostics, with a row for each named sample."""
    found = {name: diagnose(values) for name, values in samples.items()}
    moments = [
        {"series": name} | {m: results[m].statistic for m in MOMENTS} for name, results in found.items()
    ]
    tests = [
        {"series": name, "test": test, "statistic": result.statistic, "p_value": result.p_value}
        for name, results in found.items()
        for test, result in results.items()
        if test not in MOMENTS
    ]
    return {
        "descriptive statistics": pd.DataFrame(moments).astype({"n": "Int64"}),
        "diagnostics": pd.DataFrame(tests),
    }


def fitted_tables(models: Sequence[str], series: ReturnSeries, request: Request) -> dict[str, pd.DataFrame]:
    """The models' parameters on the whole sample, and the tests of their standardised residuals."""
    found = Inspection.at(len(series) - 1, models, series, replace(request, window=len(series)))
    tests = as_frame(found.diagnostics()).rename(columns={"series": "model", "name": "test"})
    tests = tests[(tests["model"] != RETURNS) & tests["test"].str.match("ljung_box|arch_lm")]
    tables = {"parameters": as_frame(found.parameters()), "residual diagnostics": tests.drop(columns="note")}
    return {title: table for title, table in tables.items() if len(table)}


def records_at(
    rolled: Rolled, models: Mapping[str, ReturnSeries], days: int, request: Request, level: float
) -> dict[str, Record]:
    case = (request.sides[0], level, 1)
    return {
        name: track_records(rolled.forecast_columns, [name], series, tested_origins(series, days), case)[name]
        for name, series in models.items()
    }


def backtest_tables(
    records: Sequence[Mapping[str, Record]], ranked_by: Sequence[str], *, at_level: bool = False
) -> dict[str, pd.DataFrame]:
    """The two stages, for the models' records at each level in turn.

    Stage one is the papers': conditional coverage by its chi-squared p-value, at 5% or, if `at_level`, at
    1 - level. Stage two ranks the rest by each score of `ranked_by`, and orders them by those in turn.
    """
    tests, rankings = [], []
    for models in records:
        standings = {standing.model: standing for standing in rank(models, confidence_set=True)}
        significance = next(iter(models.values())).p if at_level else SIGNIFICANCE
        tested = pd.DataFrame(_tests(standings[m], models[m], significance) for m in models)
        scored = pd.DataFrame(_scores(standings[m], ranked_by) for m in models)
        for score in (*ranked_by, "pinball"):
            places = scored[score].astype(float).mask(tested["rejected"]).rank(method="min").astype("Int64")
            scored.insert(list(scored).index(score) + 1, f"{score}_rank", places)
        tests.append(tested)
        rankings.append(scored.sort_values([f"{score}_rank" for score in ranked_by], kind="stable"))
    return {"backtests": pd.concat(tests), "rankings": pd.concat(rankings)}


def _tests(standing: Ranking, record: Record, significance: float) -> dict[str, Any]:
    found, observed = standing.evaluation, record.observed()
    row = {"level": found.level, "model": standing.model, "mean_var": found.scores["mean_var"]}
    row["std_var"] = pd.Series(observed.var).std()
    row["mean_es"] = pd.Series(observed.es).mean()
    row |= {"n": found.n, "missing": found.missing, "breaches": found.breaches}
    for short, name in (("uc", "kupiec"), ("ind", "independence"), ("cc", "conditional_coverage")):
        test = found.tests[name]
        row |= {f"lr_{short}": test.statistic, f"p_{short}": test.asymptotic_p_value}
    rejected = test.asymptotic_p_value is None or test.asymptotic_p_value < significance
    return row | {"exact_p_cc": test.p_value, "rejected": rejected}


def _scores(standing: Ranking, ranked_by: Sequence[str]) -> dict[str, Any]:
    found = standing.evaluation
    scores = {name: found.scores[name] for name in (*ranked_by, "pinball", "fz0")}
    return {"level": found.level, "model": standing.model, **scores, "mcs_p": standing.pinball.mcs_p_value}
