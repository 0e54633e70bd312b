"""One cell taken apart as a date, before anything is decided about the order of its fields."""

import re
from datetime import UTC, datetime, timedelta
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from riskjobs.market.tables.words import MONTH_NUMBERS, key, plain

NO_OFFSET = SECOND = 10**6


class Form(IntEnum):
    """The way in which a date is written."""

    YEAR_FIRST = 0
    YEAR_LAST = 1
    SHORT_YEAR = 2
    MONTH_NAME = 3
    MONTH_NAME_SHORT_YEAR = 4
    SERIAL = 5
    UNIX = 6


class Stamp(NamedTuple):
    """The parts of one written date.

    It has three fields as written, or year, month and day where the order is unambiguous. `clock` is in
    microseconds, and `offset` in seconds.
    """

    form: Form
    first: int
    second: int
    third: int
    clock: int = 0
    offset: int = NO_OFFSET


_FIELDS = re.compile(
    r"(\d{1,4})(?:[-/ _]|\. ?|[年년] ?)(\d{1,2})(?:[-/ _]|\. ?|[月월] ?)(\d{1,4})[.日일]?", re.ASCII
)
_CLOCK = re.compile(
    r"(?:^|T|[ ,;_-]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?(?: ?\(?[a-z]{2,4}t\)?| et)?(?= |$)",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(
    r"(1[349]\d\d|20\d\d)([01]\d)([0-3]\d)(?:\.0+|[T ;]?([0-2]\d)([0-5]\d)([0-5]\d)?)?", re.ASCII
)
_COMPACT_YEAR_LAST = re.compile(r"([0-3]?\d)([0-3]\d)(19\d\d|20\d\d)", re.ASCII)
_COMPACT_SHORT_YEAR = re.compile(r"(\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])", re.ASCII)
_NUMBER = re.compile(r"-?\d{4,19}(?:[.,]\d+)?", re.ASCII)
_JSON_DATE = re.compile(r"/Date\((-?\d+)(?:[+-]\d{4})?\)/")
_TOKENS = re.compile(r"(\d+)(?:st|nd|rd|th|er)?|([^\W\d_]+)")
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?|\D*شنبه|جمعه)[,، ]+"
    r"| \(?(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\)?$",
    re.I,
)
_SERIAL_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)
_UNIX_DAY_ZERO = datetime(1970, 1, 1, tzinfo=UTC)
_MINGUO = 1911  # Taiwan's exchanges count years from 1912
_SERIALS = (3_654, 73_051)  # 1910 to 2100


# The files of one night have the same dates.
@lru_cache(maxsize=2**15)
def split_date(cell: str, numbers: bool = False) -> Stamp | None:
    """Take a cell apart, or give None. A bare number is a date only if `numbers` says so."""
    if fields := _FIELDS.fullmatch(cell):
        return _from_fields(*fields.groups())
    text = plain(cell).removeprefix("=").strip("'\"")
    if not 4 <= len(text) <= 60:
        return None
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(field or 0) for field in compact.groups())
        if 1 <= month <= 12:
            return Stamp(Form.YEAR_FIRST, year, month, day, (3600 * hour + 60 * minute + second) * SECOND)
    if _NUMBER.fullmatch(text):
        return _from_number(text) if numbers else None
    if wrapped := _JSON_DATE.fullmatch(text):
        return _from_number(wrapped[1])
    if ":" in text and (clock := _CLOCK.search(text)):
        stamp = split_date(f"{text[: clock.start()]} {text[clock.end() :]}".strip(" -,"))
        return stamp and Stamp(*stamp[:4], *_time_and_offset(clock))
    text = _WEEKDAY.sub("", text)
    if fields := _FIELDS.fullmatch(text):
        return _from_fields(*fields.groups())
    return _from_month_name(text)


def time_of_day(cell: str, digits: bool = False) -> int | None:
    """The microseconds since midnight in a cell that holds a time alone. With `digits`, 183000 is one too."""
    clock = _CLOCK.fullmatch(re.sub(r"^(\d\d?)(\d\d)(\d\d)$", r"\1:\2:\3", cell) if digits else plain(cell))
    return clock and _time_and_offset(clock)[0]


def _time_and_offset(clock: re.Match[str]) -> tuple[int, int]:
    hour, minute, second, half, utc, sign, offset_hours, offset_minutes = clock.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    offset = 0 if utc else NO_OFFSET
    if sign:
        offset = int(sign + "1") * (3600 * int(offset_hours) + 60 * int(offset_minutes or 0))
    return int((3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))) * SECOND), offset


def _from_fields(first: str, second: str, third: str) -> Stamp | None:
    if len(first) == 4 and len(third) <= 2:
        form = Form.YEAR_FIRST
    elif first[:2] in ("10", "11", "12") and (len(first), len(second), len(third)) == (3, 2, 2):
        return Stamp(Form.YEAR_FIRST, int(first) + _MINGUO, int(second), int(third))
    elif len(first) <= 2 and len(third) == 4:
        form = Form.YEAR_LAST
    elif len(first) <= 2 and len(third) <= 2 and 2 in (len(first), len(third)):
        form = Form.SHORT_YEAR
    else:
        return None
    return Stamp(form, int(first), int(second), int(third))


def _from_number(text: str) -> Stamp | None:
    if fields := _COMPACT_YEAR_LAST.fullmatch(text):
        return Stamp(Form.YEAR_LAST, *map(int, fields.groups()))
    if fields := _COMPACT_SHORT_YEAR.fullmatch(text):
        return Stamp(Form.SHORT_YEAR, *map(int, fields.groups()))
    value = float(text.replace(",", "."))
    if _SERIALS[0] <= value <= _SERIALS[1]:
        form, moment = Form.SERIAL, _SERIAL_DAY_ZERO + timedelta(seconds=round(value * 86_400))
    else:
        # Seconds down to nanoseconds: between 1973 and 2100 the ranges do not overlap.
        seconds = [value / unit for unit in (1, 1e3, 1e6, 1e9) if 1e8 <= value / unit < 4.1e9]
        if not seconds:
            return None
        form, moment = Form.UNIX, _UNIX_DAY_ZERO + timedelta(seconds=seconds[0])
    clock = (3600 * moment.hour + 60 * moment.minute + moment.second) * SECOND + moment.microsecond
    return Stamp(form, moment.year, moment.month, moment.day, clock, 0 if form is Form.UNIX else NO_OFFSET)


def _from_month_name(text: str) -> Stamp | None:
    tokens = _TOKENS.findall(text)
    numbers = [digits for digits, _ in tokens if digits]
    names = [key(word) for _, word in tokens if word and word.lower() not in ("de", "del", "of", "г", "ماه")]
    # One more word may lead: a weekday in any language.
    if len(numbers) != 2 or not 1 <= len(names) <= 1 + bool(tokens[0][1]) or names[-1] not in MONTH_NUMBERS:
        return None
    if len(names) == 2 and not re.match(r"\w+(-\w+)?\.?[,،]|\w{2,3}\.? ", text):
        return None
    month, (first, last) = MONTH_NUMBERS[names[-1]], numbers
    if len(first) == 4 and len(last) <= 2:
        return Stamp(Form.MONTH_NAME, int(first), month, int(last))
    if len(first) <= 2 and len(last) == 4:
        return Stamp(Form.MONTH_NAME, int(last), month, int(first))
    if len(first) <= 2 and len(last) == 2:
        return Stamp(Form.MONTH_NAME_SHORT_YEAR, int(first), month, int(last))
    return None
