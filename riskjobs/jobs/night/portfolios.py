"""What a night adds for a portfolio: its holdings, dependence, contributions and stress."""

import json
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from riskjobs.errors import some_of
from riskjobs.jobs.night.context import ForecastContext
from riskjobs.jobs.subjects import DEFAULT_COPULA, build_portfolio
from riskjobs.models.forecasting.rolling import rounded
from riskjobs.models.portfolio.assets import profits
from riskjobs.models.portfolio.breakdown import KEY, Breakdown, break_down
from riskjobs.models.portfolio.series import Portfolio
from riskjobs.models.portfolio.stress import Scenario, scenarios
from riskjobs.models.registry import COPULA_MODELS
from riskjobs.store.rows import Rows

_PAIRED_ASSETS = 10
_NAMED_ASSETS = 5

PORTFOLIO_TABLES = (
    "portfolios",
    "holdings",
    "portfolio_stress",
    "copula_pairs",
    "diversification",
    "contributions",
    "copulas",
)


def portfolio_risk(context: ForecastContext) -> Iterator[Rows]:
    subject, settings = context.subject, context.settings
    if subject.kind != "portfolio":
        return
    # The subject's own series may run on beyond a past night, and stress must not see those days.
    book = build_portfolio(subject.name, settings, context.market, context.as_of)
    names = [name for name in subject.models if name in COPULA_MODELS] or [DEFAULT_COPULA]
    found = {name: each for name in names if (each := break_down(name, book, len(book) - 1, subject.request))}
    stresses = scenarios(book.assets, book.exposures[-1], settings.stress)
    tables = {
        "portfolios": [_summary(book)],
        "holdings": [_holdings(book)],
        "portfolio_stress": [pd.DataFrame([_stressed(book, scenario) for scenario in stresses])],
        "copula_pairs": [_pairs(book, each).assign(model=name) for name, each in found.items()],
        "diversification": [each.totals.assign(model=name) for name, each in found.items()],
        "contributions": [
            each.positions.assign(model=name, shares_from=name) for name, each in found.items()
        ],
        "copulas": [],
    }
    if found:
        leader = _leader(found, context.published)
        tables["copulas"].append(_copulas(found, leader, context))
        if subject.lead not in found:
            shared_out = _shared_out(context.published, found[leader])
            tables["contributions"].append(shared_out.assign(model=subject.lead, shares_from=leader))
    for table, frames in tables.items():
        yield context.rows(table, _steady(pd.concat(frames, ignore_index=True)) if frames else pd.DataFrame())


def _steady(frame: pd.DataFrame) -> pd.DataFrame:
    figures = frame.select_dtypes(float).columns.drop("level", errors="ignore")
    return frame.assign(**{name: rounded(frame[name].to_numpy()) for name in figures})


def _summary(book: Portfolio) -> pd.DataFrame:
    days, lost = book.alignment.days, book.alignment.lost_in_all
    return pd.DataFrame(
        {"gross": book.gross[-1], "first_day": days[:1], "shared_days": len(days), "days_lost": lost}
    )


def _holdings(book: Portfolio) -> pd.DataFrame:
    sizes = {"weight": book.weights[-1], "value": book.weights[-1] * book.gross[-1]}
    return pd.DataFrame({"asset": book.names, **sizes, "days_lost": book.alignment.lost})


def _stressed(book: Portfolio, scenario: Scenario) -> dict[str, object]:
    exposures = book.exposures[-1]
    gained = np.where(exposures != 0, profits(exposures, scenario.changes, book.logarithmic), 0.0)
    unknown = [name for name, profit in zip(book.names, gained, strict=True) if np.isnan(profit)]
    return {
        "scenario": scenario.name,
        "kind": scenario.kind,
        "start_date": scenario.start,
        "end_date": scenario.end,
        "loss": 0.0 - 100 * gained.sum(),
        "amount": 0.0 - book.gross[-1] * gained.sum(),
        "worst_asset": book.names[gained.argmin()] if gained.min() < 0 else None,
        "reason": f"the prices of {some_of(unknown, _NAMED_ASSETS)} do not cover it" if unknown else "",
    }


def _pairs(book: Portfolio, breakdown: Breakdown) -> pd.DataFrame:
    largest = np.sort(np.argsort(-np.abs(book.weights[-1]), kind="stable")[:_PAIRED_ASSETS])
    first, second = (largest[side] for side in np.triu_indices(len(largest), 1))
    names = np.array(book.names, object)
    pairs = {"asset": names[first], "other": names[second]}
    return pd.DataFrame(pairs | vars(breakdown.copula.dependence(first, second)))


def _leader(found: Mapping[str, Breakdown], published: pd.DataFrame) -> str:
    """The copula behind the published figures, whether by name or through `auto`; else the best fit."""

    def rank(name: str) -> tuple[int, float]:
        both = found[name].totals.merge(published, on=KEY)
        same = np.isclose(both["es_x"], both["es_y"], rtol=1e-8, atol=0).sum()
        return -int(same), float(np.nan_to_num(found[name].copula.summary["aic"], nan=-np.inf))

    return min(sorted(found, reverse=True), key=rank)


def _copulas(found: Mapping[str, Breakdown], leader: str, context: ForecastContext) -> pd.DataFrame:
    options = context.subject.request.options
    rows = []
    for name, each in found.items():
        params = {key: rounded(np.array(value, float)).item() for key, value in each.copula.params.items()}
        fit = {"loglik": each.copula.loglik, "params": json.dumps(params), "reason": each.remarks}
        rows.append({"model": name, "leads": name == leader} | fit | each.copula.summary)
    return pd.DataFrame(rows).assign(marginal=options.marginal, draws=options.draws)


def _shared_out(published: pd.DataFrame, breakdown: Breakdown) -> pd.DataFrame:
    rows = breakdown.positions[[*KEY, "asset", "share"]].merge(published[[*KEY, "es"]].dropna())
    return rows.assign(contribution=rows["share"] * rows["es"]).drop(columns="es")
