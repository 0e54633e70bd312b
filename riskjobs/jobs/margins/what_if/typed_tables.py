"""A small table as a person types it into a box, or pastes it there from a spreadsheet."""

import csv
import io
import re

from riskjobs.errors import InputError
from riskjobs.jobs.margins.what_if.answers import InputTable

HEADERS = {"trades": ["account", "contract", "quantity"], "prices": ["contract", "price"]}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


def without_grouping(number: str) -> str:
    """Take the thousands separators out of a typed number such as 1,810.50. Other text is left alone."""
    return number.replace(",", "") if _GROUPED.fullmatch(number.strip()) else number


def with_header(name: str, text: str) -> str:
    """Put the usual header back above a box whose first line is a row.

    Messages count the header as line 1, so the page shows this text again and not the typed one.
    """
    return f"{','.join(HEADERS[name])}\n{text}" if _is_row(text.partition("\n")[0]) else text


def typed_table(name: str, text: str) -> InputTable | None:
    """Read a table that was typed into a box.

    The header that the box came with may be kept, replaced or deleted. A box with no rows is empty.
    """
    lines = with_header(name, text).splitlines()
    rows = {number: _cells(line) for number, line in enumerate(lines, 1) if line.strip()}
    header = usual = HEADERS[name]
    while rows and not _is_row(lines[(first := next(iter(rows))) - 1]):
        header = rows.pop(first)
    if not rows:
        return None
    pasted = [cells for number, cells in rows.items() if "\t" in lines[number - 1]]
    if name == "trades" and header == usual and any(len(cells) == len(usual) + 1 for cells in pasted):
        header = [*usual, "price"]
    table = [header, *([] for _ in range(first - 2))]  # a message then names the box's own line
    for number in range(first, len(lines) + 1):
        cells = rows.get(number, [])
        table.append(_fitted(cells, header, f"{name} line {number}") if cells else [])
    content = io.StringIO()
    csv.writer(content, lineterminator="\n").writerows(table)
    return InputTable(name, content.getvalue().encode(), ours=True)


def _is_row(line: str) -> bool:
    return any(map(str.isdigit, line))


def _cells(line: str) -> list[str]:
    separator = next((each for each in "\t;" if each in line), ",")
    cells = next(csv.reader([line.rstrip()], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _fitted(cells: list[str], header: list[str], place: str) -> list[str]:
    """Fit a row's cells to the header.

    A price such as 2,350.50 is put together again, if that is the only way to read the row.
    """
    if (surplus := len(cells) - len(header)) <= 0:
        return cells + [""] * -surplus
    joined = {at: ",".join(cells[at : at + surplus + 1]) for at in range(len(header))}
    numbers = [at for at, text in joined.items() if _GROUPED.fullmatch(text)]
    if len(numbers) == 1 and header[at := numbers[0]].casefold() == "price":
        return [*cells[:at], joined[at], *cells[at + surplus + 1 :]]
    raise InputError(
        f"{place} has {len(cells)} values, under {len(header)} headings ({', '.join(header)}). Write its "
        "numbers without commas, or add the heading that is missing"
    )
