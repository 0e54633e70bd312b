"""What can be held: each contract, or each of its maturities, with its prices and its risk factor."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd

from riskjobs.margin.money import written
from riskjobs.market.futures import Futures, followed, rank_changes, ranks_on
from riskjobs.market.returns import ReturnKind, change
from riskjobs.models.portfolio.assets import Asset


@dataclass(frozen=True)
class Listing:
    """The last two settlements of an instrument, or of its `maturity`.

    `factor` is the series that carries its risk tomorrow, and `followed` the one behind the published margin.
    `previous` is `adjusted` on the day of a split.
    """

    factor: str
    followed: str
    price: Decimal | None = None
    day: date = date.min
    previous: Decimal | None = None
    previous_day: date = date.min
    maturity: str | None = None
    expiry: date | None = None
    rank: int | None = None
    adjusted: bool = False


@dataclass(frozen=True)
class Board:
    """One instrument's listings, and the factors that they name."""

    instrument: str
    listings: list[Listing]
    factors: list[Asset]


def plain_board(name: str, known: pd.DataFrame, kind: ReturnKind) -> Board:
    """For an instrument with one price a day; `known` has its `price` and `change`."""
    if known.empty:
        return Board(name, [Listing(name, name)], [])
    prices, last = known["price"], float(known["change"].iloc[-1])
    price, previous, previous_day, adjusted = float(prices.iloc[-1]), None, date.min, False
    if not math.isnan(last):
        previous, previous_day = written(prices.iloc[-2]), known.index[-2].date()
        # After a split the price before it is no base for a gain, so take the one that the change implies.
        adjusted = not np.isclose(change(prices.iloc[-2], prices.iloc[-1], kind), last, 1e-6, 1e-6)
        if adjusted:
            previous = Decimal(f"{price * math.exp(-last / 100) if kind == 'log' else price - last:.12g}")
    listing = Listing(
        name, name, written(price), known.index[-1].date(), previous, previous_day, adjusted=adjusted
    )
    return Board(name, [listing], [Asset(name, prices, known["change"].dropna(), kind)])


def futures_board(
    name: str, settlements: pd.DataFrame, rules: Futures, kind: ReturnKind, at_risk: date
) -> Board:
    """A listing for each maturity, on the rank that it will have on the day `at_risk`.

    Once any maturity has settled at zero or less, all ranks move by price differences.
    """
    if settlements.empty:
        return Board(name, [], [])
    ranks = ranks_on(settlements, at_risk)
    leader = followed(settlements, rules)["contract"].tail(1).tolist()
    reference = _factor(name, ranks.get(leader[0], 1) if leader else 1)
    listings = []
    last_two = settlements.sort_values("date").groupby("contract").tail(2)
    rows: dict[str, list] = {}
    for row in last_two.itertuples():
        rows.setdefault(row.contract, []).append(row)
    for code, (*earlier, last) in sorted(rows.items()):
        before = (written(earlier[0].settle), earlier[0].date.date()) if earlier else (None, date.min)
        rank, latest = ranks.get(code, 1), (written(last.settle), last.date.date())
        listings.append(
            Listing(_factor(name, rank), reference, *latest, *before, code, last.expiry.date(), rank)
        )
    prices = {rank: rows[code][-1].settle for code, rank in ranks.items()}
    kind = kind if (settlements["settle"] > 0).all() else "difference"
    return Board(name, listings, list(_rank_factors(name, settlements, kind, prices)))


def _factor(name: str, rank: int) -> str:
    return f"{name} (rank {rank})"


def _rank_factors(
    name: str, settlements: pd.DataFrame, kind: ReturnKind, prices: dict[int, float]
) -> Iterator[Asset]:
    changes = rank_changes(settlements, kind, name)
    # A contract has no change on its first day. Leaving the day out would add the other ranks' move to the
    # next day's, and make a spread look wild, so the rank before it stands in.
    lone = changes.isna() & changes.shift(1).notna() & changes.shift(-1).notna()
    changes = changes.mask(lone, changes.shift(1, axis=1))
    days = pd.DatetimeIndex(settlements["date"].unique()).sort_values()
    for rank, price in prices.items():
        if rank in changes and len(own := changes[rank].dropna()):
            opening = days[days.get_loc(own.index[0]) - 1]
            yield Asset(_factor(name, rank), pd.Series(price, own.index.insert(0, opening)), own, kind)
