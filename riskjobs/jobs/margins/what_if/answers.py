"""Answer a what-if from the latest night's stored scenarios. Nothing here may import a model."""

from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.margin.house.what_if import Answer, CurrentPrice, Order
from riskjobs.margin.money import LARGEST, exactly
from riskjobs.market.readers.accounts.account_files import parse_orders
from riskjobs.market.readers.records import WantedColumn, parse_records
from riskjobs.market.tables.options import ReadOptions
from riskjobs.store.calculators import Calculators

_PRICES = (
    WantedColumn("contract", "text", aliases=("symbol", "instrument")),
    WantedColumn("maturity", "text", optional=True, blanks=True),
    WantedColumn("price", "decimal", aliases=("last", "settle", "settlement", "close"), blanks=True),
)
_MOST_CONTRACTS = Decimal("1e15")


class InputTable(NamedTuple):
    """A table of trades or prices that was given to a what-if.

    One that is `ours` was written as plain CSV, and not as the house's files are.
    """

    name: str
    content: bytes
    ours: bool = False

    def options(self, house: ReadOptions) -> ReadOptions:
        return ReadOptions(decimal=".") if self.ours else house


def what_if(
    root: Path, trades: InputTable | None, prices: InputTable | None, force: bool = False
) -> pd.DataFrame:
    if trades is None and prices is None:
        raise InputError("give trades (account,contract,quantity), current prices (contract,price), or both")
    calculator = replace(Calculators(root).latest(), trusting=force)
    read = calculator.house.read
    with exactly():
        answers = calculator.answers(
            _trades(trades, read) if trades else [], _prices(prices, read) if prices else None
        )
    table = pd.DataFrame(answers, columns=list(Answer._fields))
    return table.assign(night=pd.to_datetime(table["night"]))


def _trades(given: InputTable, read: ReadOptions) -> list[Order]:
    rows, found = parse_orders(given.content, given.name, given.options(read)), []
    for line, account, contract, quantity, price in rows.itertuples():
        place = f"{given.name} line {line}"
        if abs(quantity) >= _MOST_CONTRACTS or abs(price or 0) >= LARGEST:
            raise InputError(f"{place}: the quantity or the price is too large to be real")
        found.append(Order(normalize("NFC", account), contract, quantity, price, place))
    return found


def _prices(given: InputTable, read: ReadOptions) -> list[CurrentPrice]:
    found = []
    for row in parse_records(given.content, given.name, _PRICES, given.options(read)).frame.itertuples():
        if row.price is None:  # not quoted yet; each holder's note says that it is left unmoved
            continue
        place, maturity = f"{given.name} line {row.Index}", getattr(row, "maturity", None)
        if abs(row.price) >= LARGEST:
            raise InputError(f"{place}: the price is too large to be real")
        found.append(
            CurrentPrice(f"{row.contract} {maturity}" if maturity else row.contract, row.price, place)
        )
    return found
