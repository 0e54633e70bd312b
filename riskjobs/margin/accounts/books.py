"""The positions and the collateral of one night, from the latest snapshot of each source.

A source is a file, or a run of files whose names differ only by a date.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.accounts.problems import Problem
from riskjobs.market.reader.options import ReadOptions
from riskjobs.market.reader.records import BadRow, Column, Records, read_records
from riskjobs.market.sources.inbox import matching_files, shown_name

log = logging.getLogger(__name__)

_DATE = Column("date", "date", aliases=("as of", "business date", "position date"))
_ACCOUNT = Column("account", "text", aliases=("account id", "account number", "حساب", "کد مشتری"))
_POSITION_COLUMNS = (
    _DATE,
    _ACCOUNT,
    Column("contract", "text", aliases=("symbol", "instrument", "قرارداد", "نماد")),
    Column("quantity", "decimal", aliases=("net quantity", "qty", "position", "lots", "تعداد")),
    Column("maturity", "text", optional=True, blanks=True),
    Column("side", "text", optional=True, blanks=True, aliases=("long short", "buy sell", "direction")),
    Column("trade_price", "decimal", optional=True, blanks=True),
)
_COLLATERAL_COLUMNS = (
    _DATE,
    _ACCOUNT,
    Column("amount", "decimal", aliases=("collateral", "balance", "مبلغ", "موجودی")),
    Column("currency", "text", optional=True, aliases=("ccy", "ارز")),
)
_SIGNS = dict.fromkeys(("long", "l", "buy", "b", "خرید"), 1) | dict.fromkeys(
    ("short", "s", "sell", "فروش"), -1
)

_YEAR, _MONTH, _DAY = r"(?:1[349]|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_YEAR_FIRST = re.compile(rf"(?<!\d)({_YEAR})[-_./]?({_MONTH})[-_./]?({_DAY})(?!\d)")
_YEAR_LAST = re.compile(rf"(?<!\d){_DAY}[-_.]?{_DAY}[-_.]?{_YEAR}(?!\d)")


class Entry(NamedTuple):
    """A row: `amount` contracts of `item`, or that much collateral in the currency `item`."""

    account: str
    item: str
    amount: Decimal
    trade_price: Decimal | None
    date: date
    file: str
    line: int


@dataclass(frozen=True)
class Book:
    entries: list[Entry]
    problems: list[Problem]

    @property
    def moved_on(self) -> bool:
        """Whether a source now has only later rows, having been overwritten since the night."""
        return any(problem.kind == "out_of_date" for problem in self.problems)


def read_positions(root: Path, options: Accounts, night: date) -> Book:
    entries, problems = _snapshots(root, options.positions, _POSITION_COLUMNS, options.read, night)
    found = []
    for row in entries:
        sign = _SIGNS.get(row.side.casefold()) if row.side else 1
        if sign is None or (row.side and sign > 0 > row.quantity):
            cause = f'the side "{row.side}" with the quantity {row.quantity} is neither long nor short'
            problems.append(Problem(row.account, row.file, row.line, "unreadable", cause))
            continue
        contract = f"{row.contract} {row.maturity}" if row.maturity else row.contract
        quantity = row.quantity.copy_abs().copy_negate() if sign < 0 else row.quantity
        found.append(Entry(row.account, contract, quantity, row.trade_price, row.date, row.file, row.line))
    return Book(_newest(found), problems)


def read_collateral(root: Path, options: Accounts, night: date) -> Book:
    entries, problems = _snapshots(root, options.collateral, _COLLATERAL_COLUMNS, options.read, night)
    found = [
        Entry(r.account, (r.currency or options.currency).upper(), r.amount, None, r.date, r.file, r.line)
        for r in entries
    ]
    return Book(_newest(found), problems)


def _newest(entries: list[Entry]) -> list[Entry]:
    """Drop what a later snapshot of another source restates. What it does not is kept, as out of date."""
    latest: dict[tuple[str, str], date] = {}
    for entry in entries:
        latest[entry[:2]] = max(entry.date, latest.get(entry[:2], date.min))
    return [entry for entry in entries if entry.date == latest[entry[:2]]]


def _snapshots(
    root: Path, patterns: Sequence[str], columns: Sequence[Column], options: ReadOptions, night: date
) -> tuple[list, list[Problem]]:
    rows: list = []
    problems = []
    sources = defaultdict(list)
    for pattern in patterns:
        names = [shown_name(root, path) for path in matching_files(root, pattern)]
        if not names:
            problems.append(Problem(None, pattern, None, "unreadable", f'no file matches "{pattern}"'))
        for name in names:
            sources[_YEAR_LAST.sub("*", _YEAR_FIRST.sub("*", name))].append(name)
    for _, names in sorted(sources.items()):
        frames, faults = _snapshot(root, sorted(set(names), key=_age, reverse=True), columns, options, night)
        rows += [row for frame in frames for row in frame.itertuples(index=False)]
        problems += faults
    return rows, problems


def _age(name: str) -> tuple[tuple[str, ...], str]:
    found = _YEAR_FIRST.search(name)
    return found.groups() if found else (), name


def _snapshot(
    root: Path, names: Sequence[str], columns: Sequence[Column], options: ReadOptions, night: date
) -> tuple[list[pd.DataFrame], list[Problem]]:
    """One source's rows of its latest date up to the night. Dated files are read only until it is found."""
    read: dict[str, Records] = {}
    refusals, latest, moment = [], pd.NaT, pd.Timestamp(night)
    for name in names:
        try:
            read[name] = read_records(root / name, columns, options, collect=True)
        except (InputError, OSError) as error:
            refusals.append(Problem(None, name, None, "unreadable", str(error)))
            continue
        _warn_of_a_guess(name, read[name], options)
        dates = read[name].frame["date"]
        if (dates <= moment).any():
            latest = pd.Series([latest, dates[dates <= moment].max()]).max()
            if _YEAR_FIRST.search(name):
                break
    current = {name: records.frame[records.frame["date"] == latest] for name, records in read.items()}
    in_date = latest == moment
    problems = [] if in_date else refusals
    for name, records in read.items():
        if len(current[name]) or not in_date:
            since = date.min if pd.isna(latest) else latest.date()
            problems += _bad_rows(name, records.bad_rows, since, night)
    if pd.isna(latest) and not problems:
        problems.append(Problem(None, names[0], None, "out_of_date", f"it has no rows on or before {night}"))
    return [_filled(frame, name, columns) for name, frame in current.items() if len(frame)], problems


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


def _bad_rows(name: str, rows: Sequence[BadRow], since: date, night: date) -> Iterator[Problem]:
    for row in rows:
        with suppress(ValueError):
            day = date.fromisoformat(row.cells["date"])
            if day.year > 1900 and not since <= day <= night:  # a Jalali year looks like an early one
                continue
        cause = row.message.partition(f" {row.line}: ")[2] or row.message
        yield Problem(
            normalize("NFC", row.cells.get("account", "")) or None, name, row.line, "unreadable", cause
        )


def _filled(frame: pd.DataFrame, name: str, columns: Sequence[Column]) -> pd.DataFrame:
    absent = dict.fromkeys(column.name for column in columns if column.name not in frame)
    # An accent may be stored apart from its letter, and the name is the same either way.
    frame = frame.assign(account=[normalize("NFC", account) for account in frame["account"]])
    return frame.assign(**absent, date=frame["date"].dt.date, file=name).reset_index()
