"""A caller's holdings and prices as a portfolio in money."""

import logging
from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from riskjobs.api.series import Prices, asset_of
from riskjobs.errors import InputError
from riskjobs.margin.portfolios.book import Book, Published
from riskjobs.margin.portfolios.current import current_rows, refuse_copies
from riskjobs.margin.portfolios.positions import TOTAL, HoldingResolver, InstrumentSpec, grouped
from riskjobs.margin.portfolios.risk import in_money
from riskjobs.margin.portfolios.units import Prices as HoldingPrices
from riskjobs.market.readers.accounts.holdings import HoldingRow, parse_holdings
from riskjobs.market.returns import ReturnKind
from riskjobs.market.tables.formats import file_bytes
from riskjobs.market.tables.options import ReadOptions
from riskjobs.models.forecasting.intervals import BOUNDS
from riskjobs.models.portfolio.series import Portfolio

log = logging.getLogger(__name__)

Holdings: TypeAlias = Mapping[str, float] | pd.Series | pd.DataFrame | Path | str


def from_holdings(
    prices: Prices, holdings: Holdings, kind: ReturnKind, accepted: Collection[date]
) -> Portfolio:
    """Return all the holdings as one portfolio. A holding that has no prices is refused."""
    table, rows = prices.to_frame() if isinstance(prices, pd.Series) else prices, _rows(holdings)
    rows = current_rows(rows, date.max)
    refuse_copies(rows)
    if len(currencies := {row.currency or row.value_currency for row in rows} - {""}) > 1:
        raise InputError("the holdings are in several currencies; convert the prices, or use a workspace")
    if any(row.measure == "weight" for row in rows):
        raise InputError("weights have no size in money; give quantities or values, or use `weights`")
    columns = {str(name): column for name, column in table.items()}
    resolver = HoldingResolver(date.max, dict.fromkeys(columns, InstrumentSpec(kind)), "".join(currencies))
    group = grouped(rows, resolver, ())[TOTAL]
    for position in (position for position in group.positions if position.problem):
        raise InputError(position.problem.replace(" is left out", "").partition(" (if it is")[0])
    held = (position.holding.source for position in group.positions if position.holding.source)
    assets = [asset_of(columns[name], kind, accepted) for name in held]
    series = {asset.name: pd.DataFrame({"price": asset.prices, "change": asset.changes}) for asset in assets}
    night = max((asset.days[-1].item() for asset in assets if len(asset.days)), default=date.max)
    book = Book.of(night, group, HoldingPrices(series, night, currency=resolver.currency), Published())
    for problem in book.problems:
        raise InputError(problem.replace(" is left out", ""))
    for name, last in book.sources.items():
        if last < book.days[-1].item():
            log.warning("%s has no price after %s, and is taken not to have moved since", name, last)
    return book.series


def with_money(rows: pd.DataFrame, series: Portfolio, origins: list[int]) -> pd.DataFrame:
    """The forecasts from these `origins`, with each figure in money too."""
    gross = series.gross[origins]
    figures = {
        f"{name}_money": in_money(rows[name].to_numpy(), gross) for name in ("var", "es", *BOUNDS, "loss")
    }
    return rows.assign(value=series.values[origins].sum(axis=1), gross=gross, **figures)


def _rows(holdings: Holdings) -> list[HoldingRow]:
    if isinstance(holdings, Path | str):
        path = Path(holdings).expanduser()
        return parse_holdings(file_bytes(path), path.name).rows
    if isinstance(holdings, Mapping | pd.Series):
        holdings = pd.DataFrame(list(holdings.items()), columns=["ticker", "quantity"])
    if not isinstance(holdings, pd.DataFrame):
        raise InputError("holdings must be quantities by name, a DataFrame, or the path of a file")
    content = holdings.to_csv(index=any(holdings.index.names)).encode()
    return parse_holdings(content, "holdings", ReadOptions(decimal=".")).rows
