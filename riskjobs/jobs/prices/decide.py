"""Record a person's decision on one price, and screen the instrument again with it."""

import math
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from riskjobs.errors import InputError, suggestion
from riskjobs.jobs.prices.history import (
    PriceHistory,
    decision_rows,
    merge_together,
    price_books,
    screening_rows,
)
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.quality.decisions import Action, Decision, figure
from riskjobs.market.quality.moves import move_between
from riskjobs.market.quality.screening import Finding


@dataclass(frozen=True)
class Decided:
    """`holds` are the sentences on whatever still holds the instrument."""

    decision: Decision
    holds: tuple[str, ...]


def decide(
    workspace: Workspace,
    name: str,
    day: date,
    action: Action,
    reason: str,
    by: str,
    value: float | None = None,
) -> Decided:
    """`value` is the right price for `correct`, and the factor on earlier prices for `adjust`."""
    instruments = workspace.settings.instruments
    if name not in instruments:
        hint = suggestion(name, instruments)
        raise InputError(f'no instrument is named "{name}"; {hint}')
    if not reason.strip() or not by.strip():
        raise InputError(
            "a decision needs a reason and a name, which the report shows; give --reason and --by"
        )
    with workspace.store.writing("decision", workspace.settings.as_json()) as store:
        (book,) = price_books(store, {name: instruments[name]})
        decision = _decision(book, day, action, value, " ".join(reason.split()), " ".join(by.split()))
        standing = next((earlier for earlier in book.decisions if earlier.date == day), None)
        if standing is None or replace(standing, decided_at=None) != decision:
            store.merge(decision_rows(name, [decision]))
            (book,) = price_books(store, {name: instruments[name]})
        screened = book.screened()
        found = store.read("prices/findings", instruments=[name])
        faults = [
            Finding(None, "load", row.severity, row.message)
            for row in found.itertuples()
            if row.kind == "load"
        ]
        merge_together(store, screening_rows(book, screened, faults))
    return Decided(decision, tuple(found.message for found in screened.findings if found.severity == "hold"))


def _decision(
    book: PriceHistory, day: date, action: Action, value: float | None, reason: str, by: str
) -> Decision:
    quotes, moment, kind = book.quotes(), pd.Timestamp(day), book.feed.returns
    if moment not in quotes.index:
        if quotes.empty:
            raise InputError(f"{book.name} has no prices yet; `riskjobs run` loads them")
        nearest = quotes.index[quotes.index.get_indexer([moment], "nearest")[0]]
        raise InputError(f"{book.name} has no price on {day}; the nearest is on {nearest:%Y-%m-%d}")
    loaded, held_on = float(quotes.at[moment, "price"]), book.screened().held_on
    if action in ("adjust", "splice") and held_on is not None and held_on < day:
        raise InputError(f"{book.name} is held at {held_on}; decide on that price first")
    standing = next((d for d in book.decisions if d.date == day and d.is_about(loaded)), None)
    corrected = standing.corrected if standing and standing.action != "reject" else None
    if action == "correct":
        corrected = value
    elif action == "reject":
        # To reject a held revision is to keep the price that was accepted before it.
        earlier = book.accepted["price"].get(moment) if held_on == day else None
        corrected = None if earlier is None or earlier == loaded else float(earlier)
        if standing and standing.action == "reject":
            corrected = standing.corrected
    price = loaded if corrected is None else corrected
    if value is not None and not (math.isfinite(value) and (value > 0 or action == "correct")):
        raise InputError(f"{value} is not a usable {'price' if action == 'correct' else 'factor'}")
    if price <= 0 and kind == "log" and action != "reject":
        raise InputError(
            f"{book.name} uses log returns, which cannot take the price {figure(price)}. Reject or "
            'correct it, or set returns = "difference"'
        )
    move = move_between(_previous(book, quotes, moment), price, kind)
    if math.isnan(move) and action in ("adjust", "splice"):
        raise InputError(f"{book.name} has no price before {day}, so there is no move to {action}")
    factor = value if action == "adjust" else None
    return Decision(
        day, action, loaded, None if math.isnan(move) else move, reason, by, None, corrected, factor
    )


def _previous(book: PriceHistory, quotes: pd.DataFrame, moment: pd.Timestamp) -> float:
    earlier = book.accepted[book.accepted.index < moment]
    if earlier.empty:
        return math.nan
    if "contract" in quotes and earlier["contract"].iloc[-1] != quotes.at[moment, "contract"]:
        since = quotes[
            (quotes.index > earlier.index[-1]) & (quotes["contract"] == quotes.at[moment, "contract"])
        ]
        return float(since["previous"].iloc[0])
    return float(earlier["price"].iloc[-1])
