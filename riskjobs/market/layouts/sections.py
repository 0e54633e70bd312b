"""The rows of one kind in a file of a known layout, gathered from its sections under one header."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from riskjobs.errors import InputError
from riskjobs.market.layouts.rules import Rules, layouts
from riskjobs.market.readers.rows import AbsentSeriesError
from riskjobs.market.readers.table import cell
from riskjobs.market.readers.titles import field_pattern, states
from riskjobs.market.tables.formats import file_grids
from riskjobs.market.tables.grid import MAX_ROWS, Grid, listed, position_of, quoted
from riskjobs.market.tables.options import NONE, ReadOptions, setting
from riskjobs.market.tables.words import key, plain

IN_TITLE = " in the title"
_FIGURE = re.compile(r'(?:^|\|) *[-+($="]*\.?\d[-\d.,/:; ]*[)%"]* *(?:\||$)')
_DATES = ("date", "trading_day")
_NOT_SETTINGS = {"layout", "where", "columns", "encoding"}


class NoRowsError(AbsentSeriesError):
    """A statement leaves a table out because it would have no rows."""


def grids_of(content: bytes, source: str, options: ReadOptions) -> tuple[Grid, ...]:
    """The file's grids, in the encoding and with the separator of a layout whose foreign words it has."""
    for rules in _encoded(options.layout):
        marks = [re.split("[:{]", name)[0] for name in rules.header or rules.titles if not name.isascii()]
        for encoding in [options.encoding] if options.encoding else [rules.encoding or "", "utf-8"]:
            if marks and all(mark.encode(encoding, "replace") in content[:100_000] for mark in marks):
                known = {"encoding": encoding, "separator": options.separator or rules.separator}
                return file_grids(content, source, options.model_copy(update=known))
    return file_grids(content, source, options)


@lru_cache(maxsize=8)
def _encoded(layout: str | None) -> list[Rules]:
    tables = (rules for kinds in layouts(layout).values() for of_kind in kinds.values() for rules in of_kind)
    return sorted((rules for rules in tables if rules.encoding), key=lambda rules: not rules.separator)


def known_table(
    content: bytes, source: str, kind: str, options: ReadOptions
) -> tuple[Grid, Rules, ReadOptions] | None:
    """The table of this kind with its rules and settings, or None if the file is of no known layout."""
    grids = grids_of(content, source, options)
    if options.header_row == 0 or (options.sheet and len(grids) > 1):
        return None
    rows, known = [_Rows(grid, options) for grid in grids], layouts(options.layout)
    for name, rules, section_rows in (
        (n, r, section_rows) for n in known for r in known[n][kind] for section_rows in rows
    ):
        if (found := _gathered(section_rows, rules, name)) is not None:
            return found[0], rules, _settings(rules, *found, options)
    for name, kinds in known.items() if options.header_row is None else ():
        others = ((other, rules) for other in kinds if other != "prices" for rules in kinds[other])
        for other, rules, section_rows in (
            (o, r, section_rows)
            for o, r in others
            for section_rows in rows
            if _gathered(section_rows, r, name)
        ):
            if not rules.sections:
                fix = f"If it does hold {kind}: {setting('layout', NONE)}"
                raise InputError(f"{source} is an export of {other} ({name}), and not of {kind}. {fix}")
            absence = f"{source} is a statement ({name}) with no table of {kind}"
            if kind in ("trades", "cash") or any(
                section_rows.has(r.flat) > section_rows.has(r.not_flat) for r in kinds[kind]
            ):
                raise NoRowsError(absence)
            flat = ", and it does not show that the book is flat. Export it whole" * (kind == "positions")
            raise InputError(absence + flat)
    if any(kinds[kind] for kinds in known.values() if options.layout):
        name = next(iter(known))
        wanted = listed(known[name][kind][0].header)
        raise InputError(f"{source} is not in the layout {name}, whose {kind} have the columns {wanted}")
    return None


def place_of(wanted: str, names: Sequence[str]) -> int | None:
    """The column of the first name in "One|Other" that a header has, whatever its unit."""
    places = (
        position_of(name, spelling)
        for name in wanted.split("|")
        for spelling in (names, list(map(_bare, names)))
    )
    return next((place for place in places if place is not None), None)


def _bare(name: str) -> str:
    return key(re.sub(r"\(.*\)", "", name))


def has_header(rules: Rules, row: Sequence[str]) -> bool:
    names = {*map(key, row), *map(_bare, row)} if len(row) >= len(rules.header) else set()
    found = all(not names.isdisjoint(map(key, wanted.split("|"))) for wanted in rules.header)
    return bool(rules.header) and found and names.isdisjoint(map(key, rules.lacks))


class _Rows:
    """A grid with each row as one text. Those that are `worded` have no figure, as a header or a heading."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        grid = replace(grid, rows=grid.rows[: bisect(grid.lines, options.last_row or MAX_ROWS)])
        self.grid, self.texts, self.line = grid, list(map("|".join, grid.rows)), options.header_row
        self.bounded = options.last_row is not None
        self.worded = {at for at, text in enumerate(self.texts) if not _FIGURE.search(text)}

    def has(self, pattern: str | None) -> bool:
        return bool(pattern and re.search(pattern, "\n".join(self.texts), re.MULTILINE))

    def headers(self, rules: Rules) -> set[int]:
        found, heading = set(), self.grid.title
        for at in sorted(self.worded):
            row = self.grid.rows[at]
            # A heading stands alone, but for a remark in the last of many columns.
            if len(filled := [text for text in row[: max(len(row) - 1, 5)] if re.search(r"\w", text)]) == 1:
                heading = filled[0]
            elif has_header(rules, row) and key(rules.heading or heading) == key(heading):
                found.add(at)
        return {at for at in found if self.line in (None, self.grid.lines[at])}

    def records(self, rules: Rules) -> Iterator[tuple[int, list[str], list[str] | None, dict[str, str]]]:
        """Each row's position, its header, its cells (None for the header itself) and the titles above it."""
        headers, patterns = self.headers(rules), list(map(field_pattern, rules.titles))
        names: list[str] | None = None
        titles, ambiguous = dict[str, str](), list[int]()
        if rules.header and not headers:
            return
        # A balance that has no table is given in a line of plain text.
        for at, row in ((at, row) for at, row in enumerate(self.grid.rows) if headers or len(row) < 3):
            filled = list(filter(None, map(plain, row)))
            # The comment of a row in the table may happen to read as a title.
            line = "" if names and len(row) >= len(names) < 2 * len(filled) else "\t".join(filled)[:300]
            said = [m.groupdict() for each in patterns if (m := each.search(line))]
            titles = titles | {field: text for fields in said for field, text in fields.items()}
            if not rules.header and any("amount" in fields for fields in said):
                yield at, [], [], titles
            elif at in headers:
                names, ambiguous = row, []
                yield at, row, None, titles
            elif (
                names is None
                or not filled
                or said
                or (rules.ignore and re.search(rules.ignore, self.texts[at]))
            ):
                continue
            elif not rules.sections or at not in self.worded:
                yield from ((each, names, self.grid.rows[each], titles) for each in (*ambiguous, at))
                ambiguous = []
            elif at - 1 in headers and not row[0].strip():
                continue  # a second line of the header, with units or a translation
            elif len(filled) > 2:
                names, ambiguous = None, []  # the header of another section
            else:
                ambiguous.append(at)  # the next section's heading, unless more rows follow
        yield from (
            (each, names, self.grid.rows[each], titles)
            for each in ambiguous
            if names and len(self.grid.rows[each]) < len(names)
        )


def _gathered(rows: _Rows, rules: Rules, layout: str) -> tuple[Grid, dict[str, str]] | None:
    """One grid of all the sections that the rules recognise, and the column of each field in it."""
    grid, fields, columns = rows.grid, dict[str, str](), dict[str, None]()
    records, first, names = [], None, list[str]()
    for at, header, row, titles in rows.records(rules):
        first = at if first is None else first
        if row is None:
            # Sections may call one field by different names, and the first is kept.
            names = [f"{name} ({n + 1})" if name in header[:n] else name for n, name in enumerate(header)]
            spelled = {key(name): name for name in columns if key(name)}
            names = [name if name in columns else spelled.get(key(name), name) for name in names]
            for field, wanted in rules.columns:
                if (place := place_of(wanted, header)) is not None:
                    names[place] = fields.setdefault(field, names[place])
            columns |= dict.fromkeys(names)
        else:
            given = {fields.setdefault(field, field + IN_TITLE): text for field, text in titles.items()}
            columns |= dict.fromkeys(given)
            cells = given | dict(zip(names, row, strict=False))
            records.append((grid.lines[at], cells, row[len(header) :], len(row) < len(header)))
    if first is None:
        return None
    if not rows.bounded and rows.has(rules.cut):
        raise InputError(f"{grid.source} is a statement ({layout}) that was cut short. Export it again")
    kept, notes = _wanted([cells for _, cells, _, _ in records], list(columns), rules)
    for at in sorted(set(range(len(records))) - set(kept)) if rules.charges else ():
        line, cells, extra, cut = records[at]
        for fee in _fees(cells, fields, rules):
            kept.append(len(records))
            records.append((line, fee, extra, cut))
    kept.sort(key=lambda at: records[at][0])
    above = [at for at in range(first) if sum(map(bool, grid.rows[at])) == 1][: 5 * bool(rules.header)]
    table = [*(grid.rows[at] for at in above), list(columns)]
    for _, cells, extra, cut in (records[at] for at in kept):
        # A row that was cut short stays short, and one that is too long stays long, so that both are refused.
        row = [cells.get(name, "") for name in columns] + extra
        table.append(
            row[: max(map(list(columns).index, cells.keys() & names), default=0) + 1] if cut else row
        )
    lines = [*(grid.lines[at] for at in (*above, first)), *(records[at][0] for at in kept)]
    described = ". ".join([f"{grid.described}, in the layout {layout}", *notes])
    return replace(grid, rows=table, lines=lines, described=described, header=len(above)), fields


def _fees(cells: dict[str, str], fields: dict[str, str], rules: Rules) -> Iterator[dict[str, str]]:
    """A row of cash for each charge in a row that is left out. Several may have one id, so it is dropped."""
    for place in (place_of(wanted, list(cells)) for wanted in rules.charges):
        if place is not None and re.search("[1-9]", amount := list(cells.values())[place]):
            fee = {"amount": amount, "kind": "fee or refund", "reference": ""}
            yield cells | {fields[field]: text for field, text in fee.items() if field in fields}


def _wanted(records: list[dict[str, str]], names: list[str], rules: Rules) -> tuple[list[int], list[str]]:
    """The positions of the rows that count, and a sentence that counts the others by kind."""

    def values(wanted: str) -> list[str] | None:
        place = place_of(wanted, names)
        return None if place is None else [cells.get(cell(names, place), "").strip() for cells in records]

    for name in (name for name in rules.fill_down if name in names):
        for above, cells in pairwise(records):
            cells[name] = cells.get(name, "").strip() or above.get(name, "")
    dropped: dict[int, str] = {}
    for wanted, allowed in (*rules.where, *rules.levels.items()):
        given, keys = values(wanted) or [], list(map(key, allowed))
        if wanted in rules.levels:
            keys = [level for level in keys if level in map(key, given)][:1] or [*map(key, given)]
        dropped = {at: text for at, text in enumerate(given) if key(text) not in keys} | dropped
    for wanted, refused in rules.leave_out.items():
        keys = list(map(key, refused))
        dropped = {at: text for at, text in enumerate(values(wanted) or []) if key(text) in keys} | dropped
    return [at for at in range(len(records)) if at not in dropped], counted(list(dropped.values()))


def counted(kinds: Sequence[str]) -> list[str]:
    """A sentence, without its full stop, on the rows that are left out."""
    counts = ", ".join(f"{count:,} {quoted(kind)}" for kind, count in Counter(kinds).most_common())
    return [f"Left out by kind: {counts}"] if kinds else []


def _settings(rules: Rules, grid: Grid, fields: dict[str, str], options: ReadOptions) -> ReadOptions:
    """The layout's settings, wherever the user's own say nothing."""
    columns = {field: NONE for field, wanted in rules.columns if NONE in wanted.split("|")} | fields
    if any(options.named(field) or states(options, field) for field in _DATES):
        columns = {field: name for field, name in columns.items() if field not in _DATES or name == NONE}
    stated = options.model_dump(exclude_defaults=True)
    theirs = rules.model_dump(include=ReadOptions.model_fields.keys() - _NOT_SETTINGS, exclude_defaults=True)
    for name, table in (("columns", columns), ("fixed", dict(rules.fixed))):
        unsaid = {f: text for f, text in table.items() if not options.named(f) and not states(options, f)}
        stated[name] = unsaid | stated.get(name, {})
    return ReadOptions.model_validate(theirs | stated)
