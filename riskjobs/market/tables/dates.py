"""A column of dates. The whole column decides the order of day and month, never one cell."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from riskjobs.market.tables import jalali
from riskjobs.market.tables.grid import CellError, quoted
from riskjobs.market.tables.options import ReadOptions, setting
from riskjobs.market.tables.stamps import NO_OFFSET, SECOND, Form, Stamp, split_date

GREGORIAN_YEARS = range(1700, 2200)
_ISO_COLUMN = re.compile(r"(?:(?:19|20)\d\d-\d\d-\d\d\n)+", re.ASCII)
_YEAR_AND_MONTH = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])")
_POSITIONS = {"ymd": [0, 1, 2], "dmy": [2, 1, 0], "mdy": [2, 0, 1]}
_ORDER_NAMES = {"ymd": "year first", "dmy": "day first", "mdy": "month first"}
_ORDERS = {
    Form.YEAR_LAST: ("dmy", "mdy"),
    Form.SHORT_YEAR: ("dmy", "mdy", "ymd"),
    Form.MONTH_NAME_SHORT_YEAR: ("dmy", "ymd"),
}
_FORM_NAMES = {
    Form.YEAR_FIRST: "year first",
    Form.MONTH_NAME: "with month names",
    Form.SERIAL: "Excel serial numbers",
    Form.UNIX: "Unix times",
}
_NOT_A_DATE = Stamp(Form.YEAR_FIRST, 0, 0, 0)


@dataclass(frozen=True)
class ParsedDates:
    """Days (NaT where `faults` has a cause), microseconds into each, offsets from UTC, and their form."""

    days: np.ndarray
    clock: np.ndarray
    offsets: np.ndarray
    described: str
    faults: dict[int, str]
    jalali: bool = False


def read_dates(cells: Sequence[str], options: ReadOptions, *, persian: bool = False) -> ParsedDates:
    """Read a column. One that is ambiguous as a whole raises CellError."""
    if options.date_system != "jalali" and _ISO_COLUMN.fullmatch("\n".join(cells) + "\n"):
        with suppress(ValueError):
            midnight = np.zeros(len(cells), int)
            return ParsedDates(
                np.array(cells, "datetime64[D]"), midnight, midnight + NO_OFFSET, "year first", {}
            )
    if not options.date_order and all(map(_YEAR_AND_MONTH.fullmatch, cells)) and any(cells):
        raise CellError(0, f"{quoted(cells[0])} is a month, and the dates must be days")
    stamps = chain.from_iterable(split_date(cell, True) or _NOT_A_DATE for cell in cells)
    table = np.fromiter(stamps, np.int64, 6 * len(cells)).reshape(-1, 6)
    forms, fields, clock, offsets = table[:, 0], table[:, 1:4], table[:, 4], table[:, 5]
    _drop_stray_numbers(forms, fields)
    described = []
    for form in map(Form, np.unique(forms)):
        rows = np.flatnonzero(forms == form)
        if form not in _ORDERS:
            described.append(_FORM_NAMES[form])
            continue
        order = _order(form, fields[rows], rows, cells, options)
        fields[rows] = fields[rows][:, _POSITIONS[order]]
        described.append(_ORDER_NAMES[order])
        if form is not Form.YEAR_LAST:
            fields[rows, 0], span = _full_years(fields[rows, 0], int(rows[0]), cells, options, persian)
            described.append(f"years taken as {span}")
    days, is_jalali, faults = _days(fields, cells, options)
    if is_jalali:
        described.append("Jalali")
    if not faults:
        _refuse_swapped(forms, fields, cells)
    if not options.timezone and ((offsets == 0) & (clock > 0) & ~np.isnat(days)).any():
        _refuse_eve(days, clock, cells)
        described.append(f"by the day in UTC (for the market's own day: {setting('timezone', 'Asia/Tokyo')})")
    said = ", ".join(dict.fromkeys(described))
    return on_the_clock(ParsedDates(days, clock, offsets, said, faults, is_jalali), options)


def on_the_clock(dates: ParsedDates, options: ReadOptions) -> ParsedDates:
    """The dates with bare times taken in the zone `clock`, and then all times moved to `timezone`."""
    if not (options.clock or options.timezone):
        return dates
    local, offsets = pd.DatetimeIndex(dates.days + dates.clock.astype("timedelta64[us]")), dates.offsets
    if options.clock and dates.clock.any():
        zoned = local.tz_localize(
            options.clock, ambiguous=np.ones(len(local), bool), nonexistent="shift_forward"
        )
        zone_offsets = (local - zoned.tz_convert(None)).total_seconds().fillna(NO_OFFSET).astype(int)
        offsets = np.where(offsets == NO_OFFSET, zone_offsets, offsets)
    if not options.timezone or not (known := (offsets != NO_OFFSET) & local.notna()).any():
        return replace(dates, offsets=offsets)
    instants = local - pd.to_timedelta(offsets, "s")
    moved = local.where(~known, instants.tz_localize("UTC").tz_convert(options.timezone).tz_localize(None))
    days = moved.to_numpy("datetime64[D]")
    clock = np.where(known, (moved.to_numpy("datetime64[us]") - days).astype(int), dates.clock)
    offsets = (moved - instants).total_seconds().fillna(NO_OFFSET).to_numpy(int)
    return replace(
        dates,
        days=days,
        clock=clock,
        offsets=offsets,
        described=f"{dates.described}, moved to {options.timezone}",
    )


def _drop_stray_numbers(forms: np.ndarray, fields: np.ndarray) -> None:
    """Among written dates, treat a bare number as a serial date only if it falls near them."""
    bare = forms >= Form.SERIAL
    written = ~bare & (fields[:, 1] > 0)
    if bare.any() and written.sum() >= bare.sum():
        years = fields[written].max(axis=1)
        fields[bare & ((fields[:, 0] < years.min() - 1) | (fields[:, 0] > years.max() + 1))] = 0


def _refuse_swapped(forms: np.ndarray, fields: np.ndarray, cells: Sequence[str]) -> None:
    """Refuse a column whose days and months were swapped.

    A spreadsheet of the other order converts 02/01 to the wrong date, and leaves 13/01 as text.
    """
    converted = ~np.isin(forms, list(_ORDERS))
    if converted.all() or not converted.any() or (fields[converted, 2] > 12).any():
        return

    def disorder(ymd: np.ndarray) -> int:
        steps = np.diff(ymd @ [372, 31, 1])
        return min((steps > 0).sum(), (steps < 0).sum())

    if disorder(np.where(converted[:, None], fields[:, [0, 2, 1]], fields)) < disorder(fields):
        one, two = int((converted & (fields[:, 1] != fields[:, 2])).argmax()), int(converted.argmin())
        raise CellError(
            one,
            f"{quoted(cells[one])} is out of order among dates like {quoted(cells[two])}: a spreadsheet "
            "seems to have swapped its day and month. Use the file as it was downloaded",
            two,
        )


def _refuse_eve(days: np.ndarray, clock: np.ndarray, cells: Sequence[str]) -> None:
    """Refuse times that may be the eve of their trading day.

    East of Greenwich, Monday's midnight is Sunday evening in UTC.
    """
    sundays, fridays = (np.is_busday(days, weekday) for weekday in ("Sun", "Fri"))
    if sundays.any() and not fridays.any() and (clock >= 11 * 3600 * SECOND).all():
        first = int(sundays.argmax())
        raise CellError(
            first,
            f"{quoted(cells[first])} is late on a Sunday in UTC, which may be Monday where the market is. "
            f"Name its time zone: {setting('timezone', 'Europe/Berlin')}",
        )


def _order(
    form: Form, fields: np.ndarray, rows: np.ndarray, cells: Sequence[str], options: ReadOptions
) -> str:
    if options.date_order in _ORDERS[form]:
        return str(options.date_order)
    readings = {order: fields[:, _POSITIONS[order]] for order in _ORDERS[form]}
    if form is not Form.YEAR_LAST:
        # From row to row, days change more often than years.
        changes = {order: (np.diff(ymd, axis=0) != 0).sum(axis=0) for order, ymd in readings.items()}
        readings = {
            o: ymd for o, ymd in readings.items() if changes[o][0] <= changes[o][1:].max()
        } or readings
        if form is Form.MONTH_NAME_SHORT_YEAR:
            return next(iter(readings))
    fits = {order: (ymd[:, 1] <= 12) & (ymd[:, 2] <= 31) for order, ymd in readings.items()}
    best, *others = sorted(fits, key=lambda order: -fits[order].sum())
    decide = setting("date_order", best)
    for other in others:
        only_best, only_other = fits[best] & ~fits[other], fits[other] & ~fits[best]
        if only_other.any() and (other != "ymd" or only_best.sum() == only_other.sum()):
            one, two = int(rows[only_best.argmax()]), int(rows[only_other.argmax()])
            raise CellError(
                one,
                f"{quoted(cells[one])} is {_ORDER_NAMES[best]} but {quoted(cells[two])} is "
                f"{_ORDER_NAMES[other]}. Write all dates one way, or say which is meant: {decide}",
                two,
            )
        differ = (readings[best] != readings[other]).any(axis=1) & fits[best]
        if differ.any() and not only_best.any():
            first = int(rows[differ.argmax()])
            raise CellError(
                first,
                f"the date {quoted(cells[first])} is ambiguous: it may be {_ORDER_NAMES[best]} ({best}) or "
                f"{_ORDER_NAMES[other]} ({other}), and no other date settles it. Say which: {decide}",
            )
    return best


def _full_years(
    years: np.ndarray, first: int, cells: Sequence[str], options: ReadOptions, persian: bool
) -> tuple[np.ndarray, str]:
    if persian and options.date_system is None:
        raise CellError(
            first,
            f"the two-digit year of {quoted(cells[first])} may be Jalali or Gregorian. "
            f"Say which: {setting('date_system', 'jalali')}",
        )
    start = 1350 if options.date_system == "jalali" else 1950
    return start + (years - start) % 100, f"{start} to {start + 99}"


def _days(
    fields: np.ndarray, cells: Sequence[str], options: ReadOptions
) -> tuple[np.ndarray, bool, dict[int, str]]:
    year, month, day = fields.T
    solar = (year >= jalali.YEARS.start) & (year < jalali.YEARS.stop)
    is_jalali = options.date_system == "jalali" if options.date_system else 2 * solar.sum() > (year > 0).sum()
    years = jalali.YEARS if is_jalali else GREGORIAN_YEARS
    safe_year, safe_month = year.clip(years.start, years.stop - 1), month.clip(1, 12)
    if is_jalali:
        first, length = jalali.month_bounds(safe_year, safe_month)
    else:
        months = (12 * (safe_year - 1970) + safe_month - 1).astype("datetime64[M]")
        first = months.astype("datetime64[D]")
        length = ((months + 1).astype("datetime64[D]") - first).astype(int)
    days = first + (day - 1)
    faults = {}
    for row in np.flatnonzero(
        (year != safe_year) | (month != safe_month) | (day < 1) | (day > length)
    ).tolist():
        if not fields[row].any():
            cause = ""
        elif year[row] != safe_year[row]:
            cause = (
                f" (the dates are {'Jalali' if is_jalali else 'Gregorian'}, and {year[row]} is no such year)"
            )
        elif month[row] != safe_month[row]:
            cause = f" (there is no month {month[row]})"
        elif (month[row], day[row]) == ((12, 30) if is_jalali else (2, 29)):
            cause = f" ({year[row]} is not a leap year)"
        else:
            cause = f" (that month has {length[row]} days)"
        faults[row] = f"{quoted(cells[row])} is not a date{cause}"
        days[row] = np.datetime64("NaT")
    return days, bool(is_jalali), faults
