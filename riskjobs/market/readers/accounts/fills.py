"""Which rows of a file of trades are fills, when each was made, and at what price and cost."""

import re
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.layouts.sections import counted
from riskjobs.market.readers.accounts.sides import names_a_kind
from riskjobs.market.readers.records import LocatedTable
from riskjobs.market.tables.dates import on_the_clock
from riskjobs.market.tables.grid import quoted
from riskjobs.market.tables.options import NONE, ReadOptions, setting
from riskjobs.market.tables.stamps import NO_OFFSET, split_date, time_of_day
from riskjobs.market.tables.words import WORDS, key, keys, words

_UNFILLED = re.compile("cancel|reject|expired|pending|working|^part")
_UNDONE = keys("busted void")
_CASH = keys(WORDS["sides"]["cash"])
_TRADED = keys("buy sell bought sold reinvest reinvestment trade")
_ZONES = {"UTC|GMT": "UTC", "E[DS]?T": "America/New_York", "CDT|CT": "America/Chicago"}


def only_fills(found: LocatedTable, options: ReadOptions) -> LocatedTable:
    """Leave out the movements of cash, and the orders of which nothing was filled."""
    table, filled, dropped = found.table, found.place("filled"), dict[int, str]()
    if filled is not None and options.named("quantity") not in (None, found.heading("filled")):
        found, filled = found.without("filled"), None
    counts = found.place("quantity") if filled is None else filled
    empty, unpriced = (
        {row for text, rows in table.groups(at or 0).items() if not text.strip("-0.,") for row in rows}
        for at in (counts, found.place("price"))
    )
    dropped |= dict.fromkeys(sorted(empty) if filled is not None else (), "unfilled")
    for at, name in enumerate(found.names):
        status = at in found.spare and bool({"status", "state"} & set(words(name)))
        for text, rows in table.groups(at).items() if status or names_a_kind(name) else ():
            cash = (
                _CASH.intersection(words(text)) and _TRADED.isdisjoint(words(text)) and len(words(text)) < 5
            )
            # A kind such as "Cash" may also be that of a trade's account, so it must lack a quantity too.
            sure = key(text) in _UNDONE or (cash and ("dividend" in key(text) or at == found.place("side")))
            other = len(text) > 3 and _TRADED.isdisjoint(words(text)) and not status
            dropped |= {
                row: text for row in rows if sure or (row in empty and (cash or (other and row in unpriced)))
            }
        if status:
            _refuse_part_fills(found, at, options)
    kept = table.only([row for row in range(len(table.body)) if row not in dropped]) if dropped else table
    said = [f"{sentence}." for sentence in counted(list(dropped.values()))]
    return replace(found, table=kept, notes=(*found.notes, *said))


def _refuse_part_fills(found: LocatedTable, status: int, options: ReadOptions) -> None:
    """Refuse an order that was cancelled or is still working, if it may have been filled in part."""
    table, name, filled = found.table, found.names[status], found.place("filled")
    whole = table.whole or table
    unfilled = {text: rows for text, rows in whole.groups(status).items() if _UNFILLED.search(key(text))}
    left = [row for text, rows in unfilled.items() if text not in table.groups(status) for row in rows]
    if filled is not None and key(name) in (key(column) for column, _ in options.where):
        for row in (row for row in left if re.search("[1-9]", whole.cells(filled)[row])):
            raise InputError(
                f"{whole.grid.place(whole.body[row])}: the order was filled in part, and `where` leaves it "
                f"out. Remove where.{name}, since orders with no fill are left out anyway"
            )
    elif filled is None and not options.named("quantity") and unfilled.keys() & table.groups(status):
        prices = [whole.cells(found.place("price") or 0)[row] for rows in unfilled.values() for row in rows]
        averaged = re.search("avg|average|fill|exec", key(found.heading("price"))) and re.search(
            "[1-9]", "".join(prices)
        )
        done = ",".join(text for text in table.groups(status) if text not in unfilled)
        sure = done and not averaged and not any("part" in key(text) for text in unfilled)
        raise InputError(
            f"{table.grid.source}: column {quoted(name)} has orders that were not filled in whole, and no "
            "column says how much of each was. Export one, and name it as columns.filled"
            + (f". If none was filled in part: {setting(f'where.{name}', done)}" if sure else "")
        )


def moments(found: LocatedTable, field: str, options: ReadOptions) -> list[datetime | None]:
    """When each fill was made, with its offset from UTC if that is known. None where the date is all."""
    table, place, clock = found.table, found.place(field) or 0, found.place("time")
    zone = next(
        (zone for mark, zone in _ZONES.items() if re.search(rf"\(({mark})\)", found.heading(field))), None
    )
    options = options.model_copy(update={"clock": options.clock or zone})
    dates = table.dates(place, options)
    if field == "date" and clock is not None and not dates.clock.any():
        cells = table.cells(clock)
        if any(map(split_date, cells)):
            # Beside a stamp of another day, the date is already the trading day.
            written = table.dates(clock, options.model_copy(update={"clock": None, "timezone": None})).days
            stamps = table.dates(clock, options)
            dates = replace(stamps, days=np.where(written == dates.days, stamps.days, np.datetime64("NaT")))
        elif options.named("time") or "trade" not in words(found.heading(field)):
            times = np.array([time_of_day(text, True) or 0 for text in cells])
            dates = on_the_clock(replace(dates, clock=times), options)
    if options.timezone and ((dates.clock > 0) & (dates.offsets == NO_OFFSET)).any():
        raise InputError(
            f"{table.grid.source}: its times have no offset, so timezone cannot move them. Say which zone "
            f"they are in: {setting('clock', 'ZONE')}. If they are the market's own, remove timezone"
        )
    local = dates.days.astype("datetime64[us]") + dates.clock.astype("timedelta64[us]")
    zones = {each: timezone(timedelta(seconds=each)) for each in {*dates.offsets.tolist()} - {NO_OFFSET}}
    pairs = zip(
        local.tolist() if dates.clock.any() else [None] * len(local), dates.offsets.tolist(), strict=True
    )
    return [moment and moment.replace(tzinfo=zones.get(offset)) for moment, offset in pairs]


def true_prices(found: LocatedTable, frame: pd.DataFrame, options: ReadOptions) -> list[Decimal | None]:
    """Return the fills' prices.

    Some brokers sign a price as its cash went, so that a purchase's is negative.
    """
    prices = list(frame["price"])
    signs = {
        (price < 0, quantity < 0)
        for price, quantity in zip(prices, frame["quantity"], strict=True)
        if price and quantity
    }
    if options.price_sign is None and any(below for below, _ in signs):
        paid = [
            at for at in found.spare if {"value", "amount", "total", "proceeds"} & set(words(found.names[at]))
        ]
        with_cash = signs == {(True, False)} and any(found.table.cells(at)[0][:1] in "-(" for at in paid)
        if with_cash or signs in ({(True, False), (False, True)}, {(True, True), (False, False)}):
            fix = f'If so: {setting("price_sign", "cash")} (or "own" if not)'
            raise found.refusal(found.place("price") or 0, f"is negative on one side, as cash is. {fix}")
    return [price and abs(price) for price in prices] if options.price_sign == "cash" else prices


def costs(frame: pd.DataFrame) -> list[Decimal]:
    """Each row's commission and fee. Most are costs, with whichever sign the file writes those."""
    total = [Decimal(0)] * len(frame)
    for charges in (frame[field] for field in ("commission", "fee") if field in frame):
        sign = -1 if sum(1 if charge > 0 else -1 for charge in charges if charge) < 0 else 1
        total = [cost + sign * (charge or 0) for cost, charge in zip(total, charges, strict=True)]
    return total


def with_round_trips(found: LocatedTable) -> LocatedTable:
    """Find the columns of round trips.

    A row with the date and the price of an exit is two fills. One without the other is refused.
    """
    dated, priced = (found.place(field) is not None for field in ("exit_date", "exit_price"))
    if dated == priced or (priced and "exit" not in words(found.heading("exit_price"))):
        return found if dated else found.without("exit_price")  # a closing price alone is the day's
    given, lacking = ("exit_date", "exit_price") if dated else ("exit_price", "exit_date")
    fix = f"If so: {setting(f'columns.{lacking}', 'NAME')}. If not: {setting(f'columns.{given}', NONE)}"
    raise found.refusal(found.place(given) or 0, f"suggests that the rows are round trips. {fix}")


def both_legs(frame: pd.DataFrame) -> pd.DataFrame:
    """Each round trip's entry, and its exit if it has one, which bears the costs."""
    closed = frame["exit_price"].notna()
    exits = frame[closed].assign(
        date=frame["exit_date"],
        time=frame["exit_time"],
        price=frame["exit_price"],
        quantity=[-quantity for quantity in frame["quantity"][closed]],
        reference=[reference and f"{reference} exit" for reference in frame["reference"][closed]],
    )
    entries = frame.assign(commission=frame["commission"].mask(closed, Decimal(0)))
    return pd.concat([entries, exits[: closed.sum()]]).sort_index(kind="stable")
