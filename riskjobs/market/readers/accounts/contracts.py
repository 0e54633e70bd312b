"""The one name of each row's contract, from its symbol and any maturity, expiry, right and strike."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd

from riskjobs.market.readers.codes import contract_month, is_option_or_spread, split_code
from riskjobs.market.readers.records import Faults, LocatedTable
from riskjobs.market.readers.rows import OPTION_KINDS, option_rows
from riskjobs.market.tables.options import NONE, ReadOptions
from riskjobs.market.tables.stamps import Form, split_date
from riskjobs.market.tables.words import key, keys, names_an_expiry, words

_RIGHTS = dict.fromkeys(keys("c call calls cal ce ca 看涨 认购 コール"), "C")
_RIGHTS |= dict.fromkeys(keys("p put puts pe pa 看跌 认沽 プット"), "P")
_NO_RIGHT = keys("xx f ff fut future futures stock etf none na nan null 0") | {""}
# Interactive Brokers: "ES 21JUN24 5200 C", "ES Jun21'24 5200 CALL".
_SPELLED = re.compile(
    r"(?P<root>\S+) (?P<expiry>\S{7,8}) (?P<strike>\d+(?:\.\d+)?) (?P<right>[CP])(?:ALL|UT)?\b"
)


def with_rights(found: LocatedTable, options: ReadOptions) -> LocatedTable:
    """Find the column of rights. Beside strikes, one such as Type tells calls from puts."""
    if found.place("strike") is not None and found.place("right") is None and not options.named("right"):
        for at in found.spare:
            if key(found.names[at]) in OPTION_KINDS and _RIGHTS.keys() & map(key, found.table.groups(at)):
                strike = next(column for column in found.places if column.name == "strike")
                return replace(found, places=found.places | {replace(strike, name="right", kind="text"): at})
    return found


def contract_names(
    found: LocatedTable, frame: pd.DataFrame, faults: Faults, options: ReadOptions
) -> list[str]:
    """Return each row's contract.

    A future is "CLK20" or "CL 202005", and an option is "CL 2020-04-16 C 25.5".
    """
    blank = [None] * len(frame)
    symbols, strikes = list(frame["contract"]), list(frame.get("strike", blank))
    rights = [None if key(text or "") in _NO_RIGHT else text for text in frame.get("right", blank)]
    names = (
        list((frame["contract"] + " " + frame["maturity"]).str.strip()) if "maturity" in frame else symbols
    )
    # Brokers give a future a strike of 0 or -1.
    rows = {at for at, right in enumerate(rights) if right or (strikes[at] or 0) > 0}
    rows |= option_rows(found.table, found.names)
    if "maturity" not in frame and options.named("maturity") != NONE:
        # Beside options, a future is named by its product and its expiry as they are.
        bare = [
            at
            for at, symbol in enumerate(symbols)
            if "strike" in frame and at not in rows and not split_code(symbol)
        ]
        dated = {at: day for at, day in _expiries(found, frame, bare, options).items() if day}
        names = [f"{name} {dated[at]}" if at in dated else name for at, name in enumerate(names)]
        _refuse_mixed_maturities(found, frame, rows | dated.keys())
    for at, parts in ((at, _SPELLED.match(symbol.upper())) for at, symbol in enumerate(symbols)):
        if parts and (stamp := split_date(parts["expiry"])) and stamp.form is Form.MONTH_NAME_SHORT_YEAR:
            expiry = f"20{stamp.third:02}-{stamp.second:02}-{stamp.first:02}"
            names[at] = f"{parts['root']} {expiry} {parts['right']} {Decimal(parts['strike']).normalize():f}"
            rows.discard(at)
    for at, day in _expiries(found, frame, sorted(rows), options).items():
        right, strike = _RIGHTS.get(key(rights[at] or "")), strikes[at]
        terms = {"expiry": day, "strike": strike, "right (call or put)": right}
        if lacking := [part for part, value in terms.items() if value is None]:
            faults.setdefault(at, f"the row is of an option, but gives no {' or '.join(lacking)}")
        else:
            symbol = symbols[at].split()[0] if is_option_or_spread(symbols[at]) else symbols[at]
            names[at] = f"{symbol} {day} {right} {strike.normalize() + 0:f}"
    return names


def _expiries(
    found: LocatedTable, frame: pd.DataFrame, rows: list[int], options: ReadOptions
) -> dict[int, str | None]:
    """Each of these rows' expiry as a day or a month, or None if it gives neither."""
    expiries: dict[int, str | None] = dict.fromkeys(rows)
    days = frame["date"].to_numpy() if "date" in frame else np.full(len(frame), np.datetime64("today"))
    for place in (found.place("maturity"), found.place("expiry")):
        if place is not None and rows:
            cells = found.table.cells(place)
            months = {at for at in rows if _is_a_month(cells[at]) and not np.isnat(days[at])}
            expiries |= {at: str(contract_month(cells[at], days[at])) for at in months}
            if dated := [at for at in rows if at not in months and cells[at].strip()]:
                read = found.table.only(dated).dates(place, options).days
                expiries |= {
                    at: None if np.isnat(day) else str(day) for at, day in zip(dated, read, strict=True)
                }
    return expiries


def _is_a_month(text: str) -> bool:
    return len(text) > 2 and (code := split_code(text)) is not None and not code.root


def _refuse_mixed_maturities(found: LocatedTable, frame: pd.DataFrame, options_at: set[int]) -> None:
    """Two months of one product would otherwise be netted as if they were one contract."""
    futures = ~np.isin(np.arange(len(frame)), list(options_at))
    for at in (at for at in range(len(found.names)) if at in found.spare or at == found.place("expiry")):
        name = found.names[at]
        coded = all(map(_is_a_month, filter(None, found.table.groups(at))))
        if coded or names_an_expiry(name) or {"month", "prompt", "delivery", "exp"} & set(words(name)):
            months = frame.assign(month=found.table.cells(at))[futures].groupby("contract")["month"].nunique()
            if (months > 1).any():
                raise found.refusal(
                    at, f"has several values for {months.idxmax()}, which may be its maturities", "maturity"
                )
