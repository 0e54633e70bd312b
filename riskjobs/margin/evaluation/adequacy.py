"""Whether the margin that was charged covered what happened, and how roughly it moved."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from riskjobs.margin.contracts.policy import PositionSide
from riskjobs.margin.contracts.terms import PERCENT, Terms
from riskjobs.margin.products.future import Future
from riskjobs.margin.valuation.market import PriceSource, profit
from riskjobs.market.returns import ReturnKind

RISES_WITHIN = (1, 5, 30)

Columns: TypeAlias = pd.DataFrame | Mapping[str, np.ndarray]


def contract_gains(value: np.ndarray, size: Decimal, changes: np.ndarray, kind: ReturnKind) -> np.ndarray:
    """What one contract of this `value` gains when its price moves by these returns or differences."""
    contract = Future(PriceSource(""), size, "")
    price = value / float(size)
    moved = price * np.exp(changes / 100) if kind == "log" else price + changes
    return profit(contract, contract.at(price, 1.0), contract.at(moved, 1.0))


def loss_beyond(loss: np.ndarray, margin: np.ndarray) -> np.ndarray:
    """What the margin leaves uncovered. A loss that equals it is covered, whatever the last bits say."""
    beyond = loss - margin
    return np.where(beyond <= 1e-9 * margin, 0.0, beyond)


@dataclass(frozen=True)
class Charged:
    """One side's margins, oldest first, beside the worst loss that followed each, in the same unit.

    `modelled` and `buffered` are the margin before and after the tools against procyclicality. `worst` is NaN
    until the liquidation period has ended, and `value` is what a rate of 100% would be.
    """

    days: pd.DatetimeIndex
    initial: np.ndarray
    modelled: np.ndarray
    buffered: np.ndarray
    worst: np.ndarray
    value: np.ndarray

    @classmethod
    def of(
        cls,
        margins: Columns,
        known: pd.DataFrame,
        kind: ReturnKind,
        terms: Terms,
        side: PositionSide,
        horizon: int,
    ) -> Self:
        """Set the margins beside the losses that followed.

        `margins` has `as_of` and the three amounts; `known` has `price` and `change` by date.
        """
        days, set_on = known.index.to_numpy(), np.asarray(margins["as_of"])
        places = days.searchsorted(set_on).clip(max=len(days) - 1)
        priced = days[places] == set_on
        places = places[priced]
        prices = known["price"].to_numpy()[places]
        value = np.full(len(places), 100.0) if terms.unit == PERCENT else float(terms.size) * np.abs(prices)
        changes = np.append(known["change"].to_numpy(), np.full(horizon, np.nan))
        paths = sliding_window_view(changes, horizon)[places + 1].cumsum(axis=1)
        gains = contract_gains(value[:, None], terms.size, paths, kind)
        worst = (-gains if side == "long" else gains).max(axis=1)
        amounts = (
            np.asarray(margins[column], float)[priced] for column in ("initial", "modelled", "buffered")
        )
        initial, modelled, buffered = amounts
        return cls(pd.DatetimeIndex(days[places]), initial, modelled, buffered, worst, value)

    def rate(self, amounts: np.ndarray) -> np.ndarray:
        return 100 * amounts / np.where(self.value > 0, self.value, np.nan)

    def scaled(self, factor: float) -> Self:
        return replace(self, initial=factor * self.initial)

    @property
    def changes_a_year(self) -> float:
        years = (self.days[-1] - self.days[0]).days / 365.25
        return np.count_nonzero(np.diff(self.initial)) / years if years else math.nan

    @cached_property
    def uncovered(self) -> np.ndarray:
        return loss_beyond(self.worst, self.initial)


class Adequacy(NamedTuple):
    """How well a margin covered losses, what it cost, and how roughly it moved.

    Mean uncovered losses are over the breaches. Rates are percent of the price, and rises are shares.
    """

    days: int
    breaches: int
    coverage: float
    peak_uncovered: float
    mean_uncovered: float
    peak_uncovered_rate: float
    mean_uncovered_rate: float
    mean_rate: float
    peak_to_trough: float
    rise_1: float
    rise_5: float
    rise_30: float
    tool_cost: float


def adequacy(sides: Sequence[Charged]) -> Adequacy | None:
    """Measure the adequacy of one side, or of both together. It is None until a liquidation period has ended.

    With both sides, a day is a breach if either side is breached.
    """
    ended = np.concatenate([side.days.to_numpy()[~np.isnan(side.worst)] for side in sides])
    if not len(ended):
        return None
    breached = np.concatenate([side.days.to_numpy()[side.uncovered > 0] for side in sides])
    days, breaches = len(np.unique(ended)), len(np.unique(breached))
    amounts = np.concatenate([side.uncovered[side.uncovered > 0] for side in sides])
    shares = np.concatenate([side.rate(side.uncovered)[side.uncovered > 0] for side in sides])
    rates = [_finite(side.rate(side.initial)) for side in sides]
    modelled = _mean(np.concatenate([side.rate(side.modelled) for side in sides]))
    buffered = _mean(np.concatenate([side.rate(side.buffered) for side in sides]))
    figures = (
        1 - breaches / days,
        amounts.max(initial=0),
        _mean(amounts) if breaches else 0,
        _finite(shares).max(initial=0),
        _mean(shares) if breaches else 0,
        _mean(np.concatenate(rates)),
        max((in_window.max() / in_window.min() for in_window in rates if len(in_window)), default=math.nan),
        *(max(largest_rise(side.initial, within) for side in sides) for within in RISES_WITHIN),
        buffered / modelled - 1 if modelled else math.nan,
    )
    return Adequacy(days, breaches, *(float(f"{figure:.10g}") for figure in figures))


def backtest(
    terms: Terms, margins: Mapping[PositionSide, Columns], known: pd.DataFrame, kind: ReturnKind
) -> Iterator[dict[str, Any]]:
    """Yield a row of results for each side, and one for both if the policy charges them one figure."""
    policy = terms.policy
    by_side = {
        side: Charged.of(rows, known, kind, terms, side, policy.horizon) for side, rows in margins.items()
    }
    judged: dict[str, list[Charged]] = {side: [charged] for side, charged in by_side.items()}
    if by_side and policy.sides == "both":
        judged["both"] = list(by_side.values())
    whose = {"instrument": terms.instrument, "contract": terms.contract, "unit": terms.unit}
    for side, sides in judged.items():
        if found := adequacy(sides):
            yield whose | {"side": side, "target": policy.level} | found._asdict()


def largest_rise(margins: np.ndarray, within: int) -> float:
    """The most that a margin stood above its lowest of the `within` days before, as a share of that."""
    if len(margins) < 2:
        return 0.0
    lowest = scipy.ndimage.minimum_filter1d(margins[:-1], within, mode="nearest", origin=(within - 1) // 2)
    return max(float((margins[1:] / lowest).max()) - 1, 0.0)


def _finite(values: np.ndarray) -> np.ndarray:
    return values[np.isfinite(values)]


def _mean(values: np.ndarray) -> float:
    return float(finite.mean()) if len(finite := _finite(values)) else math.nan
