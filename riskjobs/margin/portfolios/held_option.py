"""An option in a portfolio, revalued in full on each day of its future's history."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from riskjobs.margin.products.option import OptionSeries
from riskjobs.margin.volatility.chains import Chain
from riskjobs.margin.volatility.prices import OptionPrices

# No backtest looks further beyond a night than this, even where some nights were not run.
_FOLLOWED_DAYS = 30


@dataclass(frozen=True)
class HeldOption:
    """One option `series` as it stood on a `night`.

    Its risk changes daily, so each night's is another holding.
    """

    prices: OptionPrices
    series: OptionSeries
    night: date

    @cached_property
    def chain(self) -> Chain | None:
        """Return the option's chain. A day later, it has one calendar day less to run."""
        day = self.prices.last_day(self.night)
        expiry = self.prices.listed.expiries.get(self.series.expiry)
        return expiry and self.prices.chain(day, self.series.expiry, expiry.maturity, day + timedelta(1))

    @cached_property
    def price(self) -> float:
        assert self.chain
        return float(self.chain.prices([self.series])[0])

    def after(self, future: np.ndarray, volatility: np.ndarray, later: bool) -> np.ndarray:
        """Its price once the future has these prices, and implied volatility has made these moves."""
        assert self.chain
        return np.maximum(self.price + self.chain.gains([self.series], future, volatility, later)[0], 0)

    def replayed(
        self, moves: np.ndarray, logarithmic: bool, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        """Its price after each of its future's past `moves`, with what volatility did in those periods."""
        chain = self.chain
        assert chain
        future = chain.future * np.exp(moves / 100) if logarithmic else chain.future + moves
        days = np.maximum(np.busday_count(starts, ends), 1)
        deviations = (future - chain.future) / (chain.daily_deviation * np.sqrt(days))
        return self.after(
            future, self.prices.history.until(self.night).between(starts, ends, deviations), True
        )

    def followed(self, days: np.ndarray) -> np.ndarray:
        """What it was worth on each of the `days`, if that is after the night, and else on the night."""
        found, later = np.full(len(days), self.price), np.flatnonzero(days > np.datetime64(self.night))
        for at in later[:_FOLLOWED_DAYS]:
            worth = self.prices.valued(self.series, min(days[at].item(), self.series.expiry))
            found[at:] = found[at] if worth is None else float(worth)
        return found
