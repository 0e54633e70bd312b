"""Invented futures with options, priced without any of the product's code."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

# The options of July expire a week before their future, and those of September with it.
FUTURES = {"XN21": "2021-06-30", "XU21": "2021-09-17", "XZ21": "2021-12-17"}
EXPIRIES = {"2021-06-23": "XN21", "2021-09-17": "XU21"}
STRIKES = range(70, 135, 5)


def black(right, future, strike, volatility, years):
    w = 1 if right == "C" else -1
    if years <= 0:
        return max(w * (future - strike), 0)
    s = volatility * math.sqrt(years)
    d = math.log(future / strike) / s + s / 2
    return w * (future * _normal(w * d) - strike * _normal(w * (d - s)))


def _normal(x):
    return (1 + math.erf(x / math.sqrt(2))) / 2


@dataclass
class OptionMarket:
    """The price ends at 103, and volatility rises when it falls. Options are quoted on the last `quoted`
    days."""

    quoted: int = 40

    @cached_property
    def path(self):
        rng, days = np.random.default_rng(5), pd.bdate_range(end="2021-06-25", periods=320)
        shocks = rng.normal(size=len(days))
        level = np.cumsum(0.015 * shocks)
        volatility = pd.Series(-0.03 * shocks + 0.02 * rng.normal(size=len(days))).ewm(alpha=0.05).mean()
        return pd.DataFrame(
            {
                "price": 103 * np.exp(level - level[-1]),
                "volatility": 0.25 * np.exp(20 * volatility.to_numpy()),
            },
            days.strftime("%Y-%m-%d"),
        )

    def future(self, day, code):
        return round(self.path.price[day] + 0.5 * list(FUTURES).index(code), 2)

    def volatility(self, day, expiry, strike):
        return self.path.volatility[day] * (1 - 0.4 * math.log(strike / self.future(day, EXPIRIES[expiry])))

    def option(self, day, expiry, right, strike):
        years = (pd.Timestamp(expiry) - pd.Timestamp(day)).days / 365
        future = self.future(day, EXPIRIES[expiry])
        return round(black(right, future, strike, self.volatility(day, expiry, strike), years), 2)

    @cached_property
    def futures(self):
        rows = [
            (day, code, end, self.future(day, code))
            for day in self.path.index
            for code, end in FUTURES.items()
        ]
        return pd.DataFrame(rows, columns=["date", "contract", "expiry", "settle"])

    @cached_property
    def options(self):
        rows = [
            (day, expiry, strike, right, self.option(day, expiry, right, strike), f"{code}{right}{strike}")
            for day in self.path.index[-self.quoted :]
            for expiry, code in EXPIRIES.items()
            if day <= expiry
            for strike in STRIKES
            for right in "CP"
        ]
        return pd.DataFrame(rows, columns=["date", "expiry", "strike", "right", "settlement", "code"])
