"""Choose the column that has the quantity, where several could."""

from collections.abc import Sequence
from decimal import Decimal

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.readers.records import Faults, LocatedTable
from riskjobs.market.tables.grid import quoted
from riskjobs.market.tables.options import NONE, ReadOptions, setting
from riskjobs.market.tables.words import keys, words

_COUNTS = keys("qty quantity position pos lots contracts volume size")
_FILLED = keys("filled fill executed exec done")
_HELD = keys("closing ending end net current eod")
_NOT_COUNTS = keys("price px value amount id")


def netted(
    found: LocatedTable, frame: pd.DataFrame, faults: Faults, options: ReadOptions
) -> tuple[list[Decimal | None], list[str]]:
    """The quantities, and a sentence if they come from a column of longs and one of shorts."""
    given = list(frame["quantity"]) if "quantity" in frame else None
    # Beside a net position, purchases and sales are only the day's.
    flows = {"buy", "bought"} & set(words(found.heading("long"))) and "net" in words(
        found.heading("quantity")
    )
    if "long" in frame and "short" in frame and (given is None or not (options.named("quantity") or flows)):
        pairs = [
            (long or Decimal(0), abs(short or Decimal(0)))
            for long, short in zip(frame["long"], frame["short"], strict=True)
        ]
        net: list[Decimal | None] = [long - short for long, short in pairs]
        if given is None or given in (
            net,
            [long + short for long, short in pairs],
            [abs(n or 0) for n in net],
        ):
            for at, (long, short) in enumerate(zip(frame["long"], frame["short"], strict=True)):
                if long is None and short is None:
                    faults.setdefault(at, "quantity is missing")
                elif long is not None and long < 0:
                    faults.setdefault(at, f"the long quantity {long} is negative")
            return net, ["The quantity is the long column less the short."]
        name = found.heading("quantity")
        if "net" not in words(name) and all(quantity is None or quantity >= 0 for quantity in given):
            raise InputError(
                f"{found.table.grid.source}: column {quoted(name)} does not agree with the columns of longs "
                f"and shorts. Name the one with the net quantity, {setting('columns.quantity', 'NAME')}, or "
                f"give "
                f'"{NONE}" there to take longs less shorts'
            )
    return given or [], []


def refuse_rivals(
    found: LocatedTable, quantities: Sequence[Decimal | None], options: ReadOptions, trades: bool
) -> None:
    """Refuse a file in which a column that is not read is likelier to be the quantity."""
    if options.named("quantity") is not None:
        return
    bought = found.place("long") if found.place("quantity") is None else None
    by_flows = not trades and bought is not None and bool({"buy", "bought"} & set(words(found.names[bought])))
    unsigned = not options.negate and all(quantity is None or quantity >= 0 for quantity in quantities)
    for at in found.spare:
        name = set(words(found.names[at]))
        if name & _NOT_COUNTS:
            continue
        if trades and name & _FILLED and (name & _COUNTS or name == {"filled"}):
            cause = "may be what was filled of each order"
        elif by_flows and name & _HELD and (name & _COUNTS or len(name) == 1):
            cause = "may be what is held, and the purchases and sales only the day's"
        elif unsigned and any(text.startswith(("-", "(")) for text in found.table.groups(at)):
            cause = ""
        else:
            continue
        figures = _figures(found, at, options)
        sizes = [abs(figure or 0) for figure in figures] == [abs(quantity or 0) for quantity in quantities]
        if cause and (set(figures) <= {None} or figures == list(quantities) or (trades and sizes)):
            continue
        if cause or (sizes and any(figure and figure < 0 for figure in figures)):
            quantity_column = found.place("quantity")
            raise InputError(
                f"{found.table.grid.source}: column {quoted(found.names[at])} "
                f"{cause or 'has the quantities with signs'}. If it is the quantity: "
                f"{setting('columns.quantity', found.names[at])}. If it is not, give "
                f"{quoted(NONE if quantity_column is None else found.names[quantity_column])} there"
            )


def _figures(found: LocatedTable, at: int, options: ReadOptions) -> list[Decimal | None]:
    try:
        return [Decimal(text) if text else None for text in found.table.numbers(at, options).texts]
    except InputError:
        return []
