"""The columns of a file of options, the options' codes, and which rows are of the product that is wanted."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from riskjobs.errors import InputError
from riskjobs.market.readers.codes import split_code
from riskjobs.market.readers.fields import WantedColumn
from riskjobs.market.readers.records import LocatedTable
from riskjobs.market.readers.rows import STRIKES, AbsentSeriesError
from riskjobs.market.readers.table import spread
from riskjobs.market.tables.grid import listed, quoted
from riskjobs.market.tables.numbers import is_number
from riskjobs.market.tables.options import ReadOptions, setting
from riskjobs.market.tables.stamps import split_date
from riskjobs.market.tables.words import key, keys, names_an_expiry, plain


def _names(text: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\w+", text))


DATE = WantedColumn(
    "date", "date", aliases=_names("tradedate tradingdate traddt businessdate bizdt timestamp 交易日期")
)
EXPIRY = WantedColumn(
    "expiry",
    "date",
    aliases=_names("expirydate expirydt xprydt expiration expirationdate optionexpiry lasttradingday ltd"),
)
STRIKE = WantedColumn("strike", "price", aliases=tuple(sorted(STRIKES)))
RIGHT = WantedColumn("right", "text", aliases=_names("optiontyp optiontype optntp putcall callput"))
SETTLEMENT = WantedColumn(
    "settlement",
    "price",
    blanks=True,
    aliases=_names("settle settlementprice settleprice settlepr sttlmpric 结算价 今结算 結算價"),
    hints=("final", "premium", "price"),
)
CODE = WantedColumn("code", "text", blanks=True, aliases=_names("optioncode optionsymbol"))
MATURITY = WantedColumn(
    "maturity",
    "text",
    blanks=True,
    aliases=_names("future futures futurecontract underlyingcontract underlyingfuture futuremonth"),
)
SYMBOL = WantedColumn("symbol", "text", blanks=True, aliases=_names("productsymbol productcode tckrsymb"))
COLUMNS = (DATE, EXPIRY, STRIKE, RIGHT, SETTLEMENT, CODE, MATURITY, SYMBOL)

_RIGHTS = {
    **dict.fromkeys(keys("c call calls ce ca calloption 買權 看涨 认购"), "C"),
    **dict.fromkeys(keys("p put puts pe pa putoption 賣權 看跌 认沽"), "P"),
}
# These headings hold a product in one file, a future in the next and the option itself in a third.
_VAGUE = keys(
    "symbol ticker product commodity root underlying contract contractcode contractd asset 契約 品种"
)
_OF_OPTIONS = keys("option series name fininstrmnm instrument instrumentid 合约代码 合约")
_MONTHS = keys("contractmonth month mmy deliverymonth 到期月份週別")
_STRIKE = r"(?P<strike>\d+(?:\.\d+)?)"
_CODES = tuple(
    re.compile(form)
    for form in (
        rf"OPT[A-Z]{{3}}(?P<root>.+?)(?P<expiry>\d\d-[A-Z]{{3}}-\d{{4}})(?P<right>[CP])[EA]{_STRIKE}",
        rf"(?P<month>.+\d)[ _-]?(?P<right>[CP])[ _-]?{_STRIKE}",
        rf"(?P<month>.+\d)[ _-]{_STRIKE}[ _-]?(?P<right>[CP])",
    )
)
_SAMPLE = 200


class OptionCode(NamedTuple):
    """What a code such as `cu2405C70000` says. It gives either the `month`, as a code, or the `expiry`."""

    root: str
    month: str
    expiry: date | None
    strike: float
    right: str


def right_of(text: str) -> str | None:
    """ "C" for a word that means a call, "P" for one that means a put, and otherwise None."""
    return _RIGHTS.get(key(text))


@lru_cache(maxsize=2**16)
def split_option_code(text: str) -> OptionCode | None:
    text = plain(text).upper()
    for found in filter(None, (form.fullmatch(text) for form in _CODES if len(text) <= 60)):
        parts, terms = found.groupdict(), (float(found["strike"]), found["right"])
        if future := split_code(parts.get("month", "")):
            return OptionCode(future.root, parts["month"], None, *terms)
        if stamp := split_date(parts.get("expiry", "")):
            return OptionCode(parts["root"], "", date(*stamp[1:4]), *terms)
    return None


def codes_of(found: LocatedTable) -> list[OptionCode | None]:
    """What each row's code says, if the file has codes."""
    if (place := found.place("code")) is None:
        return [None] * len(found.table.body)
    return list(map(split_option_code, found.table.cells(place)))


def with_columns_by_content(found: LocatedTable, options: ReadOptions) -> LocatedTable:
    """Place the columns that their headings alone do not, unless the settings have placed them."""
    table, places = found.table, dict(found.places)

    def take(column: WantedColumn, at: int) -> None:
        if column not in places and options.named(column.name) is None:
            places[column] = at

    loose = [places.pop(c) for c in (SYMBOL, MATURITY) if c in places and _is_guessed(found, c, options)]
    for at in (*loose, *found.spare):
        name, cells = key(found.names[at]), table.cells(at)
        values = {plain(cells[row]) for row in spread(range(len(cells)), _SAMPLE)} - {""}
        rights = set(filter(None, map(right_of, values)))
        if at == found.places.get(MATURITY):
            # Alone, "maturity" is the option's own. A column named "future" may hold the future's price.
            if name == "maturity" and EXPIRY not in places and not any(map(names_an_expiry, _others(found))):
                take(EXPIRY, at)
            elif any(split_code(value) or split_date(value) for value in values) or name == "maturity":
                take(MATURITY, at)
        elif names_an_expiry(found.names[at]) and any(split_date(v, True) or split_code(v) for v in values):
            take(EXPIRY, at)
        elif rights and len(values) <= 6 and (len(rights) == 2 or name in keys("type cp pc corp")):
            take(RIGHT, at)
        elif (at in loose or name in _VAGUE | _OF_OPTIONS) and (column := _naming(name, values, at in loose)):
            take(column, at)
    # Beside a product's column, a code such as LOZ4 gives the option's own month and not its future's.
    month = places.get(MATURITY) if found.places.get(MATURITY) is None else None
    if month is not None and (EXPIRY not in places or SYMBOL in places):
        take(EXPIRY, month)
        if key(found.names[month]) != "underlying":
            del places[MATURITY]
    for at in (at for at in found.spare if key(found.names[at]) in _MONTHS):
        take(EXPIRY, at)
    return replace(found, places=places)


def _is_guessed(found: LocatedTable, column: WantedColumn, options: ReadOptions) -> bool:
    return options.named(column.name) is None and found.places[column] < len(found.names)


def _others(found: LocatedTable) -> list[str]:
    return [found.names[at] for at in found.spare]


def _naming(heading: str, values: set[str], of_products: bool) -> WantedColumn | None:
    """Whether a column's values name options, futures or products."""
    if any(map(split_option_code, values)) or any(re.search(r"\d[CP]E$", value) for value in values):
        return CODE
    if values and 2 * sum(bool(split_code(value)) for value in values) > len(values):
        return MATURITY
    if (of_products or heading in _VAGUE) and not all(map(is_number, values)):
        return SYMBOL
    return CODE if heading in ("option", "series") and any(map(str.isdigit, "".join(values))) else None


def with_one_product(found: LocatedTable, symbols: Sequence[str]) -> LocatedTable:
    """The rows of the product that `symbols` name, or of the only one. A file that names none is whole."""
    table, source = found.table, found.table.grid.source
    products = table.kept("products", lambda: _products(found))
    if not symbols:
        if len(products) > 1:
            raise InputError(
                f"{source} has options of several products: {listed(list(products))}. Name one: "
                f"{setting('symbol', next(iter(products)))}"
            )
        return found
    if not products:
        return found
    wanted = {key(part) for symbol in symbols for part in symbol.split(",")}
    if not (names := [name for name in products if key(name) in wanted]):
        raise AbsentSeriesError(
            f"{source} has no options of {listed(symbols)}, only of {listed(list(products))}. If the options "
            "have a symbol of their own, give it as `symbol` in the table of `options`"
        )
    rows = table.only(sorted(at for name in names for at in products[name]))
    note = f"The rows are those of {' or '.join(map(quoted, names))}."
    return replace(found, table=rows, notes=(*found.notes, note))


def _products(found: LocatedTable) -> dict[str, list[int]]:
    """The positions of each product's rows, by its column, its futures' codes or the options' own."""
    table = found.table
    if (place := found.place("symbol")) is not None:
        return {name: rows for name, rows in table.groups(place).items() if name}
    for field, split in (("maturity", split_code), ("expiry", split_code), ("code", split_option_code)):
        if (place := found.place(field)) is not None:
            products: dict[str, list[int]] = defaultdict(list)
            for name, rows in table.groups(place).items():
                products[code.root if (code := split(name)) else ""] += rows
            if set(products) - {""}:
                unnamed = products.pop("", [])
                return {name: rows + unnamed * (len(products) == 1) for name, rows in products.items()}
    return {}
