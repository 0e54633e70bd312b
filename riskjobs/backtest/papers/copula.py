"""Fallahpour and Ahmadi: an equally weighted portfolio by copula-GARCH, against the usual methods."""

import json
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import get_args

import pandas as pd

from riskjobs.backtest.papers import study
from riskjobs.backtest.papers.study import Study
from riskjobs.models.forecasting.rolling import Rolled
from riskjobs.models.options import MarginalName, ModelOptions
from riskjobs.models.portfolio.assets import Asset, align
from riskjobs.models.portfolio.series import Portfolio
from riskjobs.models.registry import COPULA_MODELS
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

LEVELS = (0.95, 0.99)
MARGINALS = get_args(MarginalName)
# On the portfolio's own return; `normal` is the variance-covariance method.
COMPARED = ("normal", "hs", "ewma", *MARGINALS)


def copula(assets: Sequence[Asset], window: int, days: int) -> Study:
    name = " + ".join(asset.name for asset in assets)
    shared = pd.concat([asset.prices for asset in assets], axis=1, join="inner").index
    first = shared[-len(study.sample(pd.Series(0.0, shared[1:], name=name), window, days)) - 1]
    recent = [replace(asset, prices=asset.prices[first:]) for asset in assets]
    book = Portfolio.weighted(recent)
    request = Request(("long",), LEVELS, window=window)

    joined = {
        f"{model} on {marginal}": (model, marginal) for model, marginal in product(COPULA_MODELS, MARGINALS)
    }
    parts = [study.rolled_through(dict.fromkeys(COMPARED, book), days, request)]
    for label, (model, marginal) in joined.items():
        made = study.rolled_through(
            {model: book}, days, replace(request, options=ModelOptions(marginal=marginal))
        )
        parts.append(made.labelled(label))
    rolled = Rolled.joined(parts)
    models = dict.fromkeys((*joined, *COMPARED), book)
    records = [study.records_at(rolled, models, days, request, level) for level in LEVELS]
    tests = study.backtest_tables(records, [])["backtests"]
    counts = tests[["level", "model", "breaches"]].assign(
        expected=(tests["n"] * (1 - tests["level"])).round(9)
    )
    counts["distance"] = (counts["breaches"] - counts["expected"]).abs()

    tables = study.described(dict(zip(book.names, book.changes.T, strict=True)) | {"portfolio": book.returns})
    for asset, changes in zip(book.names, book.changes.T, strict=True):
        fitted = study.fitted_tables(MARGINALS, ReturnSeries(book.dates, changes), request)
        tables |= {f"{title} of {asset}": table for title, table in fitted.items()}
    tables |= {
        "dependence": _dependence(rolled.fits[rolled.fits["model"].isin(joined)]),
        "backtests": tests,
        "breaches": _breaches(
            counts, pd.DataFrame.from_dict(joined, "index", columns=["copula", "marginal"])
        ),
        "rankings": _rankings(counts),
    }
    notes = (
        align(recent).sentence,
        study.span(book, days),
        "Dependence is a mean over the test days. Distance is that of the breaches from the expected number.",
        *study.troubles(rolled),
    )
    return Study(name, notes, tables)


def _dependence(fits: pd.DataFrame) -> pd.DataFrame:
    daily = pd.DataFrame([json.loads(state) for state in fits["state"]], fits["model"], dtype=float)
    return daily.groupby("model", sort=False).mean().reset_index()


def _breaches(counts: pd.DataFrame, joined: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 4: a row for each level and copula, and a column for each marginal."""
    counts, row = counts.join(joined, on="model", how="inner"), ["level", "copula"]
    table = counts.pivot_table("breaches", row, "marginal", "sum", sort=False).rename_axis(columns=None)
    means = counts.groupby(row)[["expected", "distance"]].mean().rename(columns={"distance": "mean_distance"})
    return table.join(means).reset_index().sort_values("level", kind="stable")


def _rankings(counts: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 5, for every model: breaches at each level, and their distances summed."""
    table = counts.pivot_table("breaches", "model", "level", "sum", sort=False)
    table = table.set_axis([f"breaches_{100 * level:g}" for level in table.columns], axis=1)
    table["distance"] = counts.groupby("model")["distance"].sum().round(9)
    table["rank"] = table["distance"].rank(method="min").astype(int)
    return table.sort_values("rank", kind="stable").reset_index()
