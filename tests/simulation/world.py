"""An invented market and book, with the true money by plain arithmetic. Nothing here comes from riskjobs."""

import random
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal as D
from typing import NamedTuple

from tests.support.option_market import black

HISTORY = 110
MATURITIES = ("F1", "F2", "F3")
SERIES = {"stk": ("STK",), "bund": ("BUND",), "eur": ("EUR",), "fut": MATURITIES}
DEVIATION = {"STK": 1, "BUND": 0.4, "EUR": 0.5, **dict.fromkeys(MATURITIES, 1.5)}  # daily, in percent
HAIRCUT, BILL_PRICE = {"USD": D(0), "EUR": D("0.1"), "BILL": D("0.02")}, D("98.5")
CENT = D("0.01")


class Habits(NamedTuple):
    """How a house keeps its records.

    `fills` come in a "file", in one "with ids", as "rows" among the positions, or there are "none". `cash` is
    told by "movements", by "balances" or by "both". A `basic` house uses no setting, and no kind of event,
    that release 2 lacks.
    """

    fills: str
    cash: str
    balances: str
    basic: bool

    @classmethod
    def of(cls, seed):
        choose = random.Random(f"habits {seed}").choice
        if seed % 4 == 0:
            return cls(choose(["file", "with ids", "rows"]), "both", "before", True)
        fills, cash = choose(["file", "with ids", "rows", "none"]), choose(["movements", "balances", "both"])
        return cls(fills, cash, choose(["before", "after"]), False)


class Market:
    """`prices[code][day]`. The nearest maturity expires midway, and STK may `split` four for one.

    On the day `amended`, BUND's size is halved or its prices are scaled. The price of the `silent` series and
    day is never sent, so the last one stands for it.
    """

    def __init__(self, seed, length):
        self.random, self.habits = random.Random(seed), Habits.of(seed)
        self.running_files = seed // 25 % 2 == 1
        days = (date(2021, 6, 25) - timedelta(back) for back in range(2 * (HISTORY + length)))
        self.calendar = sorted([day for day in days if day.weekday() < 5][: HISTORY + length])
        self.days, choose = self.calendar[HISTORY:], self.random.choice
        expiries = (self.days[length // 2], date(2021, 8, 20), date(2021, 10, 20))
        self.expiry = dict(zip(MATURITIES, expiries, strict=True))
        self.split = choose([None, choose(self.days[2:-1])])
        self.amendment, self.amended = choose([None, "size", "scale"]), choose(self.days[2:-1])
        # Fractions of a cent arise only where nobody else keeps a balance, who would round them otherwise.
        fine = 4 if self.habits.cash == "movements" else 2
        self.prices = {"STK": self._walk("STK", 400), "BUND": self._walk("BUND", 170)}
        self.prices["EUR"] = self._walk("EUR", 1.2 if fine == 4 else 4.2, fine)
        for day in (day for day in self.days if self.split and day >= self.split):
            self.prices["STK"][day] = round(self.prices["STK"][day] / 4, 2)
        curve = self._walk("F1", 60)
        for rank, code in enumerate(MATURITIES):
            own = {d: float(p) * (1 + rank / 100 + self.random.gauss(0, 0.001)) for d, p in curve.items()}
            self.prices[code] = {d: D(f"{p:.2f}") for d, p in own.items() if d <= self.expiry[code]}
        self.silent = choose([None, None, (choose(["BUND", "EUR"]), choose(self.days[1:-1]))])
        if self.silent:
            code, day = self.silent
            self.prices[code][day] = self.prices[code][self.eve(day)]
        self.options, self.style = {}, "futures" if seed % 8 == 3 else "premium"
        if seed % 2 and self.habits.fills != "none":
            self._list_options(self.days[-3])

    def _list_options(self, expiry):
        """A call and a put on F2, each with its right and strike."""
        money = round(self.prices["F2"][self.days[0]])
        for right, strike in (("C", money - 1), ("P", money + 1)):
            self.options[code := f"K{strike}"], self.expiry[code] = (right, strike), expiry
            worth = {
                day: black(right, float(price), strike, 0.25, (expiry - day).days / 365)
                for day, price in self.prices["F2"].items()
                if self.calendar[HISTORY - 3] <= day <= expiry
            }
            self.prices[code] = {
                day: D(f"{max(own, 0.01 * (day < expiry)):.2f}") for day, own in worth.items()
            }

    def is_paid_for(self, code):
        return code in self.options and self.style == "premium"

    def _walk(self, code, price, decimals=2):
        found = {}
        for day in self.calendar:
            price *= 1 + max(min(self.random.gauss(0, 1), 2.5), -2.5) * DEVIATION[code] / 100
            found[day] = D(f"{price:.{decimals}f}")
        return found

    def eve(self, day):
        return self.calendar[self.calendar.index(day) - 1]

    def contracts(self, day):
        return [code for code in self.prices if code != "EUR" and day in self.prices[code]]

    def scale(self, code, day):
        return D("0.1") if (code, self.amendment) == ("BUND", "scale") and day >= self.amended else D(1)

    def size(self, code, day):
        """In the units of the price files."""
        if code == "BUND":
            return 500 if self.amendment == "size" and day >= self.amended else 1000
        return 100 if code == "STK" else 500

    def point(self, code, day):
        """The dollars that a contract gains when its price rises by one."""
        return self.size(code, day) * (self.prices["EUR"][day] if code == "BUND" else 1)

    def margin(self, code, day):
        """About what a model would charge."""
        return round(self.prices[code][day] * self.point(code, day) * D(3 * DEVIATION.get(code, 10)) / 100)

    def counted(self, asset, amount, day):
        """What an amount is worth as collateral. A debt has no haircut."""
        worth = {"USD": 1, "EUR": self.prices["EUR"][day], "BILL": BILL_PRICE / 100}[asset]
        return amount * worth * (1 - HAIRCUT[asset] * (amount > 0))


class Fill(NamedTuple):
    account: str
    code: str
    quantity: int
    price: D
    commission: D
    id: str


class Movement(NamedTuple):
    account: str
    amount: D
    asset: str
    kind: str
    reference: str


class Book:
    """The cash book of accounts that trade with one another. Each record is by day.

    `funds` are by account and asset, after the day's variation margin. `paid_in` has each asset that an
    account's owner has brought or, if negative, taken.
    """

    def __init__(self, market):
        self.market, self.habits, self.random = market, market.habits, market.random
        self.accounts = ["Ash", "Birch", "Cedar", "Dogwood"]
        self.fills, self.movements, self.transfers, self.paid_in = (defaultdict(list) for _ in range(4))
        self.positions, self.funds, self.gains, self.premiums, self.exercises = (
            {},
            {},
            {},
            {},
            defaultdict(list),
        )
        self.renamed = None if self.habits.basic else self.random.choice([None, *market.days[2:-1]])
        self._held, self._funds = defaultdict(int), defaultdict(D)

    def live(self, day, calls, excesses):
        """Pass a day, on which the owners answer the `calls` and the `excesses` that were last published."""
        market, eve, first = self.market, self.market.eve(day), day == self.market.days[0]
        if first:
            self._open(day)
        self._base = {code: market.prices[code][eve] for code in market.contracts(day)}
        self._held = defaultdict(int, {key: n for key, n in self._held.items() if key[1] in self._base})
        for account, code in self._held:
            self._held[account, code] *= market.size(code, eve) // market.size(code, day)
            self._held[account, code] *= 4 if (code, day) == ("STK", market.split) else 1
        self._base["STK"] /= 4 if day == market.split else 1
        self.gains[day], self.premiums[day] = defaultdict(D), defaultdict(D)
        for (account, code), lots in self._held.items():
            self._gain(day, account, code, lots, self._base[code])
        if not first:
            self._transfer(day)
            self._trade(day)
            self._exercise(day)
            self._pay(day, calls, excesses)
        for account, gain in (*self.gains[day].items(), *self.premiums[day].items()):
            self._funds[account, "USD"] += gain
        self.positions[day] = {key: lots for key, lots in sorted(self._held.items()) if lots}
        self.funds[day] = dict(sorted(self._funds.items()))

    def gained(self, account, night):
        return sum(gains.get(account, 0) for day, gains in self.gains.items() if day <= night)

    def equity(self, account, night):
        own = ((asset, amount) for (name, asset), amount in self.funds[night].items() if name == account)
        options = (
            lots * self.market.prices[code][night] * self.market.size(code, night)
            for (name, code), lots in self.positions[night].items()
            if name == account and self.market.is_paid_for(code)
        )
        return sum(self.market.counted(asset, amount, night) for asset, amount in own) + sum(options)

    def payments(self, account, after, night):
        """What each of the account's payments since `after` is worth on the `night`."""
        return [
            self.market.counted(asset, abs(amount), night) * (1 if amount > 0 else -1)
            for day, paid in self.paid_in.items()
            for name, asset, amount in paid
            if name == account and after < day <= night
        ]

    def _open(self, day):
        for code in [*self.market.contracts(day), "BUND", "STK"]:
            (buyer, seller), lots = self.random.sample(self.accounts, 2), self.random.randint(1, 12)
            self._held[buyer, code] += lots
            self._held[seller, code] -= lots
        for account in self.accounts:
            own = [abs(n) * self.market.margin(c, day) for (a, c), n in self._held.items() if a == account]
            self._funds[account, "USD"] = D(round(sum(own) * self.random.uniform(0.7, 1.5)) + 1000)
        self._funds["Birch", "EUR"] = D(800)

    def _gain(self, day, account, code, lots, paid):
        move = 0 if self.market.is_paid_for(code) else self.market.prices[code][day] - paid
        self.gains[day][account] += lots * move * self.market.point(code, day)

    def _take(self, day, account, code, lots, paid):
        self._held[account, code] += lots
        self._gain(day, account, code, lots, paid)
        if self.market.is_paid_for(code):
            self.premiums[day][account] -= lots * paid * self.market.size(code, day)

    def _exercise(self, day):
        """One lot may be exercised early. At expiry all that are in the money are, and the others lapse."""
        for code, (right, strike) in self.market.options.items():
            held = {name: lots for (name, own), lots in self._held.items() if own == code and lots}
            if day != self.market.expiry[code] and held:
                early = self.random.random() < 0.2
                held = {max(held, key=held.get): 1, min(held, key=held.get): -1} if early else {}
            sign = 1 if right == "C" else -1
            exercised = sign * (self.market.prices["F2"][day] - strike) > 0
            for name, lots in held.items() if exercised or day == self.market.expiry[code] else ():
                self._take(day, name, code, -lots, 0)
                self._take(day, name, "F2", sign * lots * exercised, D(strike))
                kind = "expiry" if not exercised else "exercise" if lots > 0 else "assignment"
                self.exercises[day].append((name, code, abs(lots), kind))

    def _transfer(self, day):
        giver, taker = self.random.sample(self.accounts, 2)
        held = [(code, lots) for (name, code), lots in self._held.items() if name == giver and lots]
        funds = [(asset, amount) for (name, asset), amount in self._funds.items() if name == giver and amount]
        if day == self.renamed:
            taker = self.accounts[self.accounts.index(giver)] = f"{giver} Ltd"
            funds = [(asset, round(amount, 2)) for asset, amount in funds]
        elif not self.habits.basic and self.random.random() < 0.25:
            held, funds = held[: self.random.randint(0, 1)], [("USD", D(self.random.randint(1, 3000)))]
        else:
            return
        for code, lots in held:
            price = 0 if self.market.is_paid_for(code) else self._base[code]
            self._take(day, giver, code, -lots, price)
            self._take(day, taker, code, lots, price)
            self.transfers[day].append((giver, taker, code, lots, "", ""))
        for asset, amount in funds:
            for account, signed in ((giver, -amount), (taker, amount)):
                self._funds[account, asset] += signed
                self.paid_in[day].append((account, asset, signed))
            self.transfers[day].append((giver, taker, "", "", amount, asset))

    def _trade(self, day):
        chance, prices = self.random, self.market.prices
        for _ in range(chance.randint(0, 3)):
            buyer, seller = chance.sample(self.accounts, 2)
            code, quantity = chance.choice(self.market.contracts(day)), chance.randint(1, 4)
            if chance.random() < 0.3 and self._held[seller, code] > 0:
                quantity = self._held[seller, code]
            legs = [(code, quantity)] * chance.choice([1, 1, 2])
            if code == "F1" and chance.random() < 0.5:
                legs.append(("F2", -quantity))
            slip = D(1 if self.habits.fills == "none" else 1 + chance.uniform(-0.004, 0.004))
            rate = chance.choice([0, D("1.25")]) if self.habits.fills in ("file", "with ids") else 0
            for code, lots in legs:
                price, commission = round(prices[code][day] * slip, 2), rate * abs(lots)
                for account, signed in ((buyer, lots), (seller, -lots)):
                    self._take(day, account, code, signed, price)
                    self._funds[account, "USD"] -= commission
                    name, quoted = f"T{day:%d}{len(self.fills[day])}", price * self.market.scale(code, day)
                    self.fills[day].append(Fill(account, code, signed, quoted, commission, name))

    def _pay(self, day, calls, excesses):
        chance, assets = self.random, ["USD", "EUR"] if self.habits.basic else ["USD", "EUR", "BILL"]
        for account in self.accounts:
            if share := calls.get(account) and chance.choice([0, 0, D("0.4"), 1, 1]):
                self._move(day, account, round(calls[account] * share, 2), "USD", "deposit")
            elif excesses.get(account) and chance.random() < 0.3:
                self._move(day, account, -round(excesses[account] * D("0.9"), 2), "USD", "withdrawal")
            if chance.random() < 0.25:
                kind, amount = chance.choice(["deposit", "fee", "interest"]), D(chance.randint(1, 900))
                asset = chance.choice(assets) if kind == "deposit" else "USD"
                self._move(day, account, -amount if kind == "fee" else amount, asset, kind)

    def _move(self, day, account, amount, asset, kind):
        if not amount:
            return
        self._funds[account, asset] += amount
        self.movements[day].append(
            Movement(account, amount, asset, kind, f"P{day:%d}{len(self.movements[day])}")
        )
        # Balances alone cannot tell a fee from a withdrawal.
        if kind in ("deposit", "withdrawal") or self.habits.cash == "balances":
            self.paid_in[day].append((account, asset, amount))
