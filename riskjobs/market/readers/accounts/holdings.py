"""Files of holdings: what each desk or book holds, as a quantity, a value or a weight."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

import pandas as pd

from riskjobs.market.layouts.rules import Rules
from riskjobs.market.layouts.sections import known_table
from riskjobs.market.readers.accounts.column_names import COLUMNS, DATE
from riskjobs.market.readers.accounts.contracts import contract_names, with_rights
from riskjobs.market.readers.accounts.quantities import netted, refuse_rivals
from riskjobs.market.readers.accounts.sides import side_signs, with_sides
from riskjobs.market.readers.fields import WantedColumn
from riskjobs.market.readers.records import Faults, LocatedTable, locate
from riskjobs.market.readers.rows import option_rows
from riskjobs.market.tables.formats import naming_encoding
from riskjobs.market.tables.grid import quoted
from riskjobs.market.tables.numbers import CURRENCY_CODES
from riskjobs.market.tables.options import GUESS, ReadOptions, check_fields
from riskjobs.market.tables.words import is_total, keys, plain, words

Measure = Literal["quantity", "value", "weight"]

_MEASURES: tuple[Measure, ...] = ("quantity", "value", "weight")
_MULTIPLES = keys("000 000s k m mm mn mio bn thousand thousands million millions lakh lakhs crore crores")
_LARGEST = 1e18
_SHARED = {column.name: column for column in (*COLUMNS["collateral"], *COLUMNS["positions"])}


def _wanted(name: str, more: str, kind: Literal["text", "decimal", "float"] = "text") -> WantedColumn:
    """An optional column, with the names that it has in a file of positions and some `more`."""
    column = _SHARED.get(name) or WantedColumn(name, kind)
    return replace(column, optional=True, blanks=True, aliases=(*column.aliases, *more.split(",")))


# From the outermost level to the innermost.
_LEVELS = (
    _wanted("firm", "entity,legal entity"),
    _wanted("division", "business unit,department"),
    _wanted("fund", "fund name"),
    _wanted("desk", "trading desk,desk name,desk id"),
    _wanted("portfolio", "portfolio name,portfolio id"),
    _wanted("book", "trading book,book name,book id"),
    _wanted("strategy", "sub book"),
    _wanted("account", "account name"),
)
_FIELDS = (
    replace(DATE, optional=True),
    replace(_wanted("contract", "security,stock,asset,holding,code,ric,isin,product,name"), blanks=False),
    _wanted("quantity", "shares,units,shares held,number of shares,no of shares,stück,stückzahl"),
    *(_SHARED[name] for name in ("long", "short", "side", "strike", "right")),
    _wanted("value", "market value,mkt value,mv,position value,notional,exposure,net exposure", "decimal"),
    _wanted("weight", "weights,wt,allocation,portfolio weight", "float"),
    _wanted("currency", "price currency,local currency"),
    _wanted("multiplier", "mult,contract size,point value,contract multiplier", "decimal"),
    _wanted("maturity", "contract month,delivery month,month,delivery,expiry,expiry date,expiration"),
)


class HoldingRow(NamedTuple):
    """One row of holdings. `groups` run from the outermost level inwards, and a short's `size` is negative.

    `currency` is that of the price. A value is in it too, unless its heading names a `value_currency`.
    A row with a `fault` could not be read.
    """

    place: str
    groups: tuple[str, ...]
    name: str
    size: float
    measure: Measure = "quantity"
    currency: str = ""
    multiplier: float | None = None
    maturity: str = ""
    value_currency: str = ""
    day: date | None = None
    fault: str = ""
    file: str = ""


@dataclass(frozen=True)
class HoldingsFile:
    """The rows of one file of holdings.

    `levels` are the fields that group the rows, and `described` says which column was read as what.
    """

    rows: list[HoldingRow]
    levels: tuple[str, ...]
    described: str
    has_accounts: bool


@naming_encoding
def parse_holdings(
    content: bytes,
    source: str,
    options: ReadOptions = GUESS,
    levels: Sequence[str] | None = None,
    trades: bool = False,
) -> HoldingsFile:
    """Read holdings, or `trades` in them. `levels` name the columns that group them, outermost first."""
    grouping = _LEVELS if levels is None else [WantedColumn(name, "text", blanks=True) for name in levels]
    columns = (*grouping, *_FIELDS)
    fields = [column.name for column in columns]
    check_fields(
        options, source, "holdings", fields, "column", "symbol", "symbol_column", "expiry", "sundays"
    )
    known = None if trades else known_table(content, source, "positions", options)
    grid, rules, options = known or (None, Rules(), options)
    found = locate(grid or content, source, columns, options, lambda has: _lacking(has, levels or ()))
    found = _one_measure(with_rights(found, options)).dated(DATE)
    present = [column.name for column in grouping if column in found.places]
    # An account says where a holding is kept, and groups the rows only where nothing else does.
    present = present[:-1] if levels is None and present[1:] and present[-1] == "account" else present
    frame, faults = found.read(options)
    present = [level for level in present if any(frame[level])]
    sizes, measures = _sizes(found, frame, faults, options, trades)
    if "strike" in frame or "right" in frame or option_rows(found.table, found.names):
        names = pd.Series(contract_names(found, frame, faults, options), frame.index)
        is_option = names.str.contains(r" [CP] -?[\d.]+$")
        frame["contract"] = frame["contract"].mask(is_option, names)
        frame["maturity"] = frame.get("maturity", pd.Series("", frame.index)).mask(is_option, "")
    value_currency, rows = _value_currency(found), []
    for at, cells in enumerate(frame.to_dict("records")):
        groups, multiplier = [cells[level] for level in present], cells.get("multiplier")
        if is_total(cells["contract"]) and _is_a_sum(frame, present, sizes, at):
            continue
        if not cells["contract"] and any(is_total(group.rpartition(" ")[2]) for group in groups):
            continue
        if multiplier is not None and not 0 < multiplier < _LARGEST:
            faults.setdefault(at, f"the multiplier {multiplier} is not a positive number")
        day = cells.get("date")
        rows.append(
            HoldingRow(
                found.table.grid.place(found.table.body[at]),
                _path(present, groups),
                cells["contract"],
                0.0 if at in faults else float(sizes[at] or 0) * rules.units.get(measures[at], 1.0),
                measures[at],
                _currency(cells.get("currency", "")),
                float(multiplier) if multiplier else None,
                cells.get("maturity", ""),
                value_currency,
                day.date() if pd.notna(day) else None,
                faults.get(at, ""),
                source,
            )
        )
    named = [
        f"{'holding' if column.name == 'contract' else column.name} {quoted(found.names[at])}"
        for column, at in found.places.items()
        if at < len(found.names) and (column not in grouping or column.name in present)
    ]
    return HoldingsFile(rows, tuple(present), ", ".join(named), "account" in frame)


def _lacking(has: Collection[str], levels: Sequence[str]) -> list[str]:
    sized = {"long", "short"} <= set(has) or any(measure in has for measure in _MEASURES)
    return [name for name in (*levels, "contract") if name not in has] + ([] if sized else ["quantity"])


def _one_measure(found: LocatedTable) -> LocatedTable:
    """Read the quantities if there are any, or else the values. A value may stand in for a blank quantity."""
    paired = found.place("long") is not None and found.place("short") is not None
    unread = set() if paired else {"long", "short"}
    counted = found.place("quantity")
    if paired or counted is not None or found.place("value") is not None:
        unread.add("weight")
    if paired or (counted is not None and all(map(plain, found.table.cells(counted)))):
        unread.add("value")
    return replace(found, places={c: at for c, at in found.places.items() if c.name not in unread})


def _sizes(
    found: LocatedTable, frame: pd.DataFrame, faults: Faults, options: ReadOptions, trades: bool
) -> tuple[list[Decimal | None], list[Measure]]:
    """Each row's signed size, and what it measures."""
    quantities, paired = netted(found, frame, faults, options)
    sizes = quantities or [None] * len(frame)
    measures: list[Measure] = ["quantity"] * len(frame)
    for measure in (measure for measure in _MEASURES[1:] if measure in frame):
        for at, size in enumerate(frame[measure]):
            if sizes[at] is None and pd.notna(size):
                sizes[at], measures[at] = Decimal(str(size)), measure
    for at, size in enumerate(sizes):
        if size is None or abs(size) >= _LARGEST:
            wanted = next((measure for measure in _MEASURES if measure in frame), "quantity")
            faults.setdefault(at, f"the {wanted} is {'missing' if size is None else 'too large to be real'}")
    signed = bool(paired) or any(size is not None and size < 0 for size in sizes)
    if not paired and (sides := side_signs(found, options, signed, trades)):
        sizes, _ = with_sides(found, sizes, faults, sides)
    if quantities:
        refuse_rivals(found, sizes, options, trades)
    return [-size if size and options.negate else size for size in sizes], measures


def _path(levels: Sequence[str], groups: Sequence[str]) -> tuple[str, ...]:
    """Return a row's groups, outermost first.

    A row may stop short of the inner levels. One with no outer level is set apart, where it shows.
    """
    depth = max((at + 1 for at, group in enumerate(groups) if group), default=1)
    return tuple(group or f"(no {level})" for level, group in zip(levels[:depth], groups, strict=False))


def _is_a_sum(frame: pd.DataFrame, levels: Sequence[str], sizes: Sequence[Decimal | None], at: int) -> bool:
    """Whether a row that is labelled as a total is one, since "Total" and "SUM" are also names of shares."""
    parts = ~frame["contract"].map(is_total).to_numpy(bool)
    for level in (level for level in levels if frame[level].iloc[at] and not is_total(frame[level].iloc[at])):
        parts &= (frame[level] == frame[level].iloc[at]).to_numpy()
    return sizes[at] in (None, sum(size or 0 for size, part in zip(sizes, parts, strict=True) if part))


def _value_currency(found: LocatedTable) -> str:
    """The currency that the heading of the values names, if it names one."""
    heading = found.heading("value")
    if _MULTIPLES.intersection(words(heading)):
        raise found.refusal(found.place("value") or 0, "is not in whole units. Export it in them")
    return min(CURRENCY_CODES.intersection(re.findall(r"[A-Z]+", heading.upper())), default="")


def _currency(text: str) -> str:
    """Return a currency's code.

    Pence and South African cents differ from their currencies only by a letter's case.
    """
    return {"GBp": "GBX", "ZAc": "ZAC"}.get(text, text.upper())
