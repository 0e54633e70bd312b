"""Text that users had a hand in, made fit for a file's name, a single line, or a sentence on a page."""

import hashlib
import re
from collections.abc import Iterator

_PLAIN = re.compile(r"[a-z0-9][a-z0-9_-]{0,59}")
# Controls, line separators, and the marks that would reverse the figures that follow a name.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]+")
_RIGHT_TO_LEFT = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
_FOREIGN = re.compile(f"({_RIGHT_TO_LEFT}(?:[ \u200c]*{_RIGHT_TO_LEFT})*)")
# Only these are given a capital: any other first word may be a name or a path.
_OPENING = re.compile(
    r"(the|there|this|its?|no|none|not|an?|only|every|all|neither|set|incomplete|persistence) "
)


def slug(name: str) -> str:
    """Distinct for distinct names, even on a file system that ignores case."""
    if _PLAIN.fullmatch(name):
        return name
    letters = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:40]
    return f"{letters or 'x'}.{hashlib.sha256(name.encode()).hexdigest()[:10]}"


def one_line(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def sentence(text: str) -> str:
    """A stored reason on one line, with its capital and its full stop."""
    text = one_line(text)
    if _OPENING.match(text):
        text = text[0].upper() + text[1:]
    return text if not text or text.endswith((".", "?", "!")) else f"{text}."


def pieces(text: str) -> Iterator[tuple[bool, list[str]]]:
    """Whether each stretch is a `command`, and its words: at the odd places, those that run right to left.

    Unless they are set apart, a date or figure that follows a Persian name is drawn on the wrong side of it.
    """
    for place, stretch in enumerate(re.split("`([^`]+)`", text)):
        yield place % 2 == 1, _FOREIGN.split(stretch)


def left_to_right(text: str) -> str:
    """The same for plain text and mail programs, which have only the invisible mark for it."""
    return _FOREIGN.sub("\\1\u200e", text)
