"""Set each contract's margins from the stored forecasts, within the night's transaction."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import product
from typing import NamedTuple

import pandas as pd

from riskjobs.jobs.margins.days import Span
from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.jobs.night.subjects import instrument_models
from riskjobs.margin.contracts.change import split_change
from riskjobs.margin.contracts.days import Close, Evidence, Forecast
from riskjobs.margin.contracts.ladder import Margin, set_margin
from riskjobs.margin.contracts.long_view import LongView
from riskjobs.margin.contracts.policy import POSITION_SIDES, PositionSide
from riskjobs.margin.contracts.table import Row, as_row, from_row, records
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import exactly
from riskjobs.models.series import ReturnSeries
from riskjobs.settings.margins import margin_terms
from riskjobs.store.access import Reader, Writer
from riskjobs.store.rows import Rows

# Rows are written a batch of instruments at a time, to bound the memory of a long backfill.
_BATCH_DAYS = 25_000


@dataclass(frozen=True)
class _Work:
    """One instrument's contracts, the closes to set their margins on, and the stored rows that stand."""

    contracts: list[Terms]
    closes: list[Close]
    kept: list[Row]
    touched: set[date]


class _Step(NamedTuple):
    terms: Terms
    before: Margin | None
    margin: Margin


def set_margins(store: Writer, state: MarketState, restate_from: date | None) -> None:
    batch: list[_Work] = []
    for work in _works(store, state, restate_from):
        batch.append(work)
        if sum(len(work.closes) for work in batch) > _BATCH_DAYS:
            _write(store, state, batch)
            batch = []
    _write(store, state, batch)


def _works(store: Reader, state: MarketState, restate_from: date | None) -> Iterator[_Work]:
    contracts = defaultdict(list)
    for terms in margin_terms(state.settings):
        contracts[terms.instrument].append(terms)
    sources = pd.DataFrame(
        {"instrument": list(contracts), "source": [c[0].source for c in contracts.values()]}
    )
    spans = {
        extent.instrument: span
        for extent in store.read("margin/spans", wanted=sources, night=state.night).itertuples()
        if (span := Span.of(extent.instrument, extent, state, restate_from))
    }
    if not spans:
        return
    wanted = pd.DataFrame({"instrument": list(spans), "since": [span.since for span in spans.values()]})
    stored = store.read("margin/stored", wanted=wanted, earliest=wanted["since"].min())
    rows_of = defaultdict(list)
    for row in records(stored):
        rows_of[row["instrument"]].append(row)
    for name, span in sorted(spans.items()):
        rows = rows_of[name]
        closes, kept = span.work({row["as_of"]: (row["date"], row["priced"]) for row in rows})
        touched = {row["as_of"] for row in rows if row["as_of"] <= state.night}
        standing_rows = [row | {"date": kept[row["as_of"]]} for row in rows if row["as_of"] in kept]
        yield _Work(contracts[name], closes, standing_rows, touched | {close.as_of for close in closes})


def _write(store: Writer, state: MarketState, batch: Sequence[_Work]) -> None:
    lines = [
        (work, *line) for work in batch if work.closes for line in product(work.contracts, POSITION_SIDES)
    ]
    asked = [_asked(terms, side, work.closes[0].as_of, state) for work, terms, side in lines]
    forecasts = _forecasts(store, asked)
    with exactly():
        steps = [
            step
            for (work, terms, side), ask, found in zip(lines, asked, forecasts, strict=True)
            for step in _climb(work, _evidence(terms, side, ask.model, found, state), side, state)
        ]
        rows = [row for work in batch for row in work.kept] + list(_explained(store, steps))
    scope = [(work.contracts[0].instrument, day) for work in batch for day in work.touched]
    store.merge(Rows("margins", pd.DataFrame(rows), pd.DataFrame(scope, columns=["instrument", "as_of"])))


class _Ask(NamedTuple):
    instrument: str
    model: str
    side: str
    level: float
    horizon: int
    since: date
    until: date


def _asked(terms: Terms, side: PositionSide, first: date, state: MarketState) -> _Ask:
    policy, known = terms.policy, state.known(terms.source, first)
    model = policy.model_among(instrument_models(terms.source, state.settings))
    since = known.index[-1].date() if len(known) else first
    return _Ask(terms.source, model, policy.basis(side), policy.level, policy.horizon, since, state.night)


def _forecasts(store: Reader, asked: Sequence[_Ask]) -> list[list[Forecast]]:
    found: list[list[Forecast]] = [[] for _ in asked]
    if asked:
        wanted = pd.DataFrame(asked).assign(line=range(len(asked)))
        rows = store.read("margin/forecasts", wanted=wanted, earliest=wanted["since"].min())
        for line, *forecast in rows.assign(as_of=rows["as_of"].dt.date).itertuples(index=False):
            found[line].append(Forecast(*forecast))
    return found


def _evidence(
    terms: Terms, side: PositionSide, model: str, found: list[Forecast], state: MarketState
) -> Evidence:
    series = ReturnSeries.of(state.known(terms.source)["change"].dropna())
    view = LongView(series, terms.policy, terms.policy.basis(side), state.settings.models.risk_aversion)
    return Evidence(terms, model, found, view)


def _climb(work: _Work, evidence: Evidence, side: PositionSide, state: MarketState) -> Iterator[_Step]:
    """Day by day, each margin building on the last, whether that was set now or on an earlier night."""
    terms = evidence.terms
    rows = [row for row in work.kept if row["side"] == side]
    # An instrument's rate goes on into the contract that it is given, or into one that is renamed.
    kept = {row["as_of"]: row for row in rows if row["main"] and terms.main}
    kept |= {row["as_of"]: row for row in rows if row["contract"] == terms.contract}
    closes = {close.as_of: close for close in work.closes}
    doubt = state.obstacles.get(terms.instrument) or state.failures.get(terms.source, "")
    before = None
    for as_of in sorted({*kept, *closes}):
        if as_of in kept:
            before = from_row(kept[as_of]).on(terms)
            continue
        close = closes[as_of]
        if close.date > state.night:
            close = close._replace(doubt=close.doubt or doubt)
        if margin := set_margin(terms, side, evidence.day(close), before):
            yield _Step(terms, before, margin)
            before = margin


def _explained(store: Reader, steps: Sequence[_Step]) -> Iterator[Row]:
    """Where the model or the policy changed, look up what yesterday's would have said today."""
    asked, measures = {}, {}
    for place, (_, before, margin) in enumerate(steps):
        if before and (old := before.day.recipe) != margin.day.recipe:
            days = (before.day.as_of, margin.day.as_of)
            asked[place] = _Ask(old.source, old.model, old.basis, old.level, old.horizon, *days)
            measures[place] = old.measure
    unswitched = {
        place: getattr(found[-1], measures[place])
        for place, found in zip(asked, _forecasts(store, list(asked.values())), strict=True)
        if found and found[-1].as_of == asked[place].until
    }
    for place, (terms, before, margin) in enumerate(steps):
        change = split_change(terms, before, margin, unswitched.get(place, math.nan)) if before else None
        yield as_row(terms, margin, before, change)
