"""Flags on a whole series: stale runs, gaps, limit days and odd weekdays. They change no price."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from riskjobs.market.calendars.inferred import WEEKDAYS, weekday_counts
from riskjobs.market.calendars.trading_days import Calendar
from riskjobs.market.quality.decisions import figure
from riskjobs.market.quality.results import Adjustment, Finding
from riskjobs.market.sources.feed import Checks

PRICE_FLAGS = ("stale", "gap", "weekdays")
# Monday first: the weekends of the West, the Gulf and Iran, weekends of one day, and none.
_KNOWN_WEEKS = {"1111100", "1111001", "1110011", "1111110", "1111101", "1111011", "1111111"}
# An inferred calendar knows no moving holidays, and some last this long.
_UNKNOWN_HOLIDAY = 4
_FEWEST_PRICES = 60


def series_flags(series: pd.DataFrame, calendar: Calendar, checks: Checks) -> list[Finding]:
    """Flag what is odd about a whole series. `series` has `price` by date, and for futures `limit_day`."""
    days = series.index.to_numpy().astype("datetime64[D]")
    at_limit = days[series["limit_day"].eq(True)] if "limit_day" in series else days[:0]
    return [
        *price_flags(days, series["price"].to_numpy(), calendar, checks),
        *filter(None, [_limits(at_limit)]),
    ]


def price_flags(days: np.ndarray, prices: np.ndarray, calendar: Calendar, checks: Checks) -> list[Finding]:
    """The flags of `PRICE_FLAGS`. A price that is in no stale run may be given as NaN."""
    flags = (_stale(days, prices, calendar, checks), _gaps(days, calendar), _weekdays(days, calendar))
    return [flag for flag in flags if flag]


def unchanged_runs(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last position of each run of one price."""
    starts = np.flatnonzero(np.append(True, prices[1:] != prices[:-1]))
    return starts, np.append(starts[1:], len(prices)) - 1


def adjustment_flags(adjustments: Sequence[Adjustment], rebasings: pd.DataFrame) -> Iterator[Finding]:
    """The latest adjustment, and the latest rebasing."""
    for last in adjustments[-1:]:
        message = (
            f"The move into {last.date} was adjusted by a factor of {last.factor:.6g}, from {last.evidence}."
        )
        others = f" In all, {len(adjustments):,} days are adjusted." if len(adjustments) > 1 else ""
        yield Finding(last.date, "adjustment", "note", message + others)
    for row in rebasings.tail(1).itertuples():
        message = f"The provider multiplied the prices up to {row.until:%Y-%m-%d} by {row.factor:.6g}."
        yield Finding(row.until.date(), "rebasing", "note", message)


def _limits(days: np.ndarray) -> Finding | None:
    if not len(days):
        return None
    message = (
        f"The contract settled at its price limit on {days[-1]} (limit days in all: {len(days):,}). "
        "Limits cut the tails off futures returns; consider setting margin from the spot series."
    )
    return Finding(days[-1].item(), "limit", "note", message)


def _stale(days: np.ndarray, prices: np.ndarray, calendar: Calendar, checks: Checks) -> Finding | None:
    if len(days) < 2:
        return None
    starts, ends = unchanged_runs(prices)
    # A price carried over a day when the market was closed is not stale.
    open_so_far = np.is_busday(days, busdaycal=calendar.days).cumsum()
    repeats = open_so_far[ends] - open_so_far[starts]
    runs = np.flatnonzero(repeats >= checks.stale_days)
    if not len(runs):
        return None
    last = runs[-1]
    message = (
        f"The price stood at {figure(prices[starts[last]])} from {days[starts[last]]} to {days[ends[last]]}, "
        f"unchanged for {repeats[last]} trading days. Stale prices understate risk."
    )
    return Finding(days[ends[last]].item(), "stale", "warning", message + _others(repeats[runs], "runs"))


def _gaps(days: np.ndarray, calendar: Calendar) -> Finding | None:
    missing = np.busday_count(days[:-1] + 1, days[1:], busdaycal=calendar.days)
    gaps = np.flatnonzero(missing > (_UNKNOWN_HOLIDAY if calendar.inferred else 0))
    if not len(gaps):
        return None
    last = gaps[-1]
    count = "1 trading day has" if missing[last] == 1 else f"{missing[last]} trading days have"
    message = (
        f"There is a gap between {days[last]} and {days[last + 1]}: {count} no price, so one return spans it."
    )
    return Finding(days[last + 1].item(), "gap", "warning", message + _others(missing[gaps], "gaps"))


def _others(lengths: np.ndarray, what: str) -> str:
    if len(lengths) == 1:
        return ""
    return f" It is the latest of {len(lengths)} such {what}, the longest of {lengths.max()} days."


def _weekdays(days: np.ndarray, calendar: Calendar) -> Finding | None:
    if len(days) < _FEWEST_PRICES:
        return None
    counts = weekday_counts(days)
    share = counts / counts.max()
    week = share >= 0.5 if calendar.inferred else np.array(calendar.weekdays)
    known = not calendar.inferred or _is_known(week)
    if known and not np.where(week, share < 0.75, share > 0.1).any():
        return None
    tally = ", ".join(f"{name} {count:,}" for name, count in zip(WEEKDAYS, counts, strict=True))
    expected = "any market's week" if calendar.inferred else "its calendar"
    advice = "Check the provider's dates, and set `calendar`."
    for shift in (1, -1):
        shifted = np.roll(share, shift)
        if np.abs(shifted - week).sum() < np.abs(share - week).sum() / 2 or (
            not known and _is_known(shifted >= 0.5)
        ):
            advice = (
                f"The dates look a day {'early' if shift > 0 else 'late'}; if so, set shift_days = {shift}."
            )
            break
    return Finding(
        None, "weekdays", "warning", f"The weekdays of the prices do not fit {expected}: {tally}. {advice}"
    )


def _is_known(week: np.ndarray) -> bool:
    return "".join(str(int(is_open)) for is_open in week) in _KNOWN_WEEKS
