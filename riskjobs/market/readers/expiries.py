"""When a futures contract expires, by a rule on its month or by where its rows end."""

import re
from calendar import day_name
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from riskjobs.market.readers.codes import contract_month

LAST_ROW = "last row"
_ORDINALS = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1}
_BUSINESS_DAY = "business day"
_WEEKDAYS = {name.lower(): np.busdaycalendar(name[:3]) for name in day_name}
_WEEKDAYS |= {_BUSINESS_DAY: np.busdaycalendar(), "day": np.busdaycalendar("1111111")}
_RULE = re.compile(
    r"(?:(?P<lead>\d{1,2}) (?P<business>business )?days? before )?(?:the )?"
    rf"(?:(?P<nth>{'|'.join(_ORDINALS)}) (?P<weekday>{'|'.join(_WEEKDAYS)})|day (?P<day>[1-9]|1\d|2[0-8]))"
    r"(?: of (?:the month|(?P<months>\d) months) (?P<way>before|after))?"
    r"(?P<postponed>,? or the next business day)?"
)
# A contract has ended once the others have this many later days. One or two may be a late file.
QUIET_DAYS = 3
# No contract is taken to have expired more than this many months before its own.
_MOST_LEAD = 2
_DECADE_APART = pd.Timedelta(days=5 * 365)


def check_rule(rule: str) -> str:
    rule = " ".join(re.split(r"[\s_-]+", rule.strip().lower()))
    if rule != LAST_ROW and not _RULE.fullmatch(rule):
        raise ValueError(
            f'give "{LAST_ROW}", or a rule such as "third friday", "last business day" or '
            '"3 business days before day 25 of the month before"'
        )
    return rule


@lru_cache(maxsize=4096)
def by_rule(
    rule: str, month: np.datetime64, business: np.busdaycalendar = _WEEKDAYS[_BUSINESS_DAY]
) -> np.datetime64:
    """The expiry of the contract of `month`. The `business` days are by default Monday to Friday.

    If the market is shut that day, it is the business day before, unless the rule says the next.
    """
    parts = _RULE.fullmatch(rule)
    assert parts is not None
    roll: Literal["forward", "backward"] = "forward" if parts["postponed"] else "backward"
    if parts["way"]:
        month += int(parts["months"] or 1) * (1 if parts["way"] == "after" else -1)
    first = month.astype("datetime64[D]")
    counted = business if parts["weekday"] in (_BUSINESS_DAY, None) else _WEEKDAYS[parts["weekday"]]
    if parts["day"]:
        day = np.busday_offset(first + int(parts["day"]) - 1, 0, roll, busdaycal=business)
    elif parts["nth"] == "last":
        day = np.busday_offset(month_end(month), 0, "backward", busdaycal=counted)
    else:
        day = np.busday_offset(first, _ORDINALS[parts["nth"]], "forward", busdaycal=counted)
    lead = int(parts["lead"] or 0)
    if parts["business"]:
        return np.busday_offset(day, -lead, "forward", busdaycal=business)
    if parts["weekday"] != "day":
        day = np.busday_offset(day, 0, roll, busdaycal=business)
    return np.busday_offset(day - lead, 0, roll, busdaycal=business)


def month_end(month: np.datetime64) -> np.datetime64:
    return (month + 1).astype("datetime64[D]") - 1


def by_last_rows(settlements: pd.DataFrame) -> pd.Series:
    """Each row's expiry: its contract's last date once that has ended, and until then an estimate.

    The estimate is the end of the contract's month, less the months by which the ended ones fell short of
    theirs. A contract whose name gives no month is put a year ahead, in the order of listing.
    """
    spans = settlements.groupby("contract")["date"].agg(["min", "max"]).sort_values("min", kind="stable")
    days = np.unique(settlements["date"].to_numpy("datetime64[D]"))
    last = spans["max"].to_numpy("datetime64[D]")
    months = np.array(
        [contract_month(*known) for known in zip(spans.index, last, strict=True)], "datetime64[M]"
    )
    named = ~np.isnat(months)
    leads = np.where(named, (months - last.astype("datetime64[M]")).astype(int), 0)
    due = ~named | (months <= days[-1].astype("datetime64[M]") + _MOST_LEAD)
    ended = due & (len(days) - np.searchsorted(days, last, "right") >= QUIET_DAYS)
    lead = int(np.clip(np.median(leads[ended]), 0, _MOST_LEAD)) if ended.any() else 0
    unnamed = (days[-1].astype("datetime64[Y]") + 2).astype("datetime64[D]") + np.arange(len(spans))
    estimates = np.where(named, (months - lead + 1).astype("datetime64[D]") - 1, unnamed)
    expiries = np.where(ended, last, np.maximum(estimates, last)).astype("datetime64[us]")
    return settlements["contract"].map(pd.Series(expiries, spans.index))


def with_distinct_names(settlements: pd.DataFrame) -> pd.DataFrame:
    """A code with a one-digit year comes round each decade. All but its latest use get their year added."""
    latest = settlements.groupby("contract")["expiry"].transform("max")
    earlier = latest - settlements["expiry"] > _DECADE_APART
    if not earlier.any():
        return settlements
    dated = settlements["contract"] + " (" + settlements["expiry"].dt.year.astype(str) + ")"
    rows = settlements.assign(contract=settlements["contract"].mask(earlier, dated))
    # Rows that were read again replace those that had been renamed before.
    rows = pd.concat([rows[~earlier], rows[earlier]]).drop_duplicates(["date", "contract"], keep="last")
    return rows.sort_values(["date", "contract"])
