"""Which rows of holdings count on a night, and what about them a person should check."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import combinations, pairwise

from riskjobs.errors import InputError, some_of
from riskjobs.margin.portfolios.positions import TOTAL, Group, Holding
from riskjobs.market.readers.accounts.holdings import HoldingRow
from riskjobs.market.readers.titles import dates_in, file_name

_FRIDAY = 4


def feed_of(file: str) -> str:
    """A file's name without its date and time, which the files of one sender have in common."""
    for day in dates_in(file_name(file)):
        file = re.sub(rf"{re.escape(day)}([ _T-]\d\d([_.:-]?\d\d){{1,2}})?", "", file)
    return "".join(filter(str.isalnum, file.casefold()))


def current_rows(rows: Sequence[HoldingRow], night: date) -> list[HoldingRow]:
    """Each feed's rows of its latest date up to the night, or if all are later of the earliest.

    A feed that is behind the others still counts, unless a newer one has any of its desks.
    """
    days = {row.day for row in rows if row.day}
    if days and (undated := next((row for row in rows if not row.day and not row.fault), None)):
        raise InputError(f"{undated.place} has no date, and other holdings have one; date it or remove it")
    latest = max((day for day in days if day <= night), default=min(days, default=date.max))
    feeds: dict[str, list[HoldingRow]] = defaultdict(list)
    for file, file_rows in _by_file(rows).items():
        _refuse_dates_of_trades(file, file_rows)
        feeds[feed_of(file)] += file_rows
    lasts = [
        (max((row.day for row in file_rows if row.day and row.day <= latest), default=latest), file_rows)
        for file_rows in feeds.values()
    ]
    found: list[HoldingRow] = []
    newest: dict[str, date] = {}
    for day, file_rows in sorted(lasts, key=lambda last: last[0], reverse=True):
        file_rows = [row for row in file_rows if row.day in (day, None)]
        desks = {"".join(row.groups[:1]).casefold() for row in file_rows}
        newer = {desk for desk, last in newest.items() if last > day}
        # Rows with no desk may be those of any.
        if not (newer and (newer & desks or "" in newer | desks)):
            found += file_rows
        newest = dict.fromkeys(desks, day) | newest
    return found


def refuse_copies(rows: Sequence[HoldingRow]) -> None:
    """Refuse a desk that is in two files, and a file that has all its rows twice. Each doubles the risk."""
    files = _by_file(rows)
    for first, second in combinations(files, 2):
        if shared := _shared(files[first], files[second]):
            raise InputError(
                f"{first} and {second} both have holdings of {shared}; remove one, or give each its date"
            )
    for file, file_rows in files.items():
        cells, half = [row._replace(place="") for row in file_rows], len(file_rows) // 2
        if cells[:half] == cells[half:] and len(set(cells)) > 1:
            raise InputError(
                f"{file} has all its rows twice, from {file_rows[half].place} on; remove the copy"
            )


def suspicions(
    rows: Sequence[HoldingRow], night: date, groups: Mapping[str, Group], before: Mapping[str, Group]
) -> Iterator[str]:
    """Yield signs that a file is old, cut short or mislabelled.

    `before` has the portfolios of the last night.
    """
    # The holdings at the start of the next business day are those of the night's close.
    morning = night + timedelta(7 - night.weekday() if night.weekday() >= _FRIDAY else 1)
    odd = sorted({(row.day, row.file) for row in rows if row.day and not night <= row.day <= morning})
    yield from (f"the holdings of {file} are those of {day}" for day, file in odd[:3])
    if odd[3:]:
        yield f"{len(odd) - 3:,} more files are of another day"
    gone = before.keys() - groups.keys()
    if outermost := sorted(name for name in gone if before[name].parent not in gone):
        yield f"the holdings no longer have {some_of(outermost)}"
    now, then = holdings_of(groups), holdings_of(before)
    if not gone and len(then) > 2 and 2 * len(groups[TOTAL].positions) <= len(then):
        yield f"the number of holdings fell from {len(then):,} to {len(groups[TOTAL].positions):,}"
    for field in ("currency", "multiplier"):
        changes = [
            f"{name} (from {old} to {new})"
            for name in sorted(now.keys() & then.keys())
            for old, new in [(getattr(then[name], field), getattr(now[name], field))]
            if old and old != new
        ]
        if changes:
            yield f"the {field} changed for {some_of(changes)}"


def holdings_of(groups: Mapping[str, Group]) -> dict[str, Holding]:
    """The holdings of all the groups that are not left out, by name."""
    positions = (position for group in groups.values() for position in group.positions)
    return {each.holding.asset: each.holding for each in positions if not each.problem}


def _by_file(rows: Sequence[HoldingRow]) -> dict[str, list[HoldingRow]]:
    files: dict[str, list[HoldingRow]] = defaultdict(list)
    for row in rows:
        files[row.file].append(row)
    return files


def _shared(first: Sequence[HoldingRow], second: Sequence[HoldingRow]) -> str:
    """A group that both have, in any case. A desk and its books count as one if a ticker is in both."""
    ours, theirs = (
        {tuple(map(str.casefold, row.groups)): row.groups for row in rows} for rows in (first, second)
    )
    alike = not {row.name for row in first}.isdisjoint(row.name for row in second)
    shared = (
        outer[key[:end]]
        for outer, inner in ((ours, theirs), (theirs, ours))
        for key in inner
        for end in range(0 if alike else len(key), len(key) + 1)
        if key[:end] in outer
    )
    return min(("/".join(path) or TOTAL for path in shared), default="")


def _refuse_dates_of_trades(file: str, rows: Sequence[HoldingRow]) -> None:
    """Refuse a file whose dates are those of trades, as they would hide rows.

    In a history, most holdings recur daily.
    """
    held: dict[date, set[tuple[str, ...]]] = defaultdict(set)
    for row in rows:
        if row.day:
            held[row.day].add((*row.groups, row.name))
    steps = [(held[day], held[later]) for day, later in pairwise(sorted(held))]
    if steps and 2 * sum(len(old & new) for old, new in steps) <= sum(len(old) for old, _ in steps):
        raise InputError(
            f"{file} has {len(held):,} dates, each with other holdings, so they may be dates of purchase. "
            "Remove that column, or keep one day's holdings in the file"
        )
