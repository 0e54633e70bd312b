"""Futures curves: each contract or maturity, with its last price and its risk factor."""

from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Self

import numpy as np
import pandas as pd

from riskjobs.margin.money import written
from riskjobs.market.futures.series import rank_changes, ranks_on
from riskjobs.market.returns import ReturnKind, returns_in
from riskjobs.models.portfolio.assets import Asset

# Two ranks that have moved alike for this long, to within rounding, have no spread to model.
_PARALLEL_DAYS, _NOISE = 250, 1e-9
# A maturity that lacks a price for longer than this is dormant, and not merely late or held.
_BRIDGED_DAYS = 10


@dataclass(frozen=True)
class LastSettlement:
    """The last settlement of an instrument, or of its `maturity`.

    `factor` is the series that carries its risk tomorrow, and `followed` the one behind the published margin.
    """

    factor: str
    followed: str
    price: Decimal | None = None
    day: date = date.min
    maturity: str | None = None
    expiry: date | None = None
    rank: int | None = None


@dataclass(frozen=True)
class Curve:
    """One instrument's last settlements, and the risk factors that they name.

    The `drivers` are what the joint model is fitted to. A factor's change is the sum of those in its `chain`.
    """

    instrument: str
    listings: list[LastSettlement]
    factors: list[Asset] = field(default_factory=list)
    drivers: list[Asset] = field(default_factory=list)
    chains: dict[str, tuple[str, ...]] = field(default_factory=dict)


def plain_curve(name: str, known: pd.DataFrame, kind: ReturnKind) -> Curve:
    """Return the curve of an instrument with one price a day. `known` has its `price` and `change`."""
    if known.empty:
        return Curve(name, [LastSettlement(name, name)])
    prices = known["price"]
    listing = LastSettlement(name, name, written(prices.iloc[-1]), known.index[-1].date())
    factors = [Asset(name, prices, returns_in(known), kind)]
    return Curve(name, [listing], factors, factors, {name: (name,)})


@dataclass(frozen=True)
class RankHistory:
    """The daily `changes` (day, rank) of the nearest maturity, the second and so on.

    There is one more of the `days`, since the first has no change.
    """

    days: pd.DatetimeIndex
    changes: np.ndarray
    kind: ReturnKind

    @classmethod
    def of(cls, name: str, settlements: pd.DataFrame, kind: ReturnKind) -> Self:
        """Work out the changes of each rank.

        Once any maturity has settled at zero or less, all ranks move by price differences.
        """
        kind = kind if (settlements["settle"] > 0).all() else "difference"
        changes = rank_changes(settlements, kind, name, _BRIDGED_DAYS)
        return cls(changes.index.insert(0, settlements["date"].min()), changes.to_numpy(), kind)

    def between(self, first: date, last: date) -> Self:
        start, end = self.days.searchsorted(pd.Timestamp(first)), self.days.searchsorted(pd.Timestamp(last))
        return replace(self, days=self.days[start : end + 1], changes=self.changes[start:end])


def futures_curve(
    name: str, settlements: pd.DataFrame, followed: str | None, history: RankHistory, at_risk: date
) -> Curve:
    """Return the curve of the `settlements`, with each maturity on the rank that it will have on the day
    `at_risk`.
    """
    ranks = ranks_on(settlements, at_risk)
    anchor = ranks.get(followed or "", 1)
    rows = {
        row.contract: row
        for row in settlements.sort_values("date").drop_duplicates("contract", keep="last").itertuples()
    }
    listings = [
        LastSettlement(
            factor=_factor(name, ranks.get(code, 1)),
            followed=_factor(name, anchor),
            price=written(last.settle),
            day=last.date.date(),
            maturity=code,
            expiry=last.expiry.date(),
            rank=ranks.get(code, 1),
        )
        for code, last in sorted(rows.items())
    ]
    prices = {rank: rows[code].settle for code, rank in ranks.items()}
    factors = _rank_factors(name, history, prices)
    return Curve(name, listings, list(factors.values()), *_spread_drivers(factors, anchor))


def _factor(name: str, rank: int) -> str:
    return f"{name} (rank {rank})"


def _rank_factors(name: str, history: RankHistory, prices: dict[int, float]) -> dict[int, Asset]:
    # A contract has no change on its first day. Leaving the day out would add the other ranks' move to the
    # next day's, and make a spread look wild, so the rank before it stands in.
    changes, known = history.changes.copy(), ~np.isnan(history.changes)
    lone = ~known[1:-1, 1:] & known[:-2, 1:] & known[2:, 1:]
    changes[1:-1, 1:][lone] = history.changes[1:-1, :-1][lone]
    factors = {}
    for rank, price in prices.items():
        if rank <= changes.shape[1] and len(rows := np.flatnonzero(~np.isnan(changes[:, rank - 1]))):
            days = history.days[np.append(rows[0], rows + 1)]
            rank_changes = pd.Series(changes[rows, rank - 1], days[1:])
            factors[rank] = Asset(_factor(name, rank), pd.Series(price, days), rank_changes, history.kind)
    return factors


def _spread_drivers(factors: dict[int, Asset], anchor: int) -> tuple[list[Asset], dict[str, tuple[str, ...]]]:
    """The `anchor` rank's changes, and for each other rank what it adds to its neighbour's on that side.

    A copula of the ranks themselves holds their correlation at its long-run value, near 1, and so misses a
    spread that is blowing out. This way each spread has a volatility of its own.
    """
    drivers: list[Asset] = []
    chains: dict[str, tuple[str, ...]] = {}
    for rank in sorted(factors, key=lambda rank: abs(rank - anchor)):
        rank_factor = factors[rank]
        neighbour = factors.get(rank + (1 if rank < anchor else -1)) if rank != anchor else None
        if neighbour is None:
            drivers.append(rank_factor)
            chains[rank_factor.name] = (rank_factor.name,)
            continue
        shared = np.isin(rank_factor.days, neighbour.days, assume_unique=True)
        prices, days = rank_factor.prices[shared], rank_factor.days[shared]
        spread = pd.Series(
            rank_factor.changes_between(days) - neighbour.changes_between(days), prices.index[1:]
        )
        chains[rank_factor.name] = chains[neighbour.name]
        if len(spread) < _PARALLEL_DAYS or (spread.abs() > _NOISE).any():
            drivers.append(replace(rank_factor, prices=prices, changes=spread))
            chains[rank_factor.name] += (rank_factor.name,)
    return drivers, chains
