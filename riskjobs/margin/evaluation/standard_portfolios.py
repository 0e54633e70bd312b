"""Outrights, calendar spreads, butterflies and hedges, and how well the account margin covered each."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskjobs.margin.accounts.account import Book
from riskjobs.margin.contracts.policy import PositionSide
from riskjobs.margin.money import significant
from riskjobs.margin.products.identity import ContractId

# Lots of the nearest maturities that can be held on the next trading day.
_LEGS = {
    "outright 1": (1,),
    "outright 2": (0, 1),
    "spread 1-2": (1, -1),
    "spread 2-3": (0, 1, -1),
    "butterfly 1-2-3": (1, -2, 1),
}
_LEAST_CORRELATION, _LEAST_SHARED = 0.3, 250

Held = tuple[str, PositionSide]
"""A portfolio's name, and the side of its first leg."""


def holdable(product: str, settlements: pd.DataFrame, days: Sequence[date]) -> dict[date, list[str]]:
    """What settled on each of `days` and can be held on the next, nearest first."""
    if settlements.empty:
        return {day: [product] for day in days}
    found, following = defaultdict(list), dict(pairwise(days))
    for row in settlements.itertuples():
        if row.expiry.date() >= following.get(row.date.date(), date.max):
            found[row.date.date()].append(ContractId(product, row.contract))
    return dict(found)


def along_the_curve(names: Sequence[str]) -> dict[Held, Book]:
    """Return the standard portfolios along one futures curve.

    `names` are one contract's maturities, nearest first.
    """
    books = {
        portfolio: {name: Decimal(lots) for name, lots in zip(names, legs, strict=False) if lots}
        for portfolio, legs in _LEGS.items()
        if len(legs) <= len(names)
    }
    return _both_sides(books)


def hedged(names: Sequence[str], margins: Sequence[Decimal], correlation: float) -> dict[Held, Book]:
    """Return a hedge: one lot of the first contract, against as much of the second as has the same margin."""
    lots = significant(-math.copysign(margins[0] / margins[1], correlation), 4)
    return _both_sides({"hedge": {names[0]: Decimal(1), names[1]: lots}})


def _both_sides(books: Mapping[str, Book]) -> dict[Held, Book]:
    sides: dict[PositionSide, int] = {"long": 1, "short": -1}
    return {
        (portfolio, side): {name: sign * lots for name, lots in book.items()}
        for portfolio, book in books.items()
        for side, sign in sides.items()
    }


def hedge_pairs(changes: pd.DataFrame) -> list[tuple[str, ...]]:
    """Each column with the one that it is most correlated with, if they are close enough to be a hedge."""
    closeness = changes.corr(min_periods=_LEAST_SHARED).abs().fillna(0)
    closeness = closeness.mask(np.eye(len(closeness), dtype=bool), 0)
    pairs = (
        (name, correlations.idxmax())
        for name, correlations in closeness.items()
        if correlations.max() >= _LEAST_CORRELATION
    )
    return sorted({tuple(sorted(map(str, pair))) for pair in pairs})


class Coverage(NamedTuple):
    """How well the margin of one standard portfolio covered its losses."""

    first_night: date
    last_night: date
    every: int
    observations: int
    breaches: int
    coverage: float
    peak_uncovered: float
    peak_night: date | None
    mean_uncovered: float
    mean_initial: float
    loss_quantile: float


def coverages(
    losses: pd.DataFrame, margins: pd.DataFrame, every: int, level: float
) -> Iterator[tuple[Held, Coverage]]:
    """Yield the coverage of each standard portfolio.

    Each portfolio is a column. The `margins` are of one night in `every`, and the `losses` of all.
    """
    for held in losses.columns:
        loss, margin = losses[held].dropna(), margins.get(held, pd.Series(dtype=float))
        if (seen := (loss - margin).dropna().round(6).clip(lower=0)).empty:
            continue
        breaches, peak = seen[seen > 0], seen.max()
        counts = (every, len(seen), len(breaches), 1 - len(breaches) / len(seen))
        unpaid = (peak, seen.idxmax() if peak else None, breaches.mean() if len(breaches) else 0.0)
        sizes = (margin[seen.index].mean(), loss.quantile(level))
        yield held, Coverage(seen.index.min(), seen.index.max(), *counts, *unpaid, *sizes)
