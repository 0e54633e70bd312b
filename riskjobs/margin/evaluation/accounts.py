"""The margin that an account was charged, against what its unchanged positions then lost.

One contract's gain by the k-th close after the night is the variation margin that the ledger would pay it:

    G(k) = sum over d = 1..k of  lots(d) x size x rate(d) x (price(d) - factor(d) x price(d-1))

where `lots` is 1 until a split. The account's loss is the worst of -sum(quantity x G(k)) over the closes of
the liquidation period, as in the contracts' own backtest.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskjobs.margin.ledger.prices import opening_price
from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.money import LARGEST, ONE, ZERO, rounded, written
from riskjobs.margin.products.future import Future
from riskjobs.margin.valuation.market import PriceSource, profit
from riskjobs.margin.valuation.rates import Rate


class Liquidation(NamedTuple):
    """One contract that is held from `night` for `horizon` of its trading days, or until it expires.

    `gains` are G(1), G(2)..., or None while a price or a rate is awaited. It was `at_risk` if it settled
    again before another night had set a margin, so that a holiday is not counted as a day that was covered.
    """

    night: date
    contract: str
    instrument: str
    maturity: str | None
    size: float
    currency: str
    horizon: int
    at_risk: bool = False
    gains: list[float] | None = None

    def followed(
        self, series: PriceSeries, expiry: date, rate_on: Callable[[date], Rate], next_night: date
    ) -> "Liquidation":
        """Return the liquidation with its gains on these prices."""
        first = bisect_right(series.market_days, self.night)
        days = [day for day in series.market_days[first : first + self.horizon] if day <= expiry]
        ended = expiry < series.due or (len(days) == self.horizon and days[-1] < series.due)
        held = (
            not series.modelled
            and days
            and any(self.night < day <= days[-1] and day not in series.days for day in series.held)
        )
        gains = self._gains(series, days, rate_on) if ended and not held else None
        return self._replace(at_risk=bool(days) and days[0] <= next_night, gains=gains)

    def _gains(
        self, series: PriceSeries, days: Sequence[date], rate_on: Callable[[date], Rate]
    ) -> list[float] | None:
        product = Future(PriceSource(self.instrument, self.maturity), written(self.size), self.currency)
        gains, total, lots, before, since = [], ZERO, ONE, series.valued(self.night), self.night
        for day in days:
            price, events, rate = series.valued(day), series.events_between(since, day), rate_on(day)
            if price is None or before is None or rate.value is None or rate.fault:
                return None
            for event in events:
                lots = event.converted(lots, None)
            base = opening_price(events, before, price)
            total += lots * profit(product, product.at(base, rate.value), product.at(price, rate.value))
            gains.append(float(total))
            before, since = price, day
        return gains


class Outcome(NamedTuple):
    """An account's margin, and the loss that followed it.

    A `loss` below zero is a gain. One that equals the margin is covered.
    """

    account: str
    initial: Decimal
    loss: Decimal
    uncovered: Decimal


def outcomes(
    positions: pd.DataFrame,
    liquidations: Sequence[Liquidation],
    charged: Mapping[str, Decimal],
    coin: Decimal,
) -> Iterator[Outcome]:
    """Yield the outcome of each account that was at risk and whose prices are all known."""
    closes = max((len(liquidation.gains or ()) for liquidation in liquidations), default=0)
    if not closes:
        return
    # The last row stands for a contract that has no liquidation, and so no known gain.
    paths = np.array(
        [*(_path(liquidation.gains, closes) for liquidation in liquidations), _path(None, closes)]
    )
    at_risk = np.array([*(liquidation.at_risk for liquidation in liquidations), False])
    held = pd.Index([liquidation.contract for liquidation in liquidations]).get_indexer(positions["contract"])
    holders, names = pd.factorize(positions["account"])
    gains = np.zeros((len(names), closes))
    np.add.at(gains, holders, positions["quantity"].to_numpy()[:, None] * paths[held])
    observed = (np.bincount(holders, at_risk[held]) > 0) & ~np.isnan(gains).any(axis=1)
    worst = np.clip(-gains.min(axis=1), -float(LARGEST), float(LARGEST))
    for name, lost in zip(names[observed], worst[observed], strict=True):
        loss = rounded(lost, coin)
        yield Outcome(name, charged[name], loss, max(loss - charged[name], ZERO))


def worst_loss(book: Mapping[str, Decimal], gains: Mapping[str, list[float] | None]) -> float:
    """Return one book's worst loss over the liquidation period, from its contracts' `gains`.

    It is NaN if any is not known.
    """
    closes = max(1, *(len(gains[name] or ()) for name in book))
    return float(
        -np.min(sum(float(lots) * np.array(_path(gains[name], closes)) for name, lots in book.items()))
    )


def _path(gains: list[float] | None, closes: int) -> list[float]:
    """Pad a contract's gains to `closes`.

    One whose period ends sooner keeps the gain that it was closed with.
    """
    if gains is None:
        return [np.nan] * closes
    return gains + (gains[-1:] or [0.0]) * (closes - len(gains))
