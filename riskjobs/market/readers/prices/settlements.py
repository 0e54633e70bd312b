"""The settlements of one product's futures, from a day's file, a contract's file or a long file."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.futures.expiry_rules import with_holidays, with_moved_expiries
from riskjobs.market.readers.dated_rows import Layout
from riskjobs.market.readers.expiries import LAST_ROW, by_last_rows, with_distinct_names
from riskjobs.market.readers.prices.bars import BARS
from riskjobs.market.readers.prices.columns import distinct_name, price_column
from riskjobs.market.readers.prices.finding import find_layout
from riskjobs.market.readers.prices.products import choose_product, row_contracts
from riskjobs.market.readers.prices.quotes import Quotes, priced_rows, row_bars
from riskjobs.market.readers.prices.series import ChosenRows
from riskjobs.market.readers.records import Records
from riskjobs.market.readers.rows import AbsentSeriesError
from riskjobs.market.readers.table import Table
from riskjobs.market.tables.formats import file_bytes, naming_encoding
from riskjobs.market.tables.options import GUESS, ReadOptions, check_fields, setting
from riskjobs.market.tables.words import Role, key, role

_FIELDS = ("date", "settle", "price", "symbol", "contract", "expiry", *BARS)
_SETTLEMENTS = ("settle", "settlement", "settlementprice", "settleprice", "sttlmpric", key("قیمت تسویه"))
_NEAR = 0.02
# An exchange may move an expiry by some days, and a code with a one-digit year comes round after ten.
_LONGEST_MOVE, _YEARS_APART = np.timedelta64(14, "D"), np.timedelta64(5 * 365, "D")


def read_settlements(path: Path, options: ReadOptions = GUESS) -> Records:
    """Read the columns date, contract, expiry and settle, and any bars."""
    return parse_settlements(file_bytes(path), path.name, options)


def parse_settlements(content: bytes, source: str, options: ReadOptions = GUESS) -> Records:
    quotes = settlement_quotes(content, source, options)
    if quotes.idle:
        raise InputError(next(iter(quotes.idle.values())))
    rows = pd.DataFrame(quotes.columns).astype({"date": "datetime64[us]", "expiry": "datetime64[us]"})
    rows = with_holidays(with_moved_expiries(with_distinct_names(rows)), [options.expiry], None)
    if not quotes.expiries_known:
        rows = rows.assign(expiry=by_last_rows(rows))
    return Records(rows.reset_index(drop=True), quotes.notes)


@naming_encoding
def settlement_quotes(content: bytes, source: str, options: ReadOptions) -> Quotes:
    """The rows in the file's order. Expiries that are not known are the ends of the contracts' months."""
    check_fields(options, source, "futures", _FIELDS, "long", "short", "negate")
    layout = find_layout(content, source, options)
    choice, places = choose_product(layout, options)
    column = _settlement_column(layout, choice, [c for c in places if c is not None], options)
    table = choice.table
    rows = priced_rows(layout, table, column, options)
    days, values = rows.dates.days[rows.kept], rows.values[rows.kept]
    contracts, expiries, known, said = row_contracts(
        layout, table.only(rows.kept.tolist()), places, days, options
    )
    if options.named("date") is None and len(set(contracts)) == len(days) > 1 and days.min() < days.max():
        # With one row for each contract, the date that they share is the day's and any other is their own.
        for shared in (
            c for c in layout.date_columns if len(layout.table.groups(c)) == 1 and c not in places
        ):
            if table.dates(shared, options).days[0] <= days.min():
                return settlement_quotes(
                    content, source, options.model_copy(update={"date_column": str(shared + 1)})
                )
    notes = [*rows.notes, *choice.notes, *said]
    lines = [table.grid.lines[table.body[position]] for position in rows.kept]
    kept = _distinct(source, lines, days, contracts, expiries, values)
    if not values.all():
        traded = [at for at in kept if values[at]]
        notes.append(f"Left out for being listed at zero: {len(kept) - len(traded):,} rows.")
        if not (kept := traded):
            raise AbsentSeriesError(f"{source}: every settlement in column {layout.shown(column)} is zero")
    bars, beside = row_bars(layout, table, column, options, rows.kept[kept])
    days, contracts = days[kept], contracts[kept]
    columns = {"date": days, "contract": contracts, "expiry": expiries[kept], "settle": values[kept], **bars}
    span = f"from {days.min()} to {days.max()}"
    count = f"Settlements read: {len(days):,} of {len(set(contracts)):,} contracts, {span}."
    quotes = Quotes(columns, (*notes, *beside, count), rows.idle, rows.sundays)
    return quotes if known and options.expiry != LAST_ROW else replace(quotes, expiries_known=False)


def _settlement_column(layout: Layout, choice: ChosenRows, taken: list[int], options: ReadOptions) -> int:
    names = [*choice.names, *filter(None, map(options.named, ("settle", "price")))]
    headed = layout.table.kept(
        "settlements", lambda: [c for c in range(len(layout.labels)) if key(layout.name(c)) in _SETTLEMENTS]
    )
    if not names and len(headed) == 1:
        return headed[0]
    column = price_column(layout, choice.table, names, taken, options)
    if not names:
        _refuse_other_settlement(layout, choice.table, column, options)
    return column


def _refuse_other_settlement(layout: Layout, table: Table, column: int, options: ReadOptions) -> None:
    """Refuse a last trade or a close where a column of similar prices may be the settlement."""

    def rivals() -> list[int]:
        roles = {at: role(names[0])[0] for at, names in layout.meanings.items() if names}
        chosen_role = roles.get(column, Role.SETTLEMENT)
        ambiguous = {Role.CLOSE: {Role.SETTLEMENT}, Role.LAST: {Role.SETTLEMENT, Role.CLOSE, Role.UNKNOWN}}
        return sorted(
            (at for at in roles if roles[at] in ambiguous.get(chosen_role, ())), key=roles.__getitem__
        )

    def figures(at: int) -> np.ndarray:
        return np.array([float(text or "nan") for text in table.numbers(at, options, fractions=True).texts])

    for other in layout.table.kept(("rivals", column), rivals):
        try:
            ours, theirs = figures(column), figures(other)
        except InputError:
            continue
        both = (ours > 0) & (theirs > 0)
        if both.any() and 0 < np.mean(np.abs(np.log(theirs[both] / ours[both]))) < _NEAR:
            named = role(layout.name(other))[0] is Role.SETTLEMENT
            raise InputError(
                f"{table.grid.source}: column {layout.shown(other)} may be the settlement price, and not "
                f"{layout.shown(column)}. Name the one that is: "
                f"{setting('columns.settle', distinct_name(layout, other) if named else 'NAME')}"
            )


def _distinct(
    source: str,
    lines: list[int],
    days: np.ndarray,
    contracts: np.ndarray,
    expiries: np.ndarray,
    values: np.ndarray,
) -> list[int]:
    """The positions of the rows that repeat no earlier one. Rows that contradict each other are refused."""
    first: dict[tuple[str, object], int] = {}
    opening, terms = dict[str, int](), expiries.tolist()
    for at, (contract, day) in enumerate(zip(contracts, days.tolist(), strict=True)):
        twin, oldest = first.setdefault((contract, day), at), opening.setdefault(contract, at)
        if twin == at and terms[oldest] == terms[at]:
            continue
        for other, field, clash in (
            (twin, "settle", values[twin] != values[at]),
            (twin, "expiry", expiries[twin] != expiries[at]),
            (oldest, "expiry", _LONGEST_MOVE < abs(expiries[oldest] - expiries[at]) < _YEARS_APART),
        ):
            if clash:
                raise InputError(
                    f'{source} lines {lines[other]} and {lines[at]} give {contract} two values of "{field}". '
                    "Remove or fix the wrong row, or keep the rows of one product with `where`"
                )
    return list(first.values())
