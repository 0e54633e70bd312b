"""The rows of the accounts' files, as the ledger takes them."""

import re
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Literal, NamedTuple

import jdatetime

from riskjobs.margin.money import ZERO
from riskjobs.margin.problems import Fault, Problem
from riskjobs.market.tables import jalali

FileKind = Literal["positions", "collateral", "trades", "cash", "transfers", "exercises"]
JOURNALS: tuple[FileKind, ...] = ("trades", "cash", "transfers", "exercises")
"""Files that tell what happened. Money moves on their rows. The ledger is reconciled against the others."""

OVERWRITTEN = " (overwritten)"
"""It ends the file's name for rows that were posted, and that a different file of that name has not."""

_YEAR, _MONTH, _DAY = r"(?:1[349]|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_YEAR_FIRST = re.compile(rf"(?<!\d)({_YEAR})[-_./]?({_MONTH})[-_./]?({_DAY})(?!\d)")
_YEAR_LAST = re.compile(rf"(?<!\d){_DAY}[-_.]?{_DAY}[-_.]?{_YEAR}(?!\d)")


class FileRow(NamedTuple):
    """One row of an account file.

    `amount` of an `item`, which is a contract as the file names it, a currency or a security. `event` names
    the kind of event that the row records, and is empty in a snapshot. A balance is `closing` if it includes
    its own day's variation margin. A row with a `fault` could not be read, and only then may it have no
    account. A net position has `matched` longs and as many shorts besides.
    """

    account: str | None
    item: str
    amount: Decimal
    price: Decimal | None
    file: str
    line: int
    fault: str = ""
    event: str = ""
    reference: str = ""
    counterparty: str = ""
    commission: Decimal = ZERO
    commission_currency: str = ""
    closing: bool = False
    matched: Decimal = ZERO

    @property
    def facts(self) -> "FileRow":
        """What the row says, wherever it stands."""
        return self._replace(file="", line=0)

    def problem(self, fault: Fault, contract: str | None = None, day: date | None = None) -> Problem:
        """The `fault` as a problem of this row's account."""
        where = (self.account, self.file, self.line)
        return Problem(*where, fault.kind, fault.message, contract, day, fault.break_id, fault.cause)

    def duplicate_of(self, first: "FileRow") -> Fault:
        where = f"line {first.line}" if first.file == self.file else f"{first.file} line {first.line}"
        fix = "keep one row, with the net amount"
        if (first.file, first.item) == (self.file, self.item):
            fix += ", or if they are parts of a position, set add_rows = true under [accounts.read]"
        return Fault("duplicate", f"{self.item} is also on {where}; {fix}")


@cache
def source_of(file: str) -> str:
    """The name that a file shares with those whose names differ from it only by a date."""
    return _YEAR_LAST.sub("*", _YEAR_FIRST.sub("*", file))


def date_in(file: str) -> date | None:
    """The date in a file's name, if it is written with the year first."""
    if not (found := _YEAR_FIRST.search(file)):
        return None
    year, month, day = map(int, found.groups())
    try:
        return (
            jdatetime.date(year, month, day).togregorian() if year in jalali.YEARS else date(year, month, day)
        )
    except ValueError:
        return None
