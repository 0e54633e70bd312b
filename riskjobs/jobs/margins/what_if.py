"""Answer a what-if from the latest night's stored scenarios. Nothing here may import a model."""

from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.margin.accounts.what_if import Answer, CurrentPrice, Trade
from riskjobs.margin.ledger.files import HOLDING_COLUMNS, signed_holding
from riskjobs.margin.money import LARGEST, exactly
from riskjobs.market.reader.options import ReadOptions
from riskjobs.market.reader.records import Column, parse_records
from riskjobs.store.calculators import Calculators

_NAMING = tuple(column for column in HOLDING_COLUMNS if column.name in ("contract", "maturity"))
_TRADES = (
    *HOLDING_COLUMNS,
    Column("trade_price", "decimal", optional=True, blanks=True, aliases=("price", "fill price")),
)
_PRICES = (*_NAMING, Column("price", "decimal", aliases=("last", "settle", "settlement", "close")))


class Given(NamedTuple):
    """A table's `content`. One that is `ours` was written as plain CSV, and not as the house's files are."""

    name: str
    content: bytes
    ours: bool = False


def what_if(root: Path, trades: Given | None, prices: Given | None) -> pd.DataFrame:
    if trades is None and prices is None:
        raise InputError("give trades (account,contract,quantity), current prices (contract,price), or both")
    calculator = Calculators(root).latest()
    read = calculator.house.read
    with exactly():
        answers = calculator.answers(
            _trades(trades, read) if trades else [], _prices(prices, read) if prices else None
        )
    table = pd.DataFrame(answers, columns=list(Answer._fields))
    return table.assign(night=pd.to_datetime(table["night"]))


def _trades(given: Given, read: ReadOptions) -> list[Trade]:
    found = []
    for row in _rows(given, _TRADES, read).itertuples():
        place = f"{given.name} line {row.Index}"
        try:
            contract, quantity, price = signed_holding(row)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        account = normalize("NFC", row.account)
        found.append(
            Trade(account, contract, quantity, None if price is None else _real(price, place), place)
        )
    return found


def _prices(given: Given, read: ReadOptions) -> list[CurrentPrice]:
    found = []
    for row in _rows(given, _PRICES, read).itertuples():
        place, maturity = f"{given.name} line {row.Index}", getattr(row, "maturity", None)
        name = f"{row.contract} {maturity}" if maturity else row.contract
        found.append(CurrentPrice(name, _real(row.price, place), place))
    return found


def _rows(given: Given, columns: tuple[Column, ...], read: ReadOptions) -> pd.DataFrame:
    options = ReadOptions(decimal=".") if given.ours else read
    return parse_records(given.content, given.name, columns, options, empty=True).frame


def _real(price: Decimal, place: str) -> Decimal:
    if abs(price) >= LARGEST:
        raise InputError(f"{place}: the price is too large to be real")
    return price
