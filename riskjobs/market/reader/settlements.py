"""The settlements of a product's futures contracts."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from riskjobs.errors import InputError
from riskjobs.market.reader.formats import file_bytes
from riskjobs.market.reader.options import GUESS, ReadOptions
from riskjobs.market.reader.records import Column, Records, parse_records


def read_settlements(path: Path, options: ReadOptions = GUESS) -> Records:
    """Read the columns date, contract, expiry and settle."""
    return parse_settlements(file_bytes(path), path.name, options)


def parse_settlements(content: bytes, source: str, options: ReadOptions = GUESS) -> Records:
    prices = ("settlement", "settlement price", "settle price", "قیمت تسویه", "close", "price")
    columns = (
        Column("date", "date", aliases=("trade date",)),
        Column(options.symbol_column or "contract", "text", aliases=("symbol", "ticker", "قرارداد", "نماد")),
        Column(
            "expiry",
            "date",
            aliases=("expiry date", "expiration", "expiration date", "maturity", "سررسید", "تاریخ سررسید"),
        ),
        Column(options.column or "settle", "float", blanks=True, aliases=() if options.column else prices),
    )
    found = parse_records(content, source, columns, options)
    rows = found.frame.set_axis(["date", "contract", "expiry", "settle"], axis=1).dropna().drop_duplicates()
    if rows.empty or np.isinf(rows["settle"]).any():
        raise InputError(f"{source}: the settlements are missing or infinite")
    for keys, what in ((["contract", "date"], "settle"), (["contract"], "expiry")):
        distinct = rows.drop_duplicates([*keys, what])
        clashing = distinct[distinct.duplicated(keys, keep=False)].sort_values(keys, kind="stable")
        if len(clashing):
            raise InputError(
                f"{source} lines {clashing.index[0]} and {clashing.index[1]} give "
                f'{clashing["contract"].iloc[0]} two values of "{what}". Remove or mend the wrong row'
            )
    return replace(found, frame=rows)
