"""An invented market and book, and its true profit by plain arithmetic. Nothing here comes from riskjobs."""

import random
from collections import defaultdict
from datetime import date, timedelta
from fractions import Fraction

HISTORY = 130
ACCOUNTS = ("Ash", "Birch", "Cedar", "Dogwood")
MATURITIES = ("F1", "F2", "F3")
# name: (size, currency). FUT stands for each maturity.
TERMS = {"STK": (1, "USD"), "BUND": (1000, "EUR"), **dict.fromkeys(MATURITIES, (500, "USD"))}


def weekdays(last, count):
    days = (last - timedelta(back) for back in range(2 * count))
    return sorted([day for day in days if day.weekday() < 5][:count])


class Market:
    """`prices[series][day]` is text, as a file would give it. The nearest maturity expires midway."""

    def __init__(self, seed, length):
        self.random = random.Random(seed)
        self.calendar = weekdays(date(2021, 6, 25), HISTORY + length)
        self.days = self.calendar[HISTORY:]
        self.expiry = dict(
            zip(MATURITIES, (self.days[length // 2], date(2021, 8, 20), date(2021, 10, 20)), strict=True)
        )
        self.split = self.random.choice([None, *self.days[2:-2]])
        self.prices = {
            "STK": self._walk(400, 1),
            "BUND": self._walk(170, 0.4),
            "EUR": self._walk(1.2, 0.5, 4),
        }
        if self.split:
            self.prices["STK"] = {
                d: f"{float(p) / 4:.2f}" if d >= self.split else p for d, p in self.prices["STK"].items()
            }
        curve = self._walk(60, 1.5)
        for rank, code in enumerate(MATURITIES):
            own = {d: float(p) * (1 + rank / 100 + self.random.gauss(0, 0.001)) for d, p in curve.items()}
            self.prices[code] = {
                day: f"{price:.2f}" for day, price in own.items() if day <= self.expiry[code]
            }

    def _walk(self, price, percent, decimals=2):
        found = {}
        for day in self.calendar:
            price *= 1 + max(min(self.random.gauss(0, percent), 2.5 * percent), -2.5 * percent) / 100
            found[day] = f"{price:.{decimals}f}"
        return found


class Member:
    """Four accounts that trade with one another."""

    def __init__(self, market, name, seed):
        self.market, self.name, self.random = market, name, random.Random(seed)
        self.accounts = [f"{name} {account}" for account in ACCOUNTS]
        self.trades, self.positions, self.profit = {}, {}, {}
        held = {}
        for day in market.days:
            held = self._trade(day, held)

    def _trade(self, day, held):
        """The day's profit is the change in value, less what was paid."""
        prices, calendar = self.market.prices, self.market.calendar
        before, open_ = calendar[calendar.index(day) - 1], [c for c in TERMS if day in prices[c]]
        held = defaultdict(int, {key: quantity for key, quantity in held.items() if key[1] in open_})
        gain = defaultdict(Fraction, {(a, c): -q * Fraction(prices[c][before]) for (a, c), q in held.items()})
        if day == self.market.split:
            held.update({key: 4 * quantity for key, quantity in held.items() if key[1] == "STK"})
        fills = []
        for _ in range(6 if day == self.market.days[0] else self.random.randint(0, 3)):
            buyer, seller = self.random.sample(self.accounts, 2)
            contract, quantity = self.random.choice(open_), self.random.randint(1, 9)
            if self.random.random() < 0.3 and held[seller, contract] > 0:
                quantity = held[seller, contract]
            legs = [(contract, quantity)] * self.random.choice([1, 1, 1, 2])
            if contract == "F1" and self.random.random() < 0.5:
                legs.append(("F2", -quantity))
            slip = 1 + self.random.uniform(-0.004, 0.004)
            for code, lots in legs:
                price = f"{float(prices[code][day]) * slip:.2f}"
                for account, signed in ((buyer, lots), (seller, -lots)):
                    fills.append((account, code, signed, price))
                    held[account, code] += signed
                    gain[account, code] -= signed * Fraction(price)
        for (account, code), quantity in held.items():
            size, currency = TERMS[code]
            gain[account, code] += quantity * Fraction(prices[code][day])
            gain[account, code] *= size * (Fraction(prices["EUR"][day]) if currency == "EUR" else 1)
        self.trades[day], self.profit[day] = fills, gain
        self.positions[day] = {key: quantity for key, quantity in sorted(held.items()) if quantity}
        return self.positions[day]

    def profit_to(self, night):
        """By account and contract."""
        total = defaultdict(Fraction)
        for day in self.market.days:
            for key, gain in self.profit[day].items() if day <= night else ():
                total[key] += gain
        return total
