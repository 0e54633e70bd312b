"""The inputs to the ledger for one day."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.ledger.entries import Entry, Holder
from riskjobs.margin.ledger.rows import FileRow


class DayRules(NamedTuple):
    """How a day is settled. They are kept with it, so that a later change of settings restates nothing.

    If `strict`, every change of position needs a trade. With `balances_only`, there are no files of cash.
    """

    strict: bool
    absent_is_closed: bool
    rates: Mapping[str, str | float]
    balances_only: bool = False


class Snapshot(NamedTuple):
    """The `rows` of the `sources` that gave a snapshot of the day. Those `awaited` gave none."""

    rows: Sequence[FileRow] = ()
    sources: frozenset[str] = frozenset()
    awaited: frozenset[str] = frozenset()


class Unpriced(NamedTuple):
    """The accounts whose true balance cannot be told `before` a day's variation margin, or `after` it."""

    before: set[str]
    after: set[str]


class Day(NamedTuple):
    """The inputs to the ledger for one day.

    `events` are the rows of the journals. The first snapshot of positions is `opening`. `posted` is what
    earlier nights made of the day, and `cause` is given if none has settled it. `called` is what each account
    had been asked to pay, and had not, on `last_night`, the last night before the day.
    """

    day: date
    rules: DayRules
    positions: Snapshot = Snapshot()
    events: Sequence[FileRow] = ()
    balances: Snapshot = Snapshot()
    opening: bool = False
    cause: str | None = None
    posted: Mapping[Holder, Entry] = {}
    last_night: date = date.min
    called: Mapping[str, Decimal] = {}


class ResettlementDays(NamedTuple):
    """The day from which each account is settled again: `usual`, or `earlier` if it has an open problem."""

    usual: date = date.min
    earlier: Mapping[str, date] = {}

    @property
    def first(self) -> date:
        return min([self.usual, *self.earlier.values()])

    def of(self, account: str | None) -> date:
        return self.first if account is None else self.earlier.get(account, self.usual)
