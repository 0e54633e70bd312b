"""Stored reasons as sentences on a page."""

import re
import shlex
from collections.abc import Iterator
from pathlib import Path

from riskjobs.report.names import one_line

_RIGHT_TO_LEFT = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
_FOREIGN = re.compile(f"({_RIGHT_TO_LEFT}(?:[ \u200c]*{_RIGHT_TO_LEFT})*)")
# Only these are given a capital: any other first word may be a name or a path.
_OPENING = re.compile(r"(the|there|this|its?|no|none|not|an?|only|every|all|neither|set|incomplete) ")
_COMMAND = re.compile(r"`(riskjobs (?!init|demo|read|restore|price`)[^`]*)`")


def in_workspace(text: str, root: Path) -> str:
    """Name the workspace in each `riskjobs ...` command of the text, so that it works from any folder."""

    def named(found: re.Match[str]) -> str:
        if re.search(r" (--workspace|-w)[ =]", found[1]):
            return found[0]
        command, dashes, arguments = found[1].partition(" -- ")
        return f"`{command} --workspace {shlex.quote(str(root))}{dashes}{arguments}`"

    return _COMMAND.sub(named, text)


def without_commands(reason: str) -> str:
    """Remove the suggested commands from a hold's reason, where there is a form or a decision already."""
    reason = re.sub(r"use `riskjobs price adjust [^`]* (\S+) --reason \.\.\.`", r"the factor is \1", reason)
    return re.sub(r" (Otherwise decide|Decide) with `.*", "", reason)


def sentence(text: str) -> str:
    """A stored reason on one line, with its capital and its full stop."""
    text = one_line(text)
    if _OPENING.match(text):
        text = text[0].upper() + text[1:]
    return text if not text or text.endswith((".", "?", "!")) else f"{text}."


def pieces(text: str) -> Iterator[tuple[bool, list[str]]]:
    """Split text into commands and prose, and each stretch so that right-to-left words are at the odd places.

    Unless they are set apart, a date or figure that follows a Persian name is drawn on the wrong side of it.
    """
    for place, stretch in enumerate(re.split("`([^`]+)`", text)):
        yield place % 2 == 1, _FOREIGN.split(stretch)


def left_to_right(text: str) -> str:
    """Set right-to-left words apart in plain text, with the invisible left-to-right mark."""
    return _FOREIGN.sub("\\1\u200e", text)
