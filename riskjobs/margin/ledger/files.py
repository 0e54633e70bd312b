"""One file of positions, trades or collateral, as signed rows by date."""

import logging
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple
from unicodedata import normalize

from riskjobs.errors import InputError
from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.money import LARGEST, ZERO
from riskjobs.market.reader.options import ReadOptions
from riskjobs.market.reader.records import BadRow, Column, Records, parse_records

log = logging.getLogger(__name__)

FileKind = Literal["positions", "trades", "collateral"]

_MOST_CONTRACTS = Decimal("1e18")
_DATE = Column("date", "date", aliases=("as of", "business date", "position date", "trade date"))
_ACCOUNT = Column("account", "text", aliases=("account id", "account number", "حساب", "کد مشتری"))
_HOLDING = (
    _DATE,
    _ACCOUNT,
    Column("contract", "text", aliases=("symbol", "instrument", "قرارداد", "نماد")),
    Column("quantity", "decimal", aliases=("net quantity", "qty", "position", "lots", "تعداد")),
    Column("maturity", "text", optional=True, blanks=True),
    Column("side", "text", optional=True, blanks=True, aliases=("long short", "buy sell", "direction")),
)
_COLUMNS = {
    "positions": (*_HOLDING, Column("trade_price", "decimal", optional=True, blanks=True)),
    "trades": (*_HOLDING, Column("trade_price", "decimal", aliases=("price", "fill price", "قیمت"))),
    "collateral": (
        _DATE,
        _ACCOUNT,
        Column("amount", "decimal", aliases=("collateral", "balance", "مبلغ", "موجودی")),
        Column("currency", "text", optional=True, aliases=("ccy", "ارز")),
    ),
}
_SIGNS = dict.fromkeys(("long", "l", "buy", "b", "خرید"), 1) | dict.fromkeys(
    ("short", "s", "sell", "فروش"), -1
)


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
    source = name.rpartition("/")[2]
    records = parse_records(content, source, _COLUMNS[kind], options.read, collect=True, empty=True)
    _warn_of_a_guess(name, records, options.read)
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


def _holding(row: Any) -> tuple[str, Decimal, Decimal | None]:
    side, maturity, price = (getattr(row, name, None) for name in ("side", "maturity", "trade_price"))
    sign = _SIGNS.get(side.casefold()) if side else 1
    if sign is None or (side and sign > 0 > row.quantity):
        raise InputError(f'the side "{side}" with the quantity {row.quantity} is neither long nor short')
    if abs(row.quantity) >= _MOST_CONTRACTS:
        raise InputError("the quantity is too large to be real")
    quantity = row.quantity.copy_abs().copy_negate() if sign < 0 else row.quantity
    return f"{row.contract} {maturity}" if maturity else row.contract, quantity, price


def _collateral(row: Any, options: Accounts) -> tuple[str, Decimal, None]:
    if abs(row.amount) >= LARGEST:
        raise InputError("the amount is too large to be real")
    return (getattr(row, "currency", None) or options.currency).upper(), row.amount, None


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
