"""The product and the month in a futures contract's name: CLK24, AAK4, K (May 24), MAY 24, cu2405, 202405."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riskjobs.market.tables.words import MONTH_NUMBERS, key, plain

_LETTERS = "FGHJKMNQUVXZ"
_MONTHS = "JAN|FEB|MAR|APR|MAY|JUN|JUL|JLY|AUG|SEP|OCT|NOV|DEC"
_ROOT = r"(?P<root>[A-Z\d][A-Z\d&_-]*?)"
_YEAR = r"(?P<year>(?:19|20)\d\d|\d\d)"
_FORMS = tuple(
    re.compile(form)
    for form in (
        rf"(?:FUT(?:STK|IDX|CUR|COM|IVX))?{_ROOT}\d\d-(?P<name>{_MONTHS})-{_YEAR}",
        rf"{_ROOT}(?P<year>\d\d)(?P<name>{_MONTHS})FUT",
        rf"[{_LETTERS}] \((?P<name>[A-Z]{{3}}) ?{_YEAR}\)",
        rf"(?P<name>(?:{_MONTHS})[A-Z]*)[ '/-]*{_YEAR}",
        rf"{_ROOT}[ _-]*(?P<name>{_MONTHS})[ '-]*{_YEAR}",
        r"(?P<year>(?:19|20)\d\d)[-/]?(?P<month>\d\d)(?:00)?(?:\.0)?",
        r"(?P<month>\d\d?)[-/](?P<year>(?:19|20)\d\d)",
        r"(?P<root>[A-Z]+)-(?P<month>\d\d?)\.(?P<year>\d\d)",  # Moscow: Si-6.24
        rf"/?{_ROOT}?[ _/]?(?P<letter>[{_LETTERS}])(?P<year>(?:19[5-9]|20[0-4])\d|\d\d?)"
        r"(?: COMDTY| D\d\d| INDEX|\.[A-Z]+| \([A-Z]{3} '?\d\d\))?",
        rf"(?P<root>[A-Z]{{1,3}})?_?{_YEAR}(?P<letter>[{_LETTERS}])(?<!^\d\d.)",  # CL24K, CL_2024K
        r"(?P<root>[A-Z\d]{1,4}) (?P<month>\d\d)-(?P<year>\d\d)",  # NinjaTrader: CL 05-24
        r"(?P<name>[^\W\d]{3,})\.? (?P<year>20\d\d)",
        r"(?P<root>[A-Z]{1,2})(?P<year>\d\d?)(?P<month>\d\d)(?:\.[A-Z]{3,5})?",  # China: cu2405, ZZ405
    )
)
_NOT_A_FUTURE = re.compile(
    rf"^OPT(?:STK|IDX|CUR|FUT)|\w\w\d[ _-]?[CP][ _-]?\d[\d.]+$|\d[CP]E$"
    rf"|[{_LETTERS}]\d\d?-\w*[{_LETTERS}]\d\d?$|^\w+:\w\w |^\d{{6}}\w*/\d{{6}}|Y00 \(CASH\)"
)


class Code(NamedTuple):
    """The parts of a futures contract's code. `year` is as written, with one, two or four digits."""

    root: str
    month: int
    year: str


@lru_cache(maxsize=2**15)
def split_code(name: str) -> Code | None:
    text = plain(name).upper()
    for form in _FORMS if len(text) <= 40 else ():
        if found := form.fullmatch(text):
            parts = found.groupdict()
            if letter := parts.get("letter"):
                month = _LETTERS.index(letter) + 1
            elif word := parts.get("name"):
                month = MONTH_NUMBERS.get(key(word).replace("jly", "jul"), 0)
            else:
                month = int(parts["month"])
            if 1 <= month <= 12 and not (parts.get("root") or "").strip("_-").isdigit():
                return Code((parts.get("root") or "").strip("_-"), month, parts["year"])
    return None


def contract_month(name: str, day: np.datetime64) -> np.datetime64 | None:
    """The month of a contract that trades on `day`. A short year is the next one that fits."""
    # Four digits alone are a share's ticker elsewhere, but among contracts they are a year and a month.
    code = split_code(f"20{name}" if len(name) == 4 and name.isdigit() else name)
    if code is None:
        return None
    year, cycle = int(code.year), 10 ** len(code.year)
    if cycle < 10_000:
        # A contract may settle for some weeks into the month after its own.
        earliest = 1970 + (int(day.astype("datetime64[M]").astype(int)) - code.month - 1) // 12 + 1
        earliest -= 0 if cycle == 10 else 50
        year = earliest + (year - earliest) % cycle
    return np.datetime64(12 * (year - 1970) + code.month - 1, "M")


def is_option_or_spread(name: str) -> bool:
    return _NOT_A_FUTURE.search(name.upper()) is not None


def code_in_name(source: str, last_day: np.datetime64) -> str | None:
    """The one contract code in a file's name whose month fits the file's last date."""
    stem = re.split(r"[/\\]", source)[-1].upper()
    tokens = re.findall(r"[A-Z]{1,3}_\d{4}[A-Z]\b|\w{1,4} \d\d-\d\d(?![-\d])|[A-Z\d]+", stem)
    found = set()
    for token in tokens:
        coded = re.search(r"[A-Z].*\d\d$|^[A-Z]{3}\d$|\d\d[A-Z]$", token)
        month = contract_month(token, last_day) if coded else None
        if month is not None and -1 <= (month - last_day.astype("datetime64[M]")).astype(int) <= 120:
            found.add(token)
    return found.pop() if len(found) == 1 else None
