"""Prices in fractions of a point: 110'165 is 110 and 16.5/32, and 441'6 is 441 and 6/8."""

import re
from collections.abc import Sequence
from decimal import Decimal

from riskjobs.market.tables.grid import CellError, Number, quoted
from riskjobs.market.tables.options import ReadOptions, setting
from riskjobs.market.tables.words import plain

# Barchart marks a settlement with "s".
FRACTION = re.compile(r"([-+]?)(\d{1,4})['’^-](\d{1,3})(\+|\.\d+|[ ]?[¼½¾]| [1-7]/[248])?s?", re.ASCII)
_MARKED = re.compile(r"\d['’^-]\d")
_PARTS = {"32nds": 32, "64ths": 64, "eighths": 8}
# A third digit is the first decimal of so many eighths of a 32nd: 2 for 0.25, 7 for 0.75.
_EIGHTHS = {str(10 * eighths // 8): Decimal(eighths) / 8 for eighths in range(8)}
_TAILS = {"+": "0.5", "¼": "0.25", "½": "0.5", "¾": "0.75"}
_ENOUGH_TICKS = 5


def as_decimal(cell: str, notation: str) -> str | None:
    """The price as Python would write it, or None if it is not one in this notation."""
    text = plain(cell)
    if re.fullmatch(r"-?\d{1,4}", text, re.ASCII):
        return text
    # With the notation named, a point or a colon may stand for the apostrophe.
    found = FRACTION.fullmatch(text) or FRACTION.fullmatch(re.sub("[.:]", "'", text, count=1))
    if not found:
        return None
    sign, whole, digits, tail = found.groups(default="")
    if notation == "eighths":
        ticks, fits = Decimal(digits), len(digits) == 1 and not tail
    else:
        ticks, fits = Decimal(digits[:2]), len(digits) == 2 or (digits[2:] in _EIGHTHS and not tail)
        top, _, bottom = _TAILS.get(tail.strip(), tail or "0").partition("/")
        ticks += _EIGHTHS.get(digits[2:], 0) + Decimal(top) / int(bottom or 1)
    if not fits or ticks >= _PARTS[notation]:
        return None
    return f"{sign.strip('+')}{int(whole) + ticks / _PARTS[notation]}"


def notation_of(cells: Sequence[str], joined: str, options: ReadOptions) -> str | None:
    """The fractions that a column of prices is in, or None if it is in decimals."""
    if options.notation is not None:
        return None if options.notation == "decimal" else options.notation
    if not _MARKED.search(joined):
        return None
    marked = {at: found for at, cell in enumerate(cells) if (found := FRACTION.fullmatch(plain(cell)))}
    if 2 * len(marked) <= sum(bool(re.search(r"\d", cell)) for cell in cells):
        return None
    first = min(marked)
    fits = [name for name in _PARTS if all(as_decimal(cells[at], name) for at in marked)]
    if all(re.fullmatch(r"[-+]?[1-9]\d{0,2}['’]\d{3}(\.\d+)?", found[0]) for found in marked.values()):
        # The Swiss write thousands this way, but would not pass from one to the next by 32nds alone.
        if "32nds" not in fits or options.decimal is not None:
            return None
        wholes, ticks = ({found[part] for found in marked.values()} for part in (2, 3))
        if len(wholes) < 2 or len(ticks) < _ENOUGH_TICKS:
            raise CellError(
                first,
                f"{quoted(cells[first])} is ambiguous: it may be in 32nds or in thousands. Say which: "
                f'{setting("notation", "32nds")} (or "decimal")',
            )
    if fits[:1] == ["64ths"]:
        raise CellError(
            first,
            f"the prices have too many parts for 32nds. If they are in 64ths: {setting('notation', '64ths')}",
        )
    return fits[0] if fits else "eighths" if len(marked[first][3]) == 1 else "32nds"


def marked_as_decimals(cells: Sequence[str], options: ReadOptions) -> list[str]:
    """Prices of many products, of which only those with a mark are fractions, or [] if none has one."""
    marked = {at: found for at, cell in enumerate(cells) if (found := FRACTION.fullmatch(plain(cell)))}
    if not marked or options.notation == "decimal":
        return []
    finer = [at for at, found in marked.items() if len(found[3]) > 1]
    try:
        notation = notation_of([cells[at] for at in finer], "\n".join(marked[at][0] for at in finer), options)
    except CellError as error:
        raise CellError(finer[error.position], error.cause) from None
    result = list(cells)
    for at, found in marked.items():
        if cell_notation := notation if len(found[3]) > 1 else "eighths":
            # What does not fit its notation must not be read as thousands.
            result[at] = (
                Number(text)
                if (text := as_decimal(cells[at], cell_notation))
                else f"{cells[at]} in {cell_notation}"
            )
    return result
