"""Read only the lines that have been added to a long journal, such as a file of all the years' trades.

They go through the usual reader, below the file's first lines and its last old ones. That excerpt stands for
the file only if the old lines give the rows that are stored, and each new line has the form of one of them.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date

from riskjobs.errors import InputError
from riskjobs.margin.ledger.rows import FileRow

DatedRows = Mapping[date, list[FileRow]]

_FIRST_LINES, _LAST_LINES, _FEWEST_LINES = 50, 500, 1000
_WORDS, _DIGITS = re.compile(rb"[A-Za-z][A-Za-z0-9]*"), re.compile(rb"[0-9]+")


def added_rows(
    content: bytes,
    old_size: int,
    read: Callable[[bytes], DatedRows],
    stored: Callable[[int, date], Iterable[tuple[date, FileRow]]],
) -> DatedRows | None:
    """The rows that follow the unchanged first `old_size` bytes, or None if the file must be read whole.

    `stored` gives the rows that were read before, from a line and a day on.
    """
    old_lines, new = content.count(b"\n", 0, old_size), content[old_size:]
    if old_lines < _FEWEST_LINES or not content.endswith(b"\n", 0, old_size):
        return None
    head_end, tail_start = 0, old_size
    for _ in range(_FIRST_LINES):
        head_end = content.index(b"\n", head_end) + 1
    for _ in range(_LAST_LINES):
        tail_start = content.rindex(b"\n", 0, tail_start - 1) + 1
    if not _forms(new) <= _forms(content[tail_start:old_size]):
        return None
    try:
        excerpt = read(content[:head_end] + content[tail_start:])
    except InputError:
        return None
    omitted = old_lines - _FIRST_LINES - _LAST_LINES
    again, added = Counter[tuple[date, FileRow]](), defaultdict(list)
    for day, row in ((day, row) for day, rows in excerpt.items() for row in rows if row.line > _FIRST_LINES):
        if (row := row._replace(line=row.line + omitted)).line > old_lines:
            added[day].append(row)
        else:
            again[day, row] += 1
    if len(again) < _LAST_LINES // 2 or any(row.fault for rows in added.values() for row in rows):
        return None
    first_line, first_day = old_lines - _LAST_LINES + 1, min(day for day, _ in again)
    return dict(added) if again == Counter(stored(first_line, first_day)) else None


def _forms(lines: bytes) -> set[bytes]:
    """The lines with their words and digits masked, which leaves separators, signs, marks and blanks."""
    return set(_DIGITS.sub(b"9", _WORDS.sub(b"a", lines)).splitlines())
