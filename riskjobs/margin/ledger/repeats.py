"""Rules for which rows count when several files have the same account, item and day."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from riskjobs.margin.ledger.rows import OVERWRITTEN, FileRow
from riskjobs.margin.money import ZERO
from riskjobs.margin.problems import Decisions, Fault, Problem, break_id


def distinct(
    rows: Sequence[FileRow], day: date, net: Decimal | None, decisions: Decisions
) -> tuple[list[FileRow], list[Problem]]:
    """The rows that count, and a break for each file that may be a repeat or may be news.

    A row with a reference counts once, whichever files have it. A file that resembles an earlier one is
    otherwise further news, a copy or a correction, and so is a row that repeats another of its own file with
    its reference. If a snapshot gives the `net` amount and only one of the three leads to it, that one is
    taken. Otherwise the earlier rows count until a person decides.
    """
    files: dict[tuple[str, int], list[FileRow]] = defaultdict(list)
    times, seen = Counter[object](), set()
    for row in rows:
        same = (row.reference, *_figures(row))
        times[row.file, same] += bool(row.reference)
        if not row.reference or (same, times[row.file, same]) not in seen:
            files[row.file, max(times[row.file, same], 1)].append(row)
        seen.add((same, times[row.file, same]))
    counted: list[FileRow] = []
    problems, unread = [], _net(row for later in files.values() for row in later)
    for later in files.values():
        unread -= _net(later)
        choices = {"accept": counted + later, "reject": counted, "replace": _replaced(counted, later)}
        if not _resembles(later, counted):
            counted = choices["accept"]
            continue
        name = break_id(
            later[0].account, later[0].item, day, *(part for row in later for part in _figures(row))
        )
        agreeing = [choice for choice in choices.values() if _net(choice) + unread == net]
        if decision := decisions.get(name):
            counted = choices[decision.action]
        elif agreeing and all(_tally(choice) == _tally(agreeing[0]) for choice in agreeing):
            counted = agreeing[0]
        else:
            cause = (
                f"its rows of {day} in {later[0].item} resemble those of {counted[0].file}, and are not "
                "posted. Accept them if they are further ones, reject them if they are a copy, or replace "
                "the others with them if they are a correction"
            )
            problems.append(later[0].problem(Fault("repeated", cause, name), day=day))
    return counted, problems


def past_overwriting(
    rows: Sequence[FileRow], day: date, decisions: Decisions
) -> tuple[list[FileRow], list[Problem]]:
    """The rows that count where a file was overwritten by a different one, and a break for each account.

    What was posted is kept, and the account's new rows wait, until a person decides.
    """
    kept: dict[tuple[str | None, str], list[FileRow]] = defaultdict(list)
    for row in rows:
        if row.file.endswith(OVERWRITTEN):
            kept[row.account, row.file.removesuffix(OVERWRITTEN)].append(row)
    left_out, problems = set(), []
    for (account, file), earlier in kept.items():
        later = [row for row in rows if (row.account, row.file) == (account, file)]
        name = break_id(account, file, day, *(part for row in (*earlier, *later) for part in _figures(row)))
        action = decisions[name].action if name in decisions else None
        left_out |= set({"accept": [], "replace": earlier}.get(action or "", later))
        if action is None:
            cause = (
                f"{file} no longer has the rows of {day} that were posted from it. They are kept, and new "
                "ones for that day are not posted. Accept to count both, reject to count only the earlier "
                "ones, or replace them with what the file has now"
            )
            problems.append(earlier[0].problem(Fault("repeated", cause, name), day=day))
    return [row for row in rows if row not in left_out] if left_out else list(rows), problems


def across_accounts(
    rows: Sequence[FileRow], day: date, decisions: Decisions
) -> tuple[list[FileRow], list[Problem]]:
    """The rows that count where a later file gives one of an earlier file's for another account."""
    firsts: dict[object, FileRow] = {}
    left_out, problems = set(), []
    for row in (row for row in rows if row.reference):
        first = firsts.setdefault((row.reference, row.event, row.item, *_figures(row)), row)
        if first.file == row.file or first.account == row.account:
            continue
        name = break_id(first.account, row.account, day, row.reference, row.item, *_figures(row))
        action = decisions[name].action if name in decisions else None
        left_out |= {"accept": set(), "replace": {first}}.get(action or "", {row})
        if action is None:
            cause = (
                f'{first.file} gave "{row.reference}" to account "{first.account}", and {row.file} gives it '
                f'to "{row.account}", for which it is not posted. Accept if both are true, reject if the '
                "later is wrong, or replace the earlier with it"
            )
            problems += [each.problem(Fault("repeated", cause, name), day=day) for each in (first, row)]
    return [row for row in rows if row not in left_out] if left_out else list(rows), problems


def _resembles(later: Sequence[FileRow], earlier: Sequence[FileRow]) -> bool:
    if all(row.reference for row in (*later, *earlier)):
        return not {row.reference for row in later}.isdisjoint(row.reference for row in earlier)
    same_amounts = Counter(row.amount for row in later) == Counter(row.amount for row in earlier)
    return same_amounts or bool(_tally(later) & _tally(earlier))


def _replaced(earlier: Sequence[FileRow], later: Sequence[FileRow]) -> list[FileRow]:
    """A correction takes the place of the rows with its references, or of all if they have none."""
    references = {row.reference for row in later}
    kept = [
        row for row in earlier if row.reference and "" not in references and row.reference not in references
    ]
    return [*kept, *later]


def _figures(row: FileRow) -> tuple[Decimal, Decimal | None]:
    return row.amount, row.price


def _tally(rows: Iterable[FileRow]) -> Counter[tuple[Decimal, Decimal | None]]:
    return Counter(map(_figures, rows))


def _net(rows: Iterable[FileRow]) -> Decimal:
    return sum((row.amount for row in rows), ZERO)
