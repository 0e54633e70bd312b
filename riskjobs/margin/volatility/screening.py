"""Screen option settlements in volatility and against put-call parity, and find each day's smiles.

A day is screened on its own settlements alone, so a past night sees what it would have seen at the time.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from riskjobs.margin.valuation.pricing import Pricing, implied_volatility, price
from riskjobs.margin.volatility.smiles import DAYS_IN_YEAR, Curves

_LEAST_TICKS = 5
_LARGEST_TICK = 2e-4  # as a share of the future
_PARITY_STRIKES, _LEAST_PAIRS = 5, 3
# An option in the money joins the smile only if this share of its price is time value.
_LEAST_TIME_VALUE = 0.1
# A volatility may differ from its neighbours' by this share, and by so many times their own scatter.
_OFF_SMILE, _SCATTER = 0.12, 4
_OFF_PARITY, _BEYOND_THE_ENDS = 1.25, 4.0
# An intrinsic value may be discounted at this yearly rate whatever the settings say, and be off by this
# share.
_ANY_RATE, _ROUGHNESS = 0.1, 0.03
# The future that the options imply may be this share of the price, or of a day's deviation, from the real
# one.
_BASIS, _BASIS_IN_DEVIATIONS = 0.01, 0.5


@dataclass(frozen=True)
class Surface:
    """All the screened settlements of one instrument's options.

    `chains` has a row for each `date` and `expiry`, with its `years`, its `future`, the `forward` that parity
    gives, and whether those two are `apart`. `quotes` has the number of its `chain` for each settlement, the
    `model` price on the smile, and whether it is `suspect`. The `smiles` have the chains' numbers.
    """

    pricing: Pricing
    chains: pd.DataFrame
    quotes: pd.DataFrame
    smiles: Curves

    @classmethod
    def of(cls, settlements: pd.DataFrame, pricing: Pricing) -> Self:
        """Screen a table of `date`, `expiry`, `sign`, `strike`, `settlement` and `future`.

        The last two may be NaN.
        """
        quotes = settlements.sort_values(["date", "expiry", "strike", "sign"], ignore_index=True)
        quotes["chain"] = quotes.groupby(["date", "expiry"]).ngroup()
        chains = quotes.drop_duplicates("chain")[["date", "expiry", "future"]].reset_index(drop=True)
        chains["years"] = (chains["expiry"] - chains["date"]).dt.days / DAYS_IN_YEAR
        chains["forward"] = _forwards(quotes, chains, pricing.rate)
        rows = _Rows.of(quotes, chains, pricing)
        with np.errstate(all="ignore"):
            smiles, on_smile, outlier = _smiles(rows)
            volatility = smiles.at(rows.chain, rows.strike)
            quotes["model"] = rows.price(volatility)
            quotes["suspect"] = outlier | (~on_smile & _off_parity(rows, smiles, volatility))
        at_the_money = smiles.at(chains.index.to_numpy(), chains["forward"].to_numpy())
        deviation = at_the_money / np.sqrt(252) * (1 if pricing.normal else chains["future"])
        room = np.fmax(_BASIS * chains["future"].abs(), _BASIS_IN_DEVIATIONS * deviation)
        chains["apart"] = ((chains["forward"] - chains["future"]).abs() > room) & (chains["years"] > 0)
        return cls(pricing, chains.assign(volatility=at_the_money), quotes, smiles)


@dataclass(frozen=True)
class _Rows:
    """The settlements as arrays. `noise` is five ticks."""

    pricing: Pricing
    chain: np.ndarray
    sign: np.ndarray
    strike: np.ndarray
    paid: np.ndarray
    forward: np.ndarray
    years: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, quotes: pd.DataFrame, chains: pd.DataFrame, pricing: Pricing) -> Self:
        chain = quotes["chain"].to_numpy()
        forward, years = (chains[name].to_numpy(float)[chain] for name in ("forward", "years"))
        sign, strike, paid = (quotes[name].to_numpy(float) for name in ("sign", "strike", "settlement"))
        tick = np.fmin(quotes["date"].map(_ticks(quotes)).to_numpy(float), _LARGEST_TICK * np.abs(forward))
        return cls(pricing, chain, sign, strike, paid, forward, years, _LEAST_TICKS * tick)

    @property
    def intrinsic(self) -> np.ndarray:
        return np.maximum(self.sign * (self.forward - self.strike), 0)

    def price(self, volatility: np.ndarray, at: np.ndarray | slice = slice(None)) -> np.ndarray:
        return price(
            self.pricing, self.sign[at], self.forward[at], self.strike[at], volatility, self.years[at]
        )


def _ticks(quotes: pd.DataFrame) -> pd.Series:
    """The smallest step between two of each day's prices."""
    prices = quotes[["date", "settlement"]].dropna().round({"settlement": 12})
    prices = prices.drop_duplicates().sort_values(["date", "settlement"])
    steps = prices.groupby("date")["settlement"].diff().fillna(prices["settlement"].abs())
    return steps.groupby(prices["date"]).min()


def _forwards(quotes: pd.DataFrame, chains: pd.DataFrame, rate: float) -> pd.Series:
    """The median of K + (call - put) / D over the strikes nearest the money, or else the future's price."""
    calls, puts = (
        quotes.loc[quotes["sign"] == sign, ["chain", "strike", "settlement"]].dropna() for sign in (1, -1)
    )
    pairs = calls.merge(puts, on=["chain", "strike"], suffixes=("_call", "_put"))
    difference = pairs["settlement_call"] - pairs["settlement_put"]
    pairs["forward"] = pairs["strike"] + difference * np.exp(rate * pairs["chain"].map(chains["years"]))
    nearest = (
        pairs.loc[difference.abs().sort_values(kind="stable").index].groupby("chain").head(_PARITY_STRIKES)
    )
    found = nearest.groupby("chain")["forward"].agg(["median", "count"])
    return (
        found["median"].where(found["count"] >= _LEAST_PAIRS).reindex(chains.index).fillna(chains["future"])
    )


def _smiles(rows: _Rows) -> tuple[Curves, np.ndarray, np.ndarray]:
    """The smiles, and which rows are on them and which are too far from their neighbours to be."""
    time_value, intrinsic = rows.paid - rows.intrinsic, rows.intrinsic
    at = np.flatnonzero(
        (time_value >= rows.noise * (1 - 1e-9)) & (time_value >= _LEAST_TIME_VALUE * rows.paid)
    )
    # A strike has one point, from the side that is out of the money if that has a price.
    at = at[np.lexsort((intrinsic[at], rows.strike[at], rows.chain[at]))]
    at = at[(np.diff(rows.chain[at], prepend=-1) > 0) | (np.diff(rows.strike[at], prepend=np.nan) > 0)]
    implied = implied_volatility(
        rows.pricing, rows.sign[at], rows.forward[at], rows.strike[at], rows.paid[at], rows.years[at]
    )
    at, level = at[implied > 0], np.log(implied[implied > 0])
    places = np.arange(len(at))[:, None] + np.arange(-2, 3)
    near = places.clip(0, max(len(at) - 1, 0))
    window = np.where((near == places) & (rows.chain[at][near] == rows.chain[at, None]), level[near], np.nan)
    usual = _median(window)
    far = np.abs(level - usual) > _OFF_SMILE + _SCATTER * _median(np.abs(window - usual[:, None]))
    far &= np.abs(rows.price(np.exp(usual), at) - rows.paid[at]) > rows.noise[at]
    on_smile, outlier = np.zeros((2, len(rows.chain)), bool)
    on_smile[at[~far]], outlier[at[far]] = True, True
    return Curves(rows.chain[on_smile], rows.strike[on_smile], np.exp(level[~far])), on_smile, outlier


def _median(window: np.ndarray) -> np.ndarray:
    """The median of the numbers in each row, several times as fast as `nanmedian`."""
    ordered, count, row = np.sort(window), (~np.isnan(window)).sum(axis=1), np.arange(len(window))
    return (ordered[row, (count - 1) // 2] + ordered[row, count // 2]) / 2


def _off_parity(rows: _Rows, smiles: Curves, volatility: np.ndarray) -> np.ndarray:
    """Whether a price is one that no volatility near the smile's would give."""
    wider = np.where(smiles.covers(rows.chain, rows.strike), _OFF_PARITY, _BEYOND_THE_ENDS)
    slack = rows.noise + rows.intrinsic * (_ANY_RATE * rows.years + _ROUGHNESS)
    ceiling = np.inf if rows.pricing.normal else np.where(rows.sign > 0, rows.forward, rows.strike)
    least = np.where(np.isnan(volatility), rows.intrinsic, rows.price(volatility / wider))
    most = np.where(np.isnan(volatility), ceiling, rows.price(volatility * wider))
    return (rows.years > 0) & ((rows.paid < least - slack) | (rows.paid > most + slack) | (rows.paid < 0))
