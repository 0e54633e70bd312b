"""How figures and dates are written. Pages and emails share these, so that they cannot round differently."""

import math
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

import jdatetime

from riskjobs.margin.contracts.terms import PERCENT, POINTS
from riskjobs.margin.money import smallest_coin

Figure = float | Decimal | None

MISSING = "–"
# What an optimiser leaves of a parameter that sits on a bound of zero.
_NOISE = 1e-15
_EXACT_PLACES = 4


def number(value: Figure, places: int = 2, signed: bool = False) -> str:
    if value is None:
        return MISSING
    text = f"{value:,.{places}f}"
    if not text[-1].isdigit():
        return MISSING if value != value else "∞" if value > 0 else "−∞"
    if text[0] == "-":
        return f"−{text[1:]}" if text.strip("-0.") else text[1:]
    return f"+{text}" if signed and text.strip("0.") else text


def _places(value: Figure, digits: int, least: int) -> int:
    if not value or not math.isfinite(value):
        return least
    return max(least, digits - 1 - math.floor(math.log10(math.fabs(value))))


def _risk_places(value: Figure) -> int:
    size = math.fabs(value) if value else 1
    return 0 if size >= 10_000 else 2 if size >= 0.1 else min(_places(value, 2, 2), 8)


def percent(value: Figure, signed: bool = False, places: int = 2) -> str:
    return MISSING if value is None else f"{number(value, places, signed)}%"


def share(value: float | None, places: int = 1) -> str:
    """Format a fraction as a percentage."""
    return percent(None if value is None else 100 * value, places=places)


def risk(value: Figure, signed: bool = False) -> str:
    """Format a VaR, ES or loss without its unit.

    A small one keeps two digits, so that it never reads as zero.
    """
    return number(value, _risk_places(value), signed)


def interval(low: Figure, high: Figure) -> str:
    return "" if low is None else f"{risk(low)}–{risk(high)}"


def unit_sign(unit: str | None) -> str:
    return "%" if unit != "price" else "\u00a0pts"


def measured(value: Figure, unit: str | None, signed: bool = False) -> str:
    """Format a VaR, ES or loss with its unit: percent, or points of the price."""
    if value is None:
        return MISSING
    return (number(value, 2, True) if signed and unit != "price" else risk(value, signed)) + unit_sign(unit)


def told_apart(first: float, second: float, unit: str | None) -> tuple[str, str]:
    """Format two figures with as many decimals as it takes to show which is larger."""
    least = _risk_places(second)
    places = next((n for n in range(least, 9) if number(first, n) != number(second, n)), least)
    return number(first, places) + unit_sign(unit), number(second, places) + unit_sign(unit)


def price(value: Figure) -> str:
    """Format a price to six digits or its whole part, with cents unless it is large and has none."""
    if value is None:
        return MISSING
    whole, _, decimals = number(value, _places(value, 6, 2)).partition(".")
    decimals = decimals.rstrip("0")
    return whole if math.fabs(value) >= 10_000 and not decimals else f"{whole}.{decimals:0<2}"


def coin_places(currency: str) -> int:
    return -smallest_coin(currency).adjusted()


def money(value: Decimal | None, places: int = 0, signed: bool = False) -> str:
    """Format money with at least `places` decimals, and up to four if it has them.

    A longer one is rounded.
    """
    if value is None:
        return MISSING
    decimals = _decimals(value)
    return number(value, max(decimals, places) if decimals <= _EXACT_PLACES else places or 2, signed)


def _decimals(value: Decimal) -> int:
    return len(f"{value:f}".partition(".")[2].rstrip("0"))


def amount(value: float | Decimal | None) -> str:
    """Format a size or a quantity as it was given. A quotient that never ends is cut to six digits."""
    if value is None:
        return MISSING
    decimals = _decimals(exact := Decimal(str(value)))
    return number(exact, decimals if decimals <= 2 * _EXACT_PLACES else _places(value, 6, 2))


def charge(value: Figure, unit: str, signed: bool = False, exact: bool = True) -> str:
    """Format a margin with its unit: a currency, or % or points for an instrument that has no contract."""
    if value is None:
        return MISSING
    if unit in (PERCENT, POINTS):
        return measured(value, "price" if unit == POINTS else "percent", signed)
    write = money if exact and isinstance(value, Decimal) else number
    return f"{write(value, coin_places(unit), signed)}\u00a0{unit}"  # type: ignore[arg-type]


def significant(value: float | None, digits: int = 4) -> str:
    if value is not None and (abs(value) < _NOISE or (value >= 10 and value % 1 == 0)):
        return number(value, 0)
    if value is not None and abs(value) < 1e-4:
        return f"{value:.{min(digits, 3) - 1}e}".replace("-", "−")
    return number(value, _places(value, digits, 0))


def p_value(value: float | None) -> str:
    """Format a p-value, rounded down so that a test that rejects at 5% never shows 0.05."""
    if value is None:
        return MISSING
    if value < 0.001:
        return "<0.001"
    places = 3 if value < 0.1 else 2
    return f"{math.floor(value * 10**places + 1e-9) / 10**places:.{places}f}"


def level(value: float) -> str:
    return f"{100 * value:.6g}%"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@lru_cache(maxsize=32_768)
def _jalali(year: int, month: int, day: int) -> jdatetime.date:
    return jdatetime.date.fromgregorian(year=year, month=month, day=day)


@dataclass(frozen=True)
class Dates:
    """Formats dates in English whatever the machine's locale, in the calendar that the settings name."""

    jalali: bool

    def short(self, day: date | None) -> str:
        if day is None:
            return MISSING
        if self.jalali:
            solar = _jalali(day.year, day.month, day.day)
            return f"{solar.year}/{solar.month:02}/{solar.day:02}"
        return f"{day.day}\u00a0{_MONTHS[day.month - 1][:3]}\u00a0{day.year}"

    def moment(self, when: datetime) -> str:
        return f"{when:%H:%M} on {self.short(when)}"

    def long(self, day: date) -> str:
        if self.jalali:
            solar = _jalali(day.year, day.month, day.day)
            month = jdatetime.date.j_months_en[solar.month - 1]
            return f"{_WEEKDAYS[day.weekday()]} {solar.day} {month} {solar.year}"
        return f"{_WEEKDAYS[day.weekday()]} {day.day} {_MONTHS[day.month - 1]} {day.year}"
