"""A ledger of one contract, X, of size 10, to be settled a day at a time with no store."""

from datetime import date, timedelta
from decimal import Decimal as D

from riskjobs.margin.ledger.day import Day, DayRules, Snapshot
from riskjobs.margin.ledger.events.adjustments import Adjustment
from riskjobs.margin.ledger.positions import PositionLedger
from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.ledger.reconciliation import Position
from riskjobs.margin.ledger.rows import FileRow
from riskjobs.margin.ledger.series import PriceSeries
from riskjobs.margin.ledger.used_prices import UsedPrices
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.names import Names
from riskjobs.margin.valuation.market import PriceSource

MON, TUE, WED, THU, FRI = WEEK = [date(2021, 6, 21) + timedelta(n) for n in range(5)]
FILE, X = "positions.csv", ContractId("X")


def series(*prices, held=(), factors=(), **more):
    """From Monday on, with None for a day that has none. The next day's price is awaited."""
    known = {day: D(str(price)) for day, price in zip(WEEK, prices, strict=False) if price is not None}
    given = {
        "next_day": lambda day: day + timedelta(1),
        "fault": "it is late",
        "held": {day: D(price) for day, price in dict(held).items()},
        "events": {day: Adjustment(factor) for day, factor in dict(factors).items()},
    }
    return PriceSeries(list(known), list(known.values()), **given | more)


def future(currency="USD", expiry=None, size=10, instrument="x", scale=1):
    return Future(PriceSource(instrument), D(size), currency, expiry, D(str(scale)))


def priced(prices, euro=None, used=(), decisions=None, days=WEEK, last_marks=None, other=None, **terms):
    """The prices of X, on these `terms`. `other` are those of the instrument y."""
    known, rates = {"x": prices, "euro": euro, "y": other}, {"EUR/USD": "euro"} if euro else {}
    return SettlementPrices(
        "USD",
        days,
        lambda _: {X: future(**terms)},
        lambda source, _: known.get(source.instrument) or PriceSeries(),
        lambda _: rates,
        UsedPrices(used),
        decisions or {},
        last_marks or {},
    )


def rows(file, given):
    """Each is (account, quantity), or (account, quantity, price) and any reference, or a row of its own."""
    return [row if isinstance(row, FileRow) else _row(file, line, *row) for line, row in enumerate(given, 2)]


def _row(file, line, account, quantity, price=None, reference=""):
    paid, event = (None, "") if price is None else (D(str(price)), "trade")
    return FileRow(account, "X", D(str(quantity)), paid, file, line, event=event, reference=reference)


class Desk:
    def __init__(self, prices, held=(), strict=True, closed=False):
        positions = {(account, X): Position(D(lots), FILE, 2) for account, lots in dict(held).items()}
        self.ledger = PositionLedger(prices, Names(prices.listed(MON)), positions)
        self.rules = DayRules(strict, closed, {})

    def day(self, day, positions=None, trades=(), opening=False, sources=(FILE,), awaited=()):
        sources = frozenset(() if positions is None else sources)
        snapshot = Snapshot(rows(FILE, positions or ()), sources, frozenset(awaited))
        self.last = Day(day, self.rules, snapshot, rows("trades.csv", trades), opening=opening)
        self.payments = self.ledger.close_day(self.last)
        return self

    def __getitem__(self, account):
        return self.ledger.positions[account, X]

    @property
    def gains(self):
        return {account: position.gain for (account, _), position in self.ledger.positions.items()}

    @property
    def problems(self):
        return list(self.ledger.problems(frozenset([FILE])))

    @property
    def kinds(self):
        return [(problem.account, problem.kind, problem.day) for problem in self.problems]
