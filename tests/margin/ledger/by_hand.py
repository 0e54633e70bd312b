"""A book of one contract, X, of size 10, to be settled a day at a time with no store."""

from datetime import date, timedelta
from decimal import Decimal as D

from riskjobs.margin.ledger.book import Book, DayFiles, DayRules
from riskjobs.margin.ledger.files import FileRow
from riskjobs.margin.ledger.names import Names
from riskjobs.margin.ledger.prices import Listed, PriceBoard, Settlements
from riskjobs.margin.ledger.reconciliation import Position

MON, TUE, WED, THU, FRI = WEEK = [date(2021, 6, 21) + timedelta(n) for n in range(5)]
FILE = "positions.csv"


def series(*prices, **more):
    """From Monday on. The next day's price is awaited."""
    days = WEEK[: len(prices)]
    return Settlements(days, prices, **{"due": days[-1] + timedelta(1), "fault": "it is late"} | more)


def board(prices, currency="USD", expiry=None, euro=None, used=None, opening=None):
    listed = {"X": Listed("x", None, D(10), currency, expiry)}
    own, rates = {"x": prices, "euro": euro}, {"EUR/USD": "euro"} if euro else {}
    return PriceBoard("USD", listed, lambda name, _: own[name], lambda _: rates, used or {}, opening)


def rows(file, given):
    """Each is (account, quantity), or (account, quantity, price), or a row of its own."""
    return [
        row
        if isinstance(row, FileRow)
        else FileRow(row[0], "X", D(str(row[1])), D(str(row[2])) if row[2:] else None, file, line)
        for line, row in enumerate(given, 2)
    ]


class Desk:
    def __init__(self, prices, held=(), strict=True, closed=False, decisions=None):
        positions = {(account, "X"): Position(D(lots), FILE, 2) for account, lots in dict(held).items()}
        self.book = Book(prices, Names(prices.listed, {}).resolve, decisions or {}, positions)
        self.rules = DayRules(strict, closed, {})

    def day(self, day, positions=None, trades=(), opening=False, sources=(FILE,), awaited=()):
        sources = frozenset(() if positions is None else sources)
        files = DayFiles(
            day, rows(FILE, positions or ()), rows("trades.csv", trades), sources, frozenset(awaited), opening
        )
        self.book.close_day(files, self.rules)
        return self

    def __getitem__(self, account):
        return self.book.positions[account, "X"]

    @property
    def gains(self):
        return {account: position.gain for (account, _), position in self.book.positions.items()}

    @property
    def problems(self):
        return list(self.book.problems(frozenset([FILE])))

    @property
    def kinds(self):
        return [(problem.account, problem.kind, problem.day) for problem in self.problems]
