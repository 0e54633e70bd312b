"""Providers whose columns are unnamed or cryptic."""

import re
from collections.abc import Sequence

from riskjobs.market.reader.words import key

# Recognised by a whole row, its cells joined by "|".
_UNNAMED = {
    "tgju": (
        r"([\d,.]+\|){4}([^|]*\|){2}(19|20)\d\d/\d\d/\d\d\|1[34]\d\d/\d\d/\d\d",
        ("open", "low", "high", "close", "change", "change %", "date", "Jalali date"),
    ),
    "MetaTrader 4": (
        r"\d{4}\.\d\d\.\d\d\|\d\d:\d\d(\|[\d.]+){5}",
        ("date", "time", "open", "high", "low", "close", "volume"),
    ),
    "Binance": (
        r"\d{13,16}(\|[\d.]+){5}\|\d{10,13}999(\|[\d.]+){5}",
        ("date", "open", "high", "low", "close", "volume"),
    ),
}
# Recognised by having all of these names.
_CRYPTIC = (
    {"xnivinuclmresibs": "close"},  # TSETMC indices
    # TSETMC's export: its OPEN is the reference price, and its OPENINT the number of trades.
    {"dtyyyymmdd": "date", "first": "open", "open": "reference", "openint": "trades", "last": "last"},
    # pytse-client: adjClose is the exchange's closing price, which is not adjusted.
    {"adjclose": "close", "yesterday": "reference", "close": "last"},
    {"pclosing": "close"},  # TSETMC shares
    {"t": "date", "o": "open", "h": "high", "l": "low", "c": "close"},
)


def unnamed_columns(row: Sequence[str]) -> tuple[str, tuple[str, ...]] | None:
    """The provider that writes rows like this one, and its names for the columns."""
    joined = "|".join(row)
    for provider, (pattern, names) in _UNNAMED.items():
        if re.fullmatch(pattern, joined):
            return provider, names
    return None


def plain_names(header: Sequence[str]) -> dict[int, str]:
    """What the cryptic names of a header mean, by position."""
    keys = [key(name) for name in header]
    for meanings in _CRYPTIC:
        if all(name in keys for name in meanings):
            return {keys.index(name): meaning for name, meaning in meanings.items()}
    return {}
