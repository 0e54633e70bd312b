"""A file of positions in the terms of a SPAN file."""

import re
from dataclasses import replace

import pandas as pd

from riskjobs.market.readers.accounts.column_names import COLUMNS
from riskjobs.market.readers.accounts.sides import side_signs, with_sides
from riskjobs.market.readers.fields import WantedColumn
from riskjobs.market.readers.prices.option_columns import RIGHT, STRIKE, right_of
from riskjobs.market.readers.records import locate
from riskjobs.market.readers.span.parameters import FUTURE
from riskjobs.market.tables.grid import quoted
from riskjobs.market.tables.options import GUESS, ReadOptions, check_fields
from riskjobs.market.tables.words import key

_OF_POSITIONS = {column.name: column for column in COLUMNS["positions"]}
_COLUMNS = (
    replace(_OF_POSITIONS["account"], aliases=(*_OF_POSITIONS["account"].aliases, "portfolio")),
    WantedColumn("product", "text", aliases=("pf code", "symbol", "contract")),
    WantedColumn("period", "text", aliases=("month", "contract month", "maturity", "expiry")),
    replace(RIGHT, optional=True, blanks=True),
    replace(STRIKE, optional=True, blanks=True),
    _OF_POSITIONS["quantity"],
    _OF_POSITIONS["side"],
)
_FUTURES = ("", "f", "fut", "future", "futures")
_MOST_CONTRACTS = 1e15


def parse_span_positions(content: bytes, source: str, options: ReadOptions = GUESS) -> pd.DataFrame:
    """Read account, product, period, right, strike and quantity, by line. A future is "F", with strike 0."""
    check_fields(options, source, "SPAN positions", [column.name for column in _COLUMNS], "expiry", "negate")
    found = locate(content, source, _COLUMNS, options)
    frame, faults = found.read(options)
    frame = frame.reindex(columns=[column.name for column in _COLUMNS[:-1]])
    quantities = list(frame["quantity"])
    if sides := side_signs(found, options, signed=any(q and q < 0 for q in quantities), trades=False):
        quantities, _ = with_sides(found, quantities, faults, sides)
    written = frame["right"].fillna("").astype(str)
    frame = frame.assign(
        account=frame["account"].str.normalize("NFC"),
        period=frame["period"].map(_period),
        right=[FUTURE if key(right) in _FUTURES else right_of(right) for right in written],
        strike=frame["strike"].astype(float),
        quantity=pd.Series(quantities, frame.index).astype(float),
    )
    for at, (right, strike, quantity) in enumerate(frame[["right", "strike", "quantity"]].to_numpy()):
        if pd.isna(right):
            faults.setdefault(at, f"right {quoted(written.iloc[at])} is not C, P or F")
        elif right != FUTURE and pd.isna(strike):
            faults.setdefault(at, "an option needs a strike")
        elif right == FUTURE and abs(strike) > 0:
            faults.setdefault(at, "a row with a strike needs the right C or P")
        elif abs(quantity) >= _MOST_CONTRACTS:
            faults.setdefault(at, "the quantity is too large to be real")
    return found.records(frame.fillna({"strike": 0.0}), faults, False).frame


def _period(written: str) -> str:
    """The period as typed, unless a spreadsheet has taken it for a number, such as 202406.0."""
    return f"{float(written):.0f}" if re.fullmatch(r"\d+\.0+|\d\.\d+[eE]\+?0?[57]", written) else written
