"""What a night adds for a portfolio: its holdings, dependence, contributions and stress."""

import json
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from riskjobs.jobs.night.context import ForecastContext
from riskjobs.jobs.night.stages import Output
from riskjobs.margin.portfolios.book import Book
from riskjobs.margin.portfolios.positions import PERCENT
from riskjobs.margin.portfolios.risk import split, stress_losses
from riskjobs.models.forecasting.columns import as_frame
from riskjobs.models.forecasting.rolling import rounded, steady
from riskjobs.models.portfolio.breakdown import KEY, Breakdown, break_down
from riskjobs.models.registry import COPULA_MODELS

_PAIRED_ASSETS = 10

PORTFOLIO_TABLES = (
    "portfolios",
    "holdings",
    "portfolio_stress",
    "copula_pairs",
    "diversification",
    "contributions",
    "copulas",
)


def portfolio_risk(context: ForecastContext) -> Iterator[Output]:
    subject, book = context.subject, context.subject.book
    if book is None:
        return
    names = [name for name in subject.models if name in COPULA_MODELS]
    found = {
        name: each for name in names if (each := break_down(name, book.series, book.origin, subject.request))
    }
    stresses = pd.DataFrame(stress_losses(book, context.settings.stress))
    # Weights with no size have figures only in percent.
    money = np.nan if book.unit == PERCENT else 1.0
    tables = {
        "portfolios": [_summary(book, money)],
        "holdings": [_holdings(book, money)],
        "portfolio_stress": [stresses.assign(amount=money * stresses["amount"])],
        "copula_pairs": [_pairs(book, each).assign(model=name) for name, each in found.items()],
        "diversification": [each.totals.assign(model=name) for name, each in found.items()],
        "contributions": [
            _of_held(book, each).assign(model=name, shares_from=name) for name, each in found.items()
        ],
        "copulas": [_copulas(found, _leader(found, as_frame(context.published)), context)] if found else [],
    }
    if subject.lead not in found:
        tables["contributions"] += _shared_out(context, book)
    for name, frames in tables.items():
        yield context.rows(name, steady(pd.concat(frames, ignore_index=True)) if frames else {})


def _lost_days(book: Book) -> list[np.ndarray]:
    """The days on which each holding had a price and the portfolio had none."""
    first, last = book.days[0], book.days[book.origin + 1]
    lost = np.ones((last - first).astype(int) + 1, bool)
    lost[(book.days[: book.origin + 2] - first).astype(int)] = False
    quoted_days = (book.prices.quotes(book.holdings[place]).days for place in book.columns)
    within = (days[(first <= days) & (days <= last)] for days in quoted_days)
    return [days[lost[(days - first).astype(int)]] for days in within]


def _summary(book: Book, money: float) -> pd.DataFrame:
    lost = len(np.unique(np.concatenate(_lost_days(book))))
    days = {"first_day": book.days[:1], "shared_days": book.origin + 2, "days_lost": lost}
    return pd.DataFrame({"gross": money * book.gross} | days)


def _holdings(book: Book, money: float) -> pd.DataFrame:
    values = book.series.values[book.origin, book.columns]
    sizes = {"weight": values / book.gross, "value": money * book.values}
    return pd.DataFrame({"asset": book.names, **sizes, "days_lost": list(map(len, _lost_days(book)))})


def _of_held(book: Book, breakdown: Breakdown) -> pd.DataFrame:
    """The copula's rows for the holdings of tonight, leaving out those of other nights."""
    rows = breakdown.positions
    return rows[np.isin(np.arange(len(rows)) % len(book.holdings), book.columns)]


def _pairs(book: Book, breakdown: Breakdown) -> pd.DataFrame:
    order = np.argsort(-np.abs(book.series.values[book.origin]), kind="stable")
    largest = np.sort(order[: min(_PAIRED_ASSETS, len(book.columns))])
    first, second = (largest[side] for side in np.triu_indices(len(largest), 1))
    names = np.array(book.series.names, object)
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


def _shared_out(context: ForecastContext, book: Book) -> Iterator[pd.DataFrame]:
    """The published ES, split by the joint scenarios of history."""
    for row in as_frame(context.published).dropna(subset="es").itertuples():
        shares, alone = split(context.scenario_profits, row.side, row.level)
        case = {"model": row.model, "side": row.side, "level": row.level, "horizon": row.horizon}
        parts = {"contribution": shares * row.es, "share": shares, "standalone_es": alone * row.es}
        yield pd.DataFrame(case | {"asset": book.names, "shares_from": "history"} | parts)
