"""One of the accounts' files, as the ledger's rows by date."""

import logging
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any
from unicodedata import normalize

from riskjobs.errors import InputError, suggestion
from riskjobs.jobs.margins.inputs.fills import AS_WRITTEN, Fills
from riskjobs.margin.ledger.events.exercise import ASSIGNMENT, EXERCISE, EXPIRY
from riskjobs.margin.ledger.events.registry import (
    CASH_TRANSFER,
    DEPOSIT,
    MOVEMENTS,
    POSITION_TRANSFER,
    TRADE,
    WITHDRAWAL,
)
from riskjobs.margin.ledger.rows import FileKind, FileRow
from riskjobs.margin.money import FINEST, LARGEST, ZERO, exactly, rounded
from riskjobs.margin.options import AccountFileOptions, Accounts
from riskjobs.market.readers.accounts.account_files import parse_account_file
from riskjobs.market.readers.accounts.transfers import parse_events
from riskjobs.market.readers.records import BadRow, Records
from riskjobs.market.tables.options import GUESS

log = logging.getLogger(__name__)

_MOST_CONTRACTS = Decimal("1e18")

_ENDINGS = {
    **dict.fromkeys((EXERCISE, "exercised", "exercises"), EXERCISE),
    **dict.fromkeys((ASSIGNMENT, "assigned", "assign", "assignments"), ASSIGNMENT),
    **dict.fromkeys(
        (EXPIRY, "expired", "expire", "expiration", "lapse", "lapsed", "abandon", "abandoned"), EXPIRY
    ),
}

_Fields = dict[str, Any]


def read_file(
    kind: FileKind, name: str, content: bytes, options: Accounts, fills: Fills = AS_WRITTEN
) -> dict[date, list[FileRow]]:
    """Read one account file as rows by date.

    A header alone gives no dates. A file that cannot be used at all raises InputError.
    """
    records = _records(kind, name, content, options.read)
    found = defaultdict(list)
    dated = []
    for row in records.frame.reset_index().itertuples(index=False):
        bare = FileRow(_name(row.account), "", ZERO, None, name, row.line)
        try:
            made = bare._replace(**_FIELDS[kind](row, options))
        except InputError as error:
            made = bare._replace(fault=str(error), counterparty=_name(getattr(row, "to", "")))
        day = row.date.date()
        if made.price is not None:
            terms = fills.terms(made.item)
            day = terms.day(day, getattr(row, "time", None))
            made = made if terms.scale == 1 else made._replace(price=made.price * terms.scale)
        found[day].append(made)
        dated.append((row.line, day))
    for day, bad in _bad_rows(name, records.bad_rows, dated):
        found[day].append(bad)
    return dict(found)


def _records(kind: FileKind, name: str, content: bytes, reading: AccountFileOptions) -> Records:
    options, source = reading.of(kind), name.rpartition("/")[2]

    def placed(message: str) -> str:
        return message.replace(" in riskjobs.toml", f" in riskjobs.toml under [accounts.read.{kind}]")

    try:
        if kind == "transfers" or kind == "exercises":
            records = parse_events(content, source, kind, options)
        else:
            records = parse_account_file(content, source, kind, options, collect=True)
    except InputError as refusal:
        raise InputError(placed(str(refusal))) from None
    # A setting for every kind of file may be there for another of them.
    if idle := [said for key, said in records.idle.items() if getattr(getattr(reading, kind) or GUESS, key)]:
        raise InputError(idle[0])
    # A name in the wrong code page reads as another account's.
    if records.guessed_encoding and not all(map(str.isascii, records.frame["account"])):
        log.warning(
            "%s is not UTF-8, so its accounts' names were read as %s. If they look wrong, save it as UTF-8, "
            "or set accounts.read.encoding",
            name,
            records.guessed_encoding,
        )
    return replace(
        records, bad_rows=tuple(replace(row, message=placed(row.message)) for row in records.bad_rows)
    )


def _position(row: Any, _: Accounts) -> _Fields:
    event = "" if row.trade_price is None else TRADE
    held = {"amount": _quantity(row.quantity), "matched": _quantity(getattr(row, "matched", ZERO))}
    return held | {"item": row.contract, "price": row.trade_price, "event": event}


def _trade(row: Any, options: Accounts) -> _Fields:
    fill = {"item": row.contract, "amount": _quantity(row.quantity), "price": row.price, "event": TRADE}
    charged = {
        "commission": _money(row.commission or ZERO),
        "commission_currency": _asset(row.currency, options),
    }
    return fill | {"reference": _reference(row.reference)} | (charged if row.commission else {})


def _balance(row: Any, options: Accounts) -> _Fields:
    closing = bool(row.closing) if options.balances is None else options.balances == "after"
    return {"item": _asset(row.currency, options), "amount": _money(row.amount), "closing": closing}


def _movement(row: Any, options: Accounts) -> _Fields:
    given = (row.kind or "").casefold() or (WITHDRAWAL if row.amount < 0 else DEPOSIT)
    if given == "fee or refund":
        given = "fee" if row.amount < 0 else "refund"
    kind = given if given in MOVEMENTS else given.removesuffix("s")
    if kind.startswith("variation"):
        raise InputError(f'"{row.kind}" is posted from the prices, and would count twice; remove the row')
    if kind == "commission":
        raise InputError('a commission is posted from its trade; if your trades have none, call it a "fee"')
    if kind not in MOVEMENTS:
        raise InputError(f'"{row.kind}" is no kind of cash movement; {suggestion(given, MOVEMENTS)}')
    what = {"item": _asset(row.currency, options), "amount": _money(row.amount)}
    return what | {"event": kind, "reference": _reference(row.reference)}


def _transfer(row: Any, options: Accounts) -> _Fields:
    if _name(row.to) == _name(row.account):
        raise InputError("the transfer is from and to the same account")
    whose = {"counterparty": _name(row.to), "reference": _reference(row.reference)}
    if row.contract and row.quantity is not None and row.amount is None:
        what = {"item": row.contract, "amount": _quantity(row.quantity), "price": row.price}
        return whose | what | {"event": POSITION_TRANSFER}
    if row.amount is not None and row.quantity is None:
        return whose | {
            "item": _asset(row.currency, options),
            "amount": _money(row.amount),
            "event": CASH_TRANSFER,
        }
    raise InputError("a transfer has either a contract and a quantity, or an amount")


def _exercise(row: Any, _: Accounts) -> _Fields:
    if not (kind := _ENDINGS.get(row.kind.casefold())):
        raise InputError(f'"{row.kind}" is no way for an option to end; write exercise, assignment or expiry')
    what = {"item": row.contract, "amount": abs(_quantity(row.quantity))}
    return what | {"event": kind, "reference": _reference(row.reference)}


_FIELDS: dict[FileKind, Callable[[Any, Accounts], _Fields]] = {
    "positions": _position,
    "trades": _trade,
    "collateral": _balance,
    "cash": _movement,
    "transfers": _transfer,
    "exercises": _exercise,
}


def _name(account: str) -> str:
    """Normalise an account's name, in which an accent may be stored apart from its letter."""
    return normalize("NFC", account)


def _reference(given: str | None) -> str:
    """An id as it is however a spreadsheet saves it. One that was rounded, as 4.11399E+11, names nothing."""
    return re.sub(r'^(?:=")?0*(\d+)(?:\.0+|")?$|^\d(?:[.,]\d+)?E\+\d+$', r"\1", given or "")


def _asset(given: str | None, options: Accounts) -> str:
    return (given or options.currency).upper()


def _quantity(quantity: Decimal) -> Decimal:
    if abs(quantity) >= _MOST_CONTRACTS:
        raise InputError("the quantity is too large to be real")
    return quantity


def _money(amount: Decimal) -> Decimal:
    if abs(amount) >= LARGEST:
        raise InputError("the amount is too large to be real")
    with exactly():
        kept = rounded(amount, FINEST)
    return amount if kept == amount else kept


def _bad_rows(
    name: str, rows: tuple[BadRow, ...], dated: list[tuple[int, date]]
) -> Iterator[tuple[date, FileRow]]:
    """A bad row whose own date is not plain takes that of the good row above it."""
    for row in rows:
        day = dated[max(bisect(dated, (row.line,)) - 1, 0)][1] if dated else None
        with suppress(ValueError):
            stated = date.fromisoformat(row.cells["date"])
            day = stated if stated.year > 1900 else day  # a Jalali year looks like an early one
        if day is None:
            raise InputError(row.message)
        cause = row.message.partition(f" {row.line}: ")[2] or row.message
        account, other = (_name(row.cells.get(field, "")) for field in ("account", "to"))
        yield day, FileRow(account or None, "", ZERO, None, name, row.line, cause, counterparty=other)
