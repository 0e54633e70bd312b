"""From a caller's prices to the series that the models read."""

import logging
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd

from riskjobs.api.arguments import dated, up_to
from riskjobs.errors import InputError
from riskjobs.market.quality.plain import check_prices
from riskjobs.market.returns import ReturnKind
from riskjobs.models.jumps.driver import DrivenSeries
from riskjobs.models.portfolio.assets import Asset, align
from riskjobs.models.portfolio.series import Portfolio
from riskjobs.models.ranges.evidence import with_bars, with_holidays, with_implied
from riskjobs.models.registry import DRIVEN_MODELS, RANGE
from riskjobs.models.series import ReturnSeries
from riskjobs.selection.model_set import DERIVED

log = logging.getLogger(__name__)

Prices: TypeAlias = pd.Series | pd.DataFrame
Weights: TypeAlias = Sequence[float] | Mapping[str, float] | pd.Series


def split_bars(prices: Prices) -> tuple[Prices, pd.DataFrame | None]:
    """Separate the closes from any daily highs and lows.

    A table with a high, a low and a close is one series: its closes, and its `price`, `high` and `low`. An
    adjusted close is preferred, as in a file, and the high and low are put on its scale.
    """
    if not isinstance(prices, pd.DataFrame):
        return prices, None
    columns = {str(name).strip().lower().replace("_", " "): column for name, column in prices.items()}
    close = next((name for name in ("close", "price", "settle") if name in columns), None)
    if close is None or not {"high", "low"} <= columns.keys():
        return prices, None
    raw, high, low = (dated(columns[name], f"the {name}") for name in (close, "high", "low"))
    closes, factor = raw, pd.Series(1.0, raw.index)
    if "adj close" in columns:
        closes = dated(columns["adj close"], "the adjusted close")
        factor = closes / raw
    bars = pd.DataFrame({"price": closes, "high": high * factor, "low": low * factor})
    return closes.rename(prices.columns.name), bars


def with_range_evidence(
    series: ReturnSeries, bars: pd.DataFrame | None, implied: pd.Series | None, model: str, kind: ReturnKind
) -> ReturnSeries:
    if model in (RANGE, *DERIVED):
        series = with_holidays(series)
    if bars is not None:
        series = with_bars(series, bars, kind)
    if implied is None:
        return series
    if model not in (RANGE, *DERIVED):
        raise InputError(f"{model} has no use for an implied volatility; choose {RANGE} or auto")
    return with_implied(series, dated(implied, "the implied volatility"))


def from_prices(
    prices: Prices, kind: ReturnKind, weights: Weights | None, accepted: Collection[date]
) -> ReturnSeries:
    """Return the series of returns of these prices. A table of several columns is a portfolio."""
    if isinstance(prices, pd.DataFrame) and prices.shape[1] > 1:
        assets = [asset_of(column, kind, accepted) for _, column in prices.items()]
        portfolio = Portfolio.weighted(assets, _in_order(weights, list(prices.columns)))
        log.info("%s", align(assets).sentence)
        return portfolio
    if weights is not None:
        raise InputError("weights need a portfolio: give the prices of at least 2 assets")
    closes = prices.squeeze("columns") if isinstance(prices, pd.DataFrame) else prices
    return ReturnSeries.of(asset_of(closes, kind, accepted).changes)


def from_returns(returns: pd.Series, needs_dates: bool) -> ReturnSeries:
    """Return the series of these percent returns. Without dates they are taken as consecutive days."""
    if not isinstance(returns, pd.Series):
        raise InputError("returns must be a pandas Series")
    if pd.api.types.is_numeric_dtype(returns.index):
        if needs_dates:
            raise InputError("these returns have no dates, so neither an end date nor a driver can apply")
        returns = returns.set_axis(np.arange(len(returns)).astype("datetime64[D]"))
    return ReturnSeries.of(dated(returns, "returns"))


def with_driver(
    series: ReturnSeries,
    driver: pd.Series | None,
    model: str,
    returns: bool,
    last: date | None,
    accepted: Collection[date],
) -> ReturnSeries:
    """Attach a driver to the series, if the model uses one.

    `driver` holds prices, or percent returns if `returns`. Those after `last` are not looked at.
    """
    if driver is None:
        return series
    if model not in DRIVEN_MODELS:
        log.warning("%s has no use for a driver; only %s do", model, " and ".join(DRIVEN_MODELS))
        return series
    driver = up_to(driver, last)
    changes = dated(driver, "the driver") if returns else asset_of(driver, "log", accepted).changes
    return DrivenSeries.beside(series, changes)


def asset_of(prices: pd.Series, kind: ReturnKind, accepted: Collection[date] = ()) -> Asset:
    """The prices and changes that pass the checks. What is suspect is logged."""
    name = "prices" if getattr(prices, "name", None) is None else str(prices.name)
    checked = check_prices(dated(prices, name), kind, name, accepted, _how_to_accept)
    for sentence in checked.warnings:
        log.warning("%s", sentence)
    return Asset(name, checked.prices, checked.changes, kind)


def _how_to_accept(day: date) -> str:
    return f'If it is true, give `fit` or `forecast` --accept {day}, or in Python accept=["{day}"].'


def _in_order(weights: Weights | None, names: list[str]) -> Sequence[float] | None:
    if not isinstance(weights, Mapping | pd.Series):
        return weights
    if set(weights.keys()) != set(names):
        raise InputError(f"the weights name {list(weights.keys())}, and the prices {names}")
    return [weights[name] for name in names]
