"""One file of positions, trades or collateral, as signed rows by date."""

import logging
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple
from unicodedata import normalize

from riskjobs.errors import InputError
from riskjobs.margin.accounts.options import Accounts, BookReading
from riskjobs.margin.money import LARGEST, ZERO
from riskjobs.market.reader.books import BookKind, parse_book
from riskjobs.market.reader.options import GUESS, ReadOptions
from riskjobs.market.reader.records import BadRow, Records

log = logging.getLogger(__name__)

FileKind = BookKind

_MOST_CONTRACTS = Decimal("1e18")


class FileRow(NamedTuple):
    """`amount` contracts of `item`, traded that day if there is a `price`; or collateral in a currency.

    A row with a `fault` could not be read, and only then may it have no account.
    """

    account: str | None
    item: str
    amount: Decimal
    price: Decimal | None
    file: str
    line: int
    fault: str = ""


def read_file(kind: FileKind, name: str, content: bytes, options: Accounts) -> dict[date, list[FileRow]]:
    """A header alone gives no dates. A file that cannot be used at all raises InputError."""
    records = _records(kind, name, content, options.read)
    found = defaultdict(list)
    dated = []
    for row in records.frame.reset_index().itertuples(index=False):
        # An accent may be stored apart from its letter, and the name is the same either way.
        account = normalize("NFC", row.account)
        try:
            figures = _collateral(row, options) if kind == "collateral" else _holding(row)
            made = FileRow(account, *figures, name, row.line)
        except InputError as error:
            made = FileRow(account, "", ZERO, None, name, row.line, str(error))
        day = row.date.date()
        found[day].append(made)
        dated.append((row.line, day))
    for day, bad in _bad_rows(name, records.bad_rows, dated):
        found[day].append(bad)
    return dict(found)


def _records(kind: FileKind, name: str, content: bytes, reading: BookReading) -> Records:
    options, own = reading.of(kind), getattr(reading, kind) or GUESS

    def placed(message: str) -> str:
        return message.replace(" in riskjobs.toml", f" in riskjobs.toml under [accounts.read.{kind}]")

    try:
        records = parse_book(content, name.rpartition("/")[2], kind, options, collect=True)
    except InputError as refusal:
        raise InputError(placed(str(refusal))) from None
    # A setting for all three kinds of file may be there for another of them.
    if idle := [sentence for key, sentence in records.idle.items() if getattr(own, key)]:
        raise InputError(idle[0])
    _warn_of_a_guess(name, records, options)
    return replace(
        records, bad_rows=tuple(replace(row, message=placed(row.message)) for row in records.bad_rows)
    )


def _holding(row: Any) -> tuple[str, Decimal, Decimal | None]:
    if abs(row.quantity) >= _MOST_CONTRACTS:
        raise InputError("the quantity is too large to be real")
    return row.contract, row.quantity, getattr(row, "price", getattr(row, "trade_price", None))


def _collateral(row: Any, options: Accounts) -> tuple[str, Decimal, None]:
    if abs(row.amount) >= LARGEST:
        raise InputError("the amount is too large to be real")
    return (row.currency or options.currency).upper(), row.amount, None


def _warn_of_a_guess(name: str, records: Records, options: ReadOptions) -> None:
    """A name in the wrong code page reads as another account's."""
    guess = re.search(r"\b(cp\d+|gb18030|mac_roman)\b", records.notes[0].rpartition(" is ")[2])
    if guess and not options.encoding and not all(map(str.isascii, records.frame["account"])):
        log.warning(
            "%s is not UTF-8, so its accounts' names were read as %s. If they look wrong, save it as UTF-8, "
            "or set accounts.read.encoding",
            name,
            guess[0],
        )


def _bad_rows(
    name: str, rows: tuple[BadRow, ...], dated: list[tuple[int, date]]
) -> Iterator[tuple[date, FileRow]]:
    """A bad row whose own date is not plain takes that of the good row above it."""
    for row in rows:
        day = dated[max(bisect(dated, (row.line,)) - 1, 0)][1] if dated else None
        with suppress(ValueError):
            own = date.fromisoformat(row.cells["date"])
            day = own if own.year > 1900 else day  # a Jalali year looks like an early one
        if day is None:
            raise InputError(row.message)
        cause = row.message.partition(f" {row.line}: ")[2] or row.message
        account = normalize("NFC", row.cells.get("account", "")) or None
        yield day, FileRow(account, "", ZERO, None, name, row.line, cause)
