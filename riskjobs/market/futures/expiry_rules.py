"""Expiries that were moved, and those that follow from a rule, counted in the market's business days.

One file cannot show the market's holidays, so the reader counts Monday to Friday, and this corrects the
result.
"""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from riskjobs.market.calendars.trading_days import Calendar, Week, calendar_for
from riskjobs.market.readers.codes import contract_month
from riskjobs.market.readers.expiries import LAST_ROW, QUIET_DAYS, by_rule

# No holiday moves an expiry further. One that is further from every rule's date was stated by a file.
_LONGEST_HOLIDAY = np.timedelta64(12, "D")
_A_WEEK = np.timedelta64(7, "D")
_DATED = re.compile(r"\d{4}-\d\d-\d\d|\d\d-?[A-Za-z]{3}-?\d{4}")


def with_moved_expiries(settlements: pd.DataFrame) -> pd.DataFrame:
    """The settlements, with one name and one expiry for each contract, though the exchange moved its expiry.

    A contract that is named by its expiry then stops before that day, and another of nearly the same expiry
    begins on the next. It keeps its first name, and has its latest expiry.
    """
    spans = (
        settlements.sort_values("date", kind="stable")
        .groupby("contract")
        .agg(first=("date", "first"), last=("date", "last"), expiry=("expiry", "last"))
        .sort_values("first", kind="stable")
    )
    names, expiries = spans.index.to_numpy().copy(), spans["expiry"].copy()
    first, last, expiry = (spans[column].to_numpy("datetime64[D]") for column in ("first", "last", "expiry"))
    days = np.unique(settlements["date"].to_numpy("datetime64[D]"))
    pause = np.searchsorted(days, first)[:, None] - np.searchsorted(days, last)
    apart = np.abs(expiry[:, None] - expiry)
    # Rows that are read again still have the later name, beside those that were given the first.
    again = (apart == 0) & (first[:, None] > first) & (np.datetime_as_string(expiry) == names)[:, None]
    follows = (pause >= 1) & (pause <= QUIET_DAYS) & (last < expiry) & (apart < _A_WEEK)
    for new, old in np.argwhere(follows | again):
        if contract_month(names[new], first[new]) == contract_month(names[old], last[old]) and _DATED.search(
            names[new]
        ):
            names[new] = names[old]
            expiries[names[old]] = spans["expiry"].iloc[new]
    renamed = settlements["contract"].map(pd.Series(names, spans.index))
    rows = settlements.assign(contract=renamed, expiry=renamed.map(expiries))
    if (changed := renamed != settlements["contract"]).any():
        rows = pd.concat([rows[~changed], rows[changed]]).drop_duplicates(["date", "contract"], keep="last")
        return rows.sort_values(["date", "contract"], ignore_index=True)
    return rows


def with_holidays(
    settlements: pd.DataFrame, expiry_settings: Collection[str | None], setting: str | Week | None
) -> pd.DataFrame:
    """The settlements, with the sources' rules for expiry applied in the calendar that `setting` names.

    An inferred calendar may lack a holiday, or have one too many. So where a holiday could explain the day on
    which a contract's rows end, that day is its expiry.
    """
    rules = sorted({rule for rule in expiry_settings if rule and rule != LAST_ROW})
    if not rules or settlements.empty:
        return settlements
    days = np.unique(settlements["date"].to_numpy("datetime64[D]"))
    calendar = calendar_for(setting, pd.DatetimeIndex(days))
    business, fewest = (
        _without(calendar, calendar.uncounted),
        _without(calendar, _possible_holidays(calendar, days)),
    )
    latest = settlements.sort_values("date").drop_duplicates("contract", keep="last")
    lasts, given = (latest[column].to_numpy("datetime64[D]") for column in ("date", "expiry"))
    expiries = given.copy()
    for at, (name, last) in enumerate(zip(latest["contract"], lasts, strict=True)):
        later_days = len(days) - np.searchsorted(days, last, "right")
        if (last == given[at] and later_days) or (month := contract_month(name, last)) is None:
            continue
        distance, rule = min((abs(by_rule(rule, month) - given[at]), rule) for rule in rules)
        if distance > _LONGEST_HOLIDAY:
            continue
        plain, expiry = by_rule(rule, month), by_rule(rule, month, business)
        if calendar.inferred:
            bounds = plain, by_rule(rule, month, fewest)
            if later_days >= QUIET_DAYS and min(bounds) <= last <= max(bounds):
                expiry = last
            if expiry < last <= plain or abs(expiry - plain) > _LONGEST_HOLIDAY:
                expiry = plain
        expiries[at] = expiry
    by_contract = pd.Series(expiries.astype("datetime64[us]"), latest["contract"])
    return settlements.assign(expiry=settlements["contract"].map(by_contract))


def _possible_holidays(calendar: Calendar, days: np.ndarray) -> np.ndarray:
    """Return the possible holidays: weekdays with no settlement, and their neighbours, often half days."""
    span = np.arange(days[0], days[-1])
    unpriced = np.setdiff1d(span[np.is_busday(span, calendar.weekdays)], days)
    return np.concatenate([unpriced - 1, unpriced, unpriced + 1])


def _without(calendar: Calendar, days: Collection[str] | np.ndarray) -> np.busdaycalendar:
    shut = np.concatenate([calendar.days.holidays, np.array(days, "datetime64[D]")])
    return np.busdaycalendar(calendar.days.weekmask, shut)
