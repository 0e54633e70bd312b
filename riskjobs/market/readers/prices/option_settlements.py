"""The settlements of one product's options, from a plain table or from an exchange's day file."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.readers.codes import contract_month
from riskjobs.market.readers.expiries import LAST_ROW, by_rule
from riskjobs.market.readers.fields import WantedColumn
from riskjobs.market.readers.prices.option_columns import (
    CODE,
    COLUMNS,
    DATE,
    EXPIRY,
    MATURITY,
    RIGHT,
    SETTLEMENT,
    STRIKE,
    OptionCode,
    codes_of,
    right_of,
    with_columns_by_content,
    with_one_product,
)
from riskjobs.market.readers.records import Faults, LocatedTable, Records, locate
from riskjobs.market.readers.rows import AbsentSeriesError
from riskjobs.market.tables.grid import quoted
from riskjobs.market.tables.options import GUESS, ReadOptions, check_fields, setting
from riskjobs.market.tables.stamps import split_date

SERIES = ["expiry", "strike", "right"]
_MONTH = re.compile(r"(?:19|20)\d\d[-/]?(?:0[1-9]|1[0-2])")


def parse_option_settlements(
    content: bytes, source: str, options: ReadOptions = GUESS, business: np.busdaycalendar | None = None
) -> Records:
    """Read date, expiry, strike, right, settlement, code and maturity. Bad rows are set aside.

    A settlement of zero or a blank is NaN. A rule for expiries counts in the `business` days.
    """
    check_fields(options, source, "options", [column.name for column in COLUMNS], "long", "short", "negate")
    if options.expiry == LAST_ROW:
        raise InputError(f'{source}: options cannot expire at their "{LAST_ROW}". Give a rule for `expiry`')
    found = _option_rows(content, source, options.model_copy(update={"symbol": None, "column": None}))
    found = with_one_product(found, options.symbols or tuple(filter(None, [options.column])))
    dated = _has_dated_expiries(found)
    read = {c: at for c, at in found.places.items() if c is not EXPIRY or dated}
    frame, faults = replace(found, places=read).read(options)
    codes = codes_of(found)
    frame = frame.assign(
        expiry=frame["expiry"] if dated else _expiries(found, frame, codes, faults, options, business),
        strike=frame["strike"].astype(float) if "strike" in frame else [c and c.strike for c in codes],
        right=frame["right"].map(right_of) if "right" in frame else [c and c.right for c in codes],
        settlement=frame["settlement"].astype(float).replace(0, np.nan),
    )
    frame = frame.reindex(columns=["date", *SERIES, "settlement", "code", "maturity"])
    frame = frame.astype({"strike": float, "code": "str", "maturity": "str"}).replace("", np.nan)
    _add_faults(found, frame, faults)
    records = found.records(frame, faults, True)
    rows = records.frame.drop_duplicates(["date", *SERIES])
    if rows.empty:
        raise InputError(records.bad_rows[0].message)
    return replace(records, frame=rows, notes=(*records.notes, *_notes(found, rows)))


# An exchange's day file is read for all its instruments before the next is opened.
@lru_cache(maxsize=1)
def _option_rows(content: bytes, source: str, options: ReadOptions) -> LocatedTable:
    found = with_columns_by_content(locate(content, source, COLUMNS, options, _lacking), options).dated(DATE)
    table = found.table
    if found.place("date") is None:
        raise InputError(
            f"{source} has no column of dates. Name it, {setting('columns.date', 'NAME')}; or, if this is "
            "one day's file, put the date in its name"
        )
    strike, right = found.place("strike"), found.place("right")
    if strike is None or right is None:
        if found.place("code") is None:
            lost = "strike" if strike is None else "right"
            raise AbsentSeriesError(
                f'{source} has no column "{lost}", and no codes of options. If it has one under another '
                f"name: {setting(f'columns.{lost}', 'NAME')}"
            )
        kept = [at for at, code in enumerate(codes_of(found)) if code]
    else:
        # A row with a strike or a right is meant as an option, and is at fault if it lacks the other.
        struck = (rows for text, rows in table.groups(strike).items() if re.search("[1-9]", text))
        named = (rows for text, rows in table.groups(right).items() if right_of(text))
        kept = sorted({at for rows in (*struck, *named) for at in rows})
    if not kept:
        raise AbsentSeriesError(f"{source} has no rows of options")
    if len(kept) == len(table.body):
        return found
    note = f"Left out for being no options: {len(table.body) - len(kept):,} rows."
    return replace(found, table=found.table.only(kept), notes=(*found.notes, note))


def _lacking(present: Collection[str]) -> list[str]:
    return [] if SETTLEMENT.name in present else [SETTLEMENT.name]


def _has_dated_expiries(found: LocatedTable) -> bool:
    """Whether there is a column of expiries that holds days, and not months."""
    if (place := found.place("expiry")) is None:
        return False
    texts = found.table.groups(place)
    days = sum(len(rows) for text, rows in texts.items() if _is_a_day(text))
    return 2 * days >= len(found.table.body)


def _is_a_day(text: str) -> bool:
    return not _MONTH.fullmatch(text) and split_date(text, True) is not None


def _expiries(
    found: LocatedTable,
    frame: pd.DataFrame,
    codes: list[OptionCode | None],
    faults: Faults,
    options: ReadOptions,
    business: np.busdaycalendar | None,
) -> np.ndarray:
    """Each row's expiry from its code, or by the settings' rule from its month."""
    table, place = found.table, found.place("expiry")
    if place is None and all(code and code.expiry for code in codes):
        return np.array([code and code.expiry for code in codes], "datetime64[us]")
    if options.expiry is None:
        lack = "has no column of expiries" if place is None else "gives months, and not days, as expiries"
        raise InputError(
            f"{table.grid.source} {lack}. Name the column of the days, {setting('columns.expiry', 'NAME')}; "
            f"or give the options' own rule, {setting('expiry', 'third friday')}"
        )
    months = [code.month if code else "" for code in codes] if place is None else table.cells(place)
    expiries = np.full(len(frame), "NaT", "datetime64[us]")
    groups = frame.assign(month=[text.strip() for text in months]).groupby(["month", "date"]).indices
    for (text, day), rows in groups.items():
        if (month := contract_month(text, np.datetime64(day))) is None:
            faults |= dict.fromkeys(rows.tolist(), f"{quoted(text)} gives no month for the rule of expiry")
        else:
            expiries[rows] = by_rule(options.expiry, month, *([business] if business else []))
    return expiries


def _add_faults(found: LocatedTable, frame: pd.DataFrame, faults: Faults) -> None:
    def mark(rows: pd.Series, cause: str, column: WantedColumn | None = None) -> None:
        for at in np.flatnonzero(rows).tolist():
            cell = f"{column.name} {quoted(found.table.cells(found.places[column])[at])} " if column else ""
            faults.setdefault(at, cell + cause)

    mark(frame["right"].isna(), "is neither a call nor a put", RIGHT if RIGHT in found.places else CODE)
    mark(frame["expiry"] < frame["date"], "the expiry is before the date")
    mark(np.isinf(frame[["strike", "settlement"]]).any(axis=1), "a number is too large")
    sound = frame.assign(sound=~np.isin(np.arange(len(frame)), list(faults)))
    prices = sound.groupby(["sound", "date", *SERIES])["settlement"].transform("nunique", dropna=False)
    mark(prices > 1, "another row gives this option another settlement for the day")


def _notes(found: LocatedTable, rows: pd.DataFrame) -> list[str]:
    columns = [
        f"{column.name} {quoted(found.names[at])}"
        for column in (DATE, EXPIRY, STRIKE, RIGHT, SETTLEMENT, CODE, MATURITY)
        if (at := found.places.get(column, len(found.names))) < len(found.names)
    ]
    series, unpriced = len(rows.drop_duplicates(SERIES)), rows["settlement"].isna().sum()
    return [
        f"The columns are {', '.join(columns)}.",
        f"Option settlements read: {len(rows):,} of {series:,} series, from {rows['date'].min():%Y-%m-%d} to "
        f"{rows['date'].max():%Y-%m-%d}." + (f" Of these, {unpriced:,} have no price." if unpriced else ""),
    ]
