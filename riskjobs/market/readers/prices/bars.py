"""The figures that stand beside a price: open, high, low, volume, open interest and the reference price.

They never refuse a file. A cell that cannot be read is left out.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from riskjobs.errors import InputError
from riskjobs.market.readers.table import Table
from riskjobs.market.tables.options import ReadOptions
from riskjobs.market.tables.words import WORDS, Role, key, keys, role, words

RANGE = ("open", "high", "low")
COUNTS = ("volume", "open_interest")
BARS = (*RANGE, *COUNTS, "reference", "adjusted")
PRICED = (*RANGE, "reference", "adjusted")


_FIGURES = {
    key(name): (figure, rank)
    for figure, names in WORDS["bars"].items()
    for rank, name in enumerate(names.split())
}
_PADDING = keys("index value sttlm price prices px pric pr precio preço prix kurs cena цена قیمت day daily")
_ADJUSTED = keys("adj adjusted")
_MULTIPLES = {"K": 1e3, "M": 1e6, "B": 1e9}


@lru_cache(maxsize=4096)
def _figure(name: str) -> tuple[str, int, frozenset[str]] | None:
    """The figure that a name speaks of, that name's rank, and the words left over, which name a series."""
    found = words(_without_unit(name))
    for length in range(min(len(found), 4), 0, -1):
        for start in range(len(found) - length + 1):
            if known := _FIGURES.get("".join(found[start : start + length])):
                rest = {*found[:start], *found[start + length :]} - _PADDING
                return *known, frozenset(word for word in rest if not (word.isdigit() and word == found[0]))
    return None


def _without_unit(name: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]", "", name) or name


def _series_words(labels: Sequence[str]) -> frozenset[str]:
    """The words of a price's labels that say whose price it is."""
    return frozenset(word for label in labels for word in role(_without_unit(label))[1]) - _PADDING


def bar_columns(labels: Mapping[int, Sequence[str]], price: int) -> dict[str, int]:
    """Where the figures of the series in column `price` are.

    Beside an adjusted price, "raw" is the close on whose scale the open, high and low are given.
    """
    price_words = _series_words(labels[price])
    meaning = min((role(label)[0] for label in labels[price]), default=Role.UNKNOWN)
    candidates: dict[str, list[tuple[int, int]]] = {}
    closes: dict[Role, int] = {}
    for column, names in labels.items():
        for at, name in enumerate(names if column != price else ()):
            others = _series_words([*names[:at], *names[at + 1 :]])
            if found := _figure(name):
                figure, rank, rest = found
                adjusted = bool(rest & _ADJUSTED)
                if (rest - _ADJUSTED) | others == price_words and (meaning is Role.ADJUSTED or not adjusted):
                    candidates.setdefault(figure, []).append((rank - 100 * adjusted, column))
            elif role(name)[0] <= Role.CLOSE and _series_words(names) == price_words:
                closes.setdefault(role(name)[0], column)
    ranked = {figure: sorted(found) for figure, found in candidates.items()}
    places = {
        f: found[0][1]
        for f, found in ranked.items()
        if f in COUNTS or len(found) == 1 or found[0][0] < found[1][0]
    }
    if meaning is Role.ADJUSTED and Role.CLOSE in closes:
        places.pop("reference", None)
        if any(ranked[figure][0][0] >= 0 for figure in RANGE if figure in places):
            places["raw"] = closes[Role.CLOSE]
    elif meaning is Role.CLOSE and Role.ADJUSTED in closes:
        places["adjusted"] = closes[Role.ADJUSTED]
    if "reference" in places and not _refers_to(labels[places["reference"]], meaning, closes):
        del places["reference"]
    return places


def _refers_to(labels: Sequence[str], meaning: Role, closes: Mapping[Role, int]) -> bool:
    """Whether a reference price is yesterday's value of the price that is read, and not of its neighbour."""
    name = key(" ".join(labels))
    if re.search("settle|结算", name):
        return meaning is Role.SETTLEMENT
    if re.search("close|clsg|收", name):
        return meaning is Role.CLOSE or (meaning in (Role.LAST, Role.PRICE) and not closes)
    return meaning <= min(closes, default=Role.PRICE)


def read_bars(
    table: Table, places: Mapping[str, int], price: int, options: ReadOptions
) -> dict[str, np.ndarray]:
    """Each figure for every row of the table, on the scale of the price, and NaN where there is none."""
    bars = {name: _column(table, column, options, name in COUNTS) for name, column in places.items()}
    if "raw" in bars:
        with np.errstate(all="ignore"):
            factor = _column(table, price, options, False) / bars.pop("raw")
            bars |= {name: bars[name] * factor for name in RANGE if name in bars}
    return {name: np.where(np.isfinite(values), values, np.nan) for name, values in bars.items()}


def _column(table: Table, column: int, options: ReadOptions, counted: bool) -> np.ndarray:
    if (values := table.plain_numbers(column, options)) is not None:
        return values
    cells, multiples = table.cells(column), np.ones(1)
    if counted and re.search(r"\d ?[KMB]$", "\n".join(cells), re.MULTILINE):
        multiples = np.array([_MULTIPLES.get(text[-1:], 1) for text in cells])
        cells = [text.rstrip("KMB ") for text in cells]
    elif not counted:
        # CME marks a high that was only bid, and a low that was only asked.
        cells = [text[:-1] if text.endswith(("A", "B")) else text for text in cells]
    try:
        texts = table.numbers(column, options, fractions=not counted, cells=cells).texts
    except InputError:
        return np.full(len(cells), np.nan)
    return np.array([float(text or "nan") for text in texts]) * multiples
