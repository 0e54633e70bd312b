"""Read only the new end of a text file that has grown.

The new lines go through the usual reader, below the file's first lines and its last old ones. That excerpt
stands for the file only if the reader says the same of it, and gives the old lines the values that they had.
"""

import hashlib
import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riskjobs.errors import InputError
from riskjobs.market.readers.prices.prices import price_quotes, prices_read
from riskjobs.market.readers.prices.quotes import Columns, Quotes
from riskjobs.market.tables.options import ReadOptions

# Enough lines for titles, and enough days to settle the order of day and month and to show weekly rows.
_LINES = 35
_NOT_A_SEPARATOR = re.compile(rb'[^,;\t|"]')


class Bookmark(NamedTuple):
    """The end of a file as it was read: its hash, its bytes, its rows and a hash of the last rows' values."""

    content: str
    size: int
    rows: int
    last_rows: str


class _Excerpt(NamedTuple):
    text: bytes
    omitted_lines: int
    new_lines: int


def bookmark_of(
    content: bytes, digest: str, options: ReadOptions, read: Columns, count: int
) -> Bookmark | None:
    """Return a bookmark from which the file can be read on when it grows.

    `read` has at least the last of the file's `count` rows. Only a long file of a line a day gets one.
    """
    days = read["date"]
    if options.last_row or count < 2 * _LINES or not count <= _line_count(content) < count + _LINES:
        return None
    if _sundays_matter(days, options):
        return None
    return Bookmark(digest, len(content), count, _hash_of_rows(read, len(days)))


def read_end(
    content: bytes, source: str, options: ReadOptions, bookmark: Bookmark, notes: str
) -> tuple[Quotes, int] | None:
    """An excerpt's rows with the whole file's notes, and how many of them are old.

    `notes` are those of the reading that was bookmarked. None means that the file must be read whole.
    """
    if not (excerpt := _excerpt(content, bookmark.content, bookmark.size)):
        return None
    try:
        quotes = price_quotes(excerpt.text, source, options)
    except InputError:
        return None
    days, old = quotes.columns["date"], bookmark.rows - excerpt.omitted_lines
    if old < _LINES or len(days) != old + excerpt.new_lines or _sundays_matter(days, options):
        return None
    understood = quotes.notes[:-1]
    if not notes.startswith(" ".join((*understood, prices_read(bookmark.rows, days[0], days[old - 1])))):
        return None
    if _hash_of_rows(quotes.columns, old) != bookmark.last_rows:
        return None
    tally = prices_read(bookmark.rows + excerpt.new_lines, days[0], days[-1])
    return replace(quotes, notes=(*understood, tally)), old


def _sundays_matter(days: np.ndarray, options: ReadOptions) -> bool:
    """Whether Sundays are stubs is decided by all of a file's weeks."""
    return options.sundays != "keep" and bool(np.is_busday(days, "Sun").any())


# A wide file is read for all its instruments before the next is opened.
@lru_cache(maxsize=1)
def _line_count(content: bytes) -> int:
    return content.count(b"\n") + 1


@lru_cache(maxsize=1)
def _excerpt(content: bytes, digest: str, size: int) -> _Excerpt | None:
    """Return the part of a file that is new.

    None unless whole lines, split like the last old one, have been added to an unchanged file.
    """
    old, new = content[:size], content[size:]
    if hashlib.sha256(old).hexdigest() != digest:
        return None
    if not old.endswith(b"\n") and not new.startswith((b"\n", b"\r\n")):
        return None
    *head, rest = old.removesuffix(b"\n").split(b"\n", _LINES)
    middle, *tail = rest.rsplit(b"\n", _LINES)
    added = list(filter(None, new.splitlines()))
    if not added or len({_NOT_A_SEPARATOR.sub(b"", line) for line in (*tail[-1:], *added)}) > 1:
        return None
    start = sum(map(len, head)) + len(head)
    return _Excerpt(content[:start] + content[start + len(middle) + 1 :], middle.count(b"\n") + 1, len(added))


def _hash_of_rows(columns: Columns, end: int) -> str:
    last = {name: column[end - _LINES : end].tolist() for name, column in sorted(columns.items())}
    return hashlib.sha256(repr(last).encode()).hexdigest()[:32]
