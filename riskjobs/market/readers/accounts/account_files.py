"""Files of positions, trades, collateral and cash, as signed rows."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal
from typing import Literal

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.layouts.rules import Rules
from riskjobs.market.layouts.sections import IN_TITLE, NoRowsError, known_table
from riskjobs.market.readers.accounts import fills
from riskjobs.market.readers.accounts.collateral import held_amounts, one_total
from riskjobs.market.readers.accounts.column_names import COLUMNS, DATE
from riskjobs.market.readers.accounts.contracts import contract_names, with_rights
from riskjobs.market.readers.accounts.quantities import netted, refuse_rivals
from riskjobs.market.readers.accounts.sides import side_signs, with_sides
from riskjobs.market.readers.records import Faults, LocatedTable, Records, locate
from riskjobs.market.readers.rows import AbsentSeriesError
from riskjobs.market.readers.titles import evident_date
from riskjobs.market.tables.formats import idle_timezone, naming_encoding
from riskjobs.market.tables.grid import listed, quoted
from riskjobs.market.tables.options import GUESS, NONE, ReadOptions, check_fields, setting
from riskjobs.market.tables.stamps import split_date
from riskjobs.market.tables.words import key, names_an_expiry, plain

AccountFileKind = Literal["positions", "trades", "collateral", "cash"]

_RESULTS = {
    kind: ["date", "account", *fields.split()]
    for kind, fields in (
        ("positions", "contract quantity trade_price"),
        ("trades", "contract quantity price reference commission currency time"),
        ("collateral", "amount currency closing"),
        ("cash", "amount currency kind reference"),
    )
}
_ZERO = Decimal(0)
_OPTIONAL = ("date", "trade_price", "currency", "reference", "commission", "closing", "kind", "time")


@naming_encoding
def parse_account_file(
    content: bytes, source: str, kind: AccountFileKind, options: ReadOptions = GUESS, *, collect: bool = False
) -> Records:
    """Read the rows by line. A header alone gives none.

    Quantities are negative for shorts and sales. A position has a `trade_price` only if it was traded on its
    date, and `currency` is None where the file gives none. A `commission` is positive if it is a cost.
    A fill has a `time` unless its date is its trading day. A balance is `closing` if it is the day's last.
    Where longs and shorts were netted, `matched` says how many of each cancelled.
    """
    fields = [column.name for column in COLUMNS[kind]]
    check_fields(options, source, kind, fields, "column", "symbol", "symbol_column", "expiry", "sundays")
    signed_field = "amount" if "amount" in fields else "quantity"
    if set(options.negate) - {signed_field}:
        raise InputError(f'{source}: in a file of {kind}, negate can only name "{signed_field}"')
    nothing, asked = pd.DataFrame(columns=_RESULTS[kind], index=pd.Index([], name="line")), options
    try:
        grid, rules, options = known_table(content, source, kind, options) or (None, Rules(), options)
        check_fields(options, source, kind, fields)
        if grid and not any(map(any, grid.rows[(grid.header or 0) + 1 :])):
            return Records(nothing, (f"{source} is {grid.described}.",))
        found = locate(
            grid or content, source, COLUMNS[kind], options, lambda has: _lacking(kind, has), empty=True
        )
    except AbsentSeriesError as absence:
        if kind not in ("trades", "cash") and not isinstance(absence, NoRowsError):
            raise
        return Records(nothing, (f"{absence}.",))
    if kind == "trades" and found.table.body:
        found = fills.with_round_trips(fills.only_fills(found, options))
    if not found.table.body:
        return Records(nothing, found.notes)
    if kind != "collateral":
        _refuse_levels(found)
    session = found.place("trading_day") is not None and not options.named("date")
    found = _dated(with_rights(found, options), kind, options)
    if (found.place("long") is None) != (found.place("short") is None):
        found = found.without("long", "short")  # one alone is no quantity, though it may yet be a side
    frame, faults = found.read(options)
    for field, unit in ((field, unit) for field, unit in rules.units.items() if field in frame):
        frame[field] = [value and value * Decimal(str(unit)) for value in frame[field]]
    if signed_field == "amount":
        frame, notes = held_amounts(found, frame, faults, options, rules)
    else:
        frame, notes = _holdings(found, frame, faults, kind, options)
    if options.negate:
        frame[signed_field] = [value and value.copy_negate() for value in frame[signed_field]]
    if kind == "trades":
        frame = _fills(found, frame, faults, options, session)
    if asked.timezone and not any(frame.get("time", ())) and not _is_moved(found, options):
        found.idle["timezone"] = idle_timezone(source)
    lots = options.add_rows or "trade_date" in frame or "open_price" in frame
    frame = frame.assign(**dict.fromkeys(set(_RESULTS[kind]) - set(frame)))
    records = found.records(frame, faults, collect, _described(found), *notes)
    frame = fills.both_legs(records.frame) if "exit_price" in frame else records.frame
    frame = _net_positions(frame, lots) if kind == "positions" else frame
    columns = _RESULTS[kind] + ["matched"] * any(frame.get("matched", ()))
    return replace(records, frame=(one_total(frame, source) if kind == "collateral" else frame)[columns])


def _refuse_levels(found: LocatedTable) -> None:
    """Refuse a file that has several levels of detail.

    Interactive Brokers may list a position or a trade both whole and in parts, which would count twice.
    """
    for at in (at for at in found.spare if key(found.names[at]) in ("levelofdetail", "datadiscriminator")):
        if len(levels := list(found.table.groups(at))) > 1:
            raise found.refusal(
                at, f"has {listed(levels)}. Keep one: {setting(f'where.{found.names[at]}', 'VALUE')}"
            )


def _is_moved(found: LocatedTable, options: ReadOptions) -> bool:
    return "moved to" in found.table.dates(found.place("date") or 0, options).described


def _fills(
    found: LocatedTable, frame: pd.DataFrame, faults: Faults, options: ReadOptions, session: bool
) -> pd.DataFrame:
    frame = frame.assign(
        price=fills.true_prices(found, frame, options), commission=fills.costs(frame), time=None
    )
    for date, time in (("date", "time"), ("exit_date", "exit_time")):
        if date in frame and not (session and "exit_date" not in frame):
            frame[time] = pd.Series(times := fills.moments(found, date, options), frame.index, object)
            if not any(times):
                continue
            days = [moment.date() if moment else day for moment, day in zip(times, frame[date], strict=True)]
            frame[date] = pd.to_datetime(days).as_unit("us")
    if "exit_date" in frame:
        if "sell" in key(found.heading("exit_price")) and any((n or 0) < 0 for n in frame["quantity"]):
            cause = "is a short's entry and not its exit. Export the fills, or the round trips without sides"
            raise found.refusal(found.place("exit_price") or 0, cause)
        for at in (frame["exit_date"].isna() != frame["exit_price"].isna()).to_numpy().nonzero()[0].tolist():
            faults.setdefault(at, "the exit has a date or a price, but not both")
    return frame


def parse_orders(content: bytes, source: str, options: ReadOptions = GUESS) -> pd.DataFrame:
    """Trades that are only proposed, by line. They need no date, and their `price` may be None."""
    columns = [
        replace(column, blanks=True) if column.name == "price" else column
        for column in COLUMNS["trades"]
        if column.kind != "date" and column.name not in (*_OPTIONAL, "fee", "filled", "exit_price")
    ]
    found = locate(content, source, columns, options, lambda has: _lacking("positions", has), empty=True)
    found = with_rights(found, options)
    frame, faults = found.read(options)
    if found.table.body:
        frame, _ = _holdings(found, frame, faults, "trades", options)
    wanted = _RESULTS["trades"][1:5]
    return found.records(frame.assign(**dict.fromkeys(set(wanted) - set(frame)))[wanted], faults, False).frame


def _net_positions(frame: pd.DataFrame, lots: bool) -> pd.DataFrame:
    """Add up a contract's open lots, or its one long and one short row. Other repeats may be mistakes."""
    carried, holding = frame[frame["trade_price"].isna()], ["date", "account", "contract"]
    parts = defaultdict(list)
    for row in carried[carried.duplicated(holding, keep=False)].itertuples():
        parts[row.date, row.account, row.contract].append((row.Index, row.quantity))
    totals, spent = {}, list[int]()
    matched = dict(zip(frame.index, frame.get("matched", [_ZERO] * len(frame)), strict=True))
    for rows in parts.values():
        lines, quantities = zip(*rows, strict=True)
        if lots or (len(rows) == 2 and quantities[0] * quantities[1] < 0):
            totals[lines[0]] = sum(quantities)
            both = (sum(map(abs, quantities)) - abs(sum(quantities))) / 2
            matched[lines[0]] = both + sum(matched[line] for line in lines)
            spent += lines[1:]
    if not totals:
        return frame
    net = frame.assign(matched=list(matched.values())).drop(index=spent)
    return net.assign(quantity=[totals.get(line, quantity) for line, quantity in net["quantity"].items()])


def _lacking(kind: AccountFileKind, has: Collection[str]) -> list[str]:
    present = {*has, "quantity"} if {"long", "short"} <= set(has) or "filled" in has else set(has)
    return [name for name in _RESULTS[kind] if name not in (*present, *_OPTIONAL)]


def _described(found: LocatedTable) -> str:
    named = [
        (column.name.replace("_", " "), found.names[at])
        for column, at in found.places.items()
        if at < len(found.names)
    ]
    pairs = (
        f"{field} {'in the title' if name.endswith(IN_TITLE) else quoted(name)}" for field, name in named
    )
    return f"The columns are: {', '.join(pairs)}."


def _dated(found: LocatedTable, kind: AccountFileKind, options: ReadOptions) -> LocatedTable:
    """Settle which date is the row's own, and which a lot's."""
    table, source = found.table, found.table.grid.source
    day, traded = found.place("date"), found.place("trade_date")
    if kind == "trades":
        stated = options.named("date") or day in table.constants
        trips = found.place("exit_date") is not None
        order = ["date"] * bool(stated) + ["trading_day"] * (not trips) + ["trade_date", "date", "time"]
        day = next((at for field in order if (at := found.place(field)) is not None), None)
        found = found.without("date", "trade_date", "trading_day", *["time"] * (day == found.place("time")))
        found, traded = replace(found, places=({} if day is None else {DATE: day}) | found.places), None
    if day is not None:
        return found
    others = found.without("trade_date").places
    evident = evident_date(table.grid, table.header or 0)
    if traded is not None and options.named("trade_date") is None:
        priced = found.place("trade_price") is not None or found.place("open_price") is not None
        if len(table.groups(traded)) > 1 and (evident or (priced and _all_priced(found))):
            fix = setting(f"from_{evident[1]}", "{date}") if evident else setting("fixed.date", "YYYY-MM-DD")
            raise InputError(
                f"{source}: its only dates are in {quoted(found.names[traded])}, and they differ. If the "
                f"rows are open lots, say which day they are held on: {fix}. If each row is held on its "
                f"own date: {setting('columns.date', found.names[traded])}"
            )
        if not (evident and priced):
            return replace(found, places={DATE: traded} | others)
    if evident is None:
        dated = [found.names[at] for at in found.spare if split_date(table.cells(at)[0])]
        dated = [name for name in dated if not names_an_expiry(name)]
        raise InputError(
            f'{source}: there is no column "date" among {listed(found.names, 45)}, and no date in its title '
            f"or name. Name the column: {setting('columns.date', dated[0] if len(dated) == 1 else 'NAME')}"
        )
    return found.dated(DATE)


def _all_priced(found: LocatedTable) -> bool:
    places = [at for field in ("trade_price", "open_price") if (at := found.place(field)) is not None]
    return any(all(map(plain, found.table.cells(at))) for at in places)


def _holdings(
    found: LocatedTable, frame: pd.DataFrame, faults: Faults, kind: AccountFileKind, options: ReadOptions
) -> tuple[pd.DataFrame, list[str]]:
    if "filled" in frame:
        ordered = frame.get("quantity", frame["filled"])
        done = [-abs(n) if n and (q or 0) < 0 else n for n, q in zip(frame["filled"], ordered, strict=True)]
        frame, options = frame.assign(quantity=done), options.naming(quantity=found.heading("filled"))
    quantities, notes = netted(found, frame, faults, options)
    if notes and kind == "positions":
        pairs = zip(frame["long"], frame["short"], strict=True)
        frame = frame.assign(matched=[min(abs(long or _ZERO), abs(short or _ZERO)) for long, short in pairs])
    signed = bool(notes) or any(quantity is not None and quantity < 0 for quantity in quantities)
    if not notes and (sides := side_signs(found, options, signed, kind == "trades")):
        quantities, notes = with_sides(found, quantities, faults, sides)
    if kind == "trades" and not signed and found.heading("side") and not notes:
        faults |= dict.fromkeys(range(len(frame)), "side is missing") | faults
    refuse_rivals(found, quantities, options, kind == "trades")
    if not notes:
        spare = [found.names[at] for at in found.spare if found.names[at].strip()]
        notes = [
            f"No column gives a side{f' ({listed(spare)} not read)' * bool(spare)}: shorts are negative."
        ]
    frame = frame.assign(quantity=quantities, contract=contract_names(found, frame, faults, options))
    if kind == "positions":
        frame, said = _carried(found, frame, faults, options)
        notes += said
    return frame, notes


def _carried(
    found: LocatedTable, frame: pd.DataFrame, faults: Faults, options: ReadOptions
) -> tuple[pd.DataFrame, list[str]]:
    """Find the lots that were carried from an earlier day.

    A lot of an earlier trade date has been settled since, so its trade price no longer counts.
    """
    if "trade_date" not in frame:
        if "trade_price" in frame and options.named("trade_date") != NONE:
            _refuse_earlier_dates(found, frame, options)
        return frame, []
    for at in (frame["trade_date"] > frame["date"]).to_numpy().nonzero()[0].tolist():
        faults.setdefault(at, "the trade date is after the position's date")
    prices = next((frame[field] for field in ("trade_price", "open_price") if field in frame), None)
    if prices is None:
        return frame, []
    # Beside a blank trade date, only a column that is named the trade price says that the trade is the day's.
    new = (frame["trade_date"] == frame["date"]) | (frame["trade_date"].isna() & ("trade_price" in frame))
    kept = [price if fresh else None for price, fresh in zip(prices, new, strict=True)]
    return frame.assign(trade_price=kept), [
        f"Lots of an earlier trade date, which are carried: {(~new).sum():,}."
    ]


def _refuse_earlier_dates(found: LocatedTable, frame: pd.DataFrame, options: ReadOptions) -> None:
    for at in found.spare:
        if any(map(split_date, found.table.groups(at))) and not names_an_expiry(found.names[at]):
            days = found.table.dates(at, options).days
            if (days < frame["date"].to_numpy()).any() and not (days > frame["date"].to_numpy()).any():
                cause = "has dates before the positions' own, which may be when each lot was traded"
                raise found.refusal(at, cause, "trade_date")
