"""Pages that are kept compressed, each in a small page that unpacks itself in the browser.

The pages of many subjects differ in little but their figures, so the markup and the words that they share are
kept once, in a script of phrases. templates/report/scripts/unpack.js puts a page together again.
"""

import base64
import hashlib
import json
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat

from riskjobs.report.html.environment import Templates

_LARGEST_PLAIN_PAGE = 250_000
# Anything shorter is mostly a figure, which would only disturb the regular order of the phrases.
_SHORTEST_PHRASE = 9
_LONGEST_PIECE = 120
# The usual level takes three times as long, to save 4%.
_COMPRESSION = 4


def packed_together(pages: Mapping[str, Sequence[str]], templates: Templates) -> Iterator[tuple[str, str]]:
    """Yield the name and text of the phrases and of each page, which is given as its template's pieces."""
    split = {name: list(_lines(pieces)) for name, pieces in pages.items()}
    uses = Counter(piece for pieces in split.values() for piece in dict.fromkeys(pieces))
    shared = (piece for piece, count in uses.items() if 2 * count > len(pages))
    phrases = [
        piece for piece in shared if len(piece) >= _SHORTEST_PHRASE or not any(map(str.isdigit, piece))
    ]
    numbers = {phrase: number for number, phrase in enumerate(phrases, 1)}
    # No piece has the number 0. A page's name in its place gives each set of pages a file to itself.
    script = f"const PHRASES = {json.dumps([min(pages), *phrases], separators=(',', ':'))};\n"
    # A browser must never put a page together from the phrases of another version of the night.
    phrases_file = f"phrases-{hashlib.sha256(script.encode()).hexdigest()[:16]}.js"
    yield phrases_file, script
    for name, pieces in split.items():
        order = list(map(numbers.get, pieces, repeat(0)))
        unshared = [piece for piece, number in zip(pieces, order, strict=True) if not number]
        yield name, _packed(order, unshared, phrases_file, templates)


def packed_if_large(page: str, templates: Templates) -> str:
    return page if len(page) <= _LARGEST_PLAIN_PAGE else _packed([0], [page], None, templates)


def _lines(pieces: Sequence[str]) -> Iterator[str]:
    """A macro makes one piece of a whole table, of which only some lines are the same on every page."""
    for piece in pieces:
        if len(piece) > _LONGEST_PIECE and type(piece) is not str:
            yield from str.splitlines(piece, keepends=True)
        else:
            yield piece


def _packed(order: list[int], unshared: list[str], phrases_file: str | None, templates: Templates) -> str:
    """`order` has the number of each piece among the phrases, or 0 for the next of the `unshared` pieces."""
    text = json.dumps([order, unshared], separators=(",", ":"), ensure_ascii=False)
    content = base64.b64encode(zlib.compress(text.encode(), _COMPRESSION)).decode()
    return templates.render("report/packed.html", {"content": content, "phrases": phrases_file})
