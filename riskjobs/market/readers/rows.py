"""Which rows of a table are wanted: by `where`, and by symbol."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from riskjobs.errors import InputError
from riskjobs.market.readers.table import Table
from riskjobs.market.tables.grid import listed, quoted
from riskjobs.market.tables.words import key, keys

_RIGHTS = keys("optiontyp optiontype optntp opttype putcall callput cp pc right")
OPTION_KINDS = _RIGHTS | keys(
    "contracttype instrument instrumenttype fininstrmtp type assetclass sectyp sectype securitytype"
)
_OPTIONS = re.compile(r"opt(?:idx|stk|cur|fut|com|ions?)?|fop|ido|sto|oof|call|put|[cp]e", re.IGNORECASE)
STRIKES = keys("strike strikepr strikeprice strkpric strkpx exercise exerciseprice 行权价")


class UnknownColumn(InputError):
    """The file has no column or symbol of the name that was given as `column`."""


class AbsentSeriesError(InputError):
    """The file is sound, but has no rows of the series that is wanted."""


class UnknownSeries(UnknownColumn, AbsentSeriesError):
    """A file of many symbols lacks the one that `column` names."""


def matching(table: Table, column: int, names: Iterable[str]) -> list[str]:
    """The values of a column that are named.

    A name fits the value spelled as it is, or else the only one that differs in case or punctuation. One
    that fits none may be several names with commas between.
    """
    groups = table.groups(column)

    def by_key() -> dict[str, list[str]]:
        found = defaultdict(list)
        for value in groups:
            found[_loosely(value)].append(value)
        return found

    values = []
    for name in names:
        if name in groups:
            values.append(name)
        elif len(near := table.kept(("keys", column), by_key).get(_loosely(name), [])) == 1:
            values += near
        elif "," in name:
            values += matching(table, column, map(str.strip, name.split(",")))
    return list(dict.fromkeys(values))


def _loosely(value: str) -> str:
    """Normalise a value for matching. Punctuation is kept in a number, since 1.5 is not 15."""
    return value if re.fullmatch(r"[-+\d.,]*", value) else key(value)


def rows_with(table: Table, column: int, values: Collection[str]) -> Table:
    groups = table.groups(column)
    if len(values) == len(groups):
        return table
    return table.only(sorted(position for value in values for position in groups[value]))


def kept_rows(table: Table, conditions: Sequence[tuple[int, str, Sequence[str]]]) -> tuple[Table, list[str]]:
    """The rows that meet every condition (a column, its name, the values wanted), and sentences on them."""
    notes = []
    for column, name, wanted in conditions:
        values = matching(table, column, wanted)
        if not values:
            raise AbsentSeriesError(
                f"{table.grid.source} has no row where {quoted(name)} is {listed(wanted)}; it has "
                f"{listed(list(table.groups(column)))}"
            )
        table = rows_with(table, column, values)
        notes.append(f"The rows are those where {quoted(name)} is {' or '.join(map(quoted, values))}.")
    return table, notes


def option_rows(table: Table, names: Sequence[str]) -> set[int]:
    """The positions of the rows that a strike, a put or call, or a type of instrument shows to be options."""
    found: set[int] = set()
    for column, name in enumerate(map(key, names)):
        if name in OPTION_KINDS or name in STRIKES:
            lettered = name in _RIGHTS or (
                set(table.groups(column)) <= {"F", "C", "P", ""} and "F" in table.groups(column)
            )
            for value, positions in table.groups(column).items():
                if (
                    re.fullmatch(r"[\d.,]*[1-9][\d.,]*", value)
                    if name in STRIKES
                    else _OPTIONS.fullmatch(value) or (lettered and value.upper() in ("C", "P"))
                ):
                    found.update(positions)
    return found
