"""What a known layout says of a table of prices."""

import re
from dataclasses import replace
from functools import lru_cache

from riskjobs.market.layouts.rules import layouts
from riskjobs.market.layouts.sections import has_header, place_of
from riskjobs.market.readers.table import cell
from riskjobs.market.readers.titles import field_pattern, fields_of
from riskjobs.market.tables.grid import Grid, PriceLayout
from riskjobs.market.tables.words import key

_MOST_TITLE_ROWS = 30


@lru_cache(maxsize=8)
def with_layout(grid: Grid, layout: str | None) -> Grid:
    """The grid with what is `known` of it, and with a column for each part of a column that has parts."""
    top = grid.rows[:_MOST_TITLE_ROWS]
    worded = {at: row for at, row in enumerate(top) if not any(text[:1].isdigit() for text in row[:9])}
    for name, rules in (
        (name, rules) for name, kinds in layouts(layout).items() for rules in kinds["prices"]
    ):
        found = replace(grid, described=f"{grid.described}, in the layout {name}")
        if rules.row:
            if any(re.fullmatch(rules.row, "|".join(row)) for row in top[:3]):
                return replace(found, known=PriceLayout(unnamed=rules.header, date_order=rules.date_order))
            continue
        sought = rules if rules.header else rules.model_copy(update={"header": [n for _, n in rules.columns]})
        for at, names in ((at, row) for at, row in worded.items() if has_header(sought, row)):
            places = {field: place_of(wanted, names) for field, wanted in rules.columns}
            meanings = {
                key(cell(names, place)): field for field, place in places.items() if place is not None
            }
            rows = grid.rows
            for wanted, pattern in rules.parts.items():
                place, parts, width = place_of(wanted, names) or 0, field_pattern(pattern), len(rows[at])
                rows = [*rows[:at], [*rows[at], *parts.groupindex]] + [
                    [*row, *fields_of(parts.match(cell(row, place))).values()] if len(row) == width else row
                    for row in rows[at + 1 :]
                ]
            shares = rules.units.get("turnover", 1) if rules.open_interest_in == "shares" else None
            return replace(found, rows=rows, known=PriceLayout(meanings, (), rules.date_order, shares))
    return grid
