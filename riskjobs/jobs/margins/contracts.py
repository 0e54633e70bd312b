"""Set each contract's margins from the stored forecasts. The store is only read."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby, product
from typing import NamedTuple

import pandas as pd

from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.subjects import instrument_models
from riskjobs.margin.contracts.change import split_change
from riskjobs.margin.contracts.days import Close, Forecast, SideEvidence
from riskjobs.margin.contracts.long_run import LongRunFigures
from riskjobs.margin.contracts.margin_steps import Margin
from riskjobs.margin.contracts.policy import POSITION_SIDES, PositionSide
from riskjobs.margin.contracts.restating import MarginExtent, MarginNight, PublishedDay, Span
from riskjobs.margin.contracts.succession import Succession, inherited, succession, with_suspicion
from riskjobs.margin.contracts.table import Row, as_row, records
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import exactly
from riskjobs.models.series import ReturnSeries
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows

# Rows are given a batch of instruments at a time, to bound the memory of a long backfill.
_BATCH_DAYS = 25_000


@dataclass(frozen=True)
class _Work:
    """One instrument's contracts, the closes to set their margins on, and the stored rows that stand."""

    contracts: list[Terms]
    closes: list[Close]
    standing: list[Row]
    touched: set[date]


class _Line(NamedTuple):
    """One side of a contract, with the closes on which these terms are in force."""

    terms: Terms
    side: PositionSide
    closes: list[Close]
    standing: list[Row]


class _Wanted(NamedTuple):
    """A line of the query margin/forecasts."""

    instrument: str
    model: str
    side: str
    level: float
    horizon: int
    since: date
    until: date


def contract_margins(store: Reader, state: MarketState, restate_from: date | None) -> Iterator[Rows]:
    batch: list[_Work] = []
    for work in _works(store, state, restate_from):
        batch.append(work)
        if sum(len(work.closes) for work in batch) > _BATCH_DAYS:
            yield _rows(store, state, batch)
            batch = []
    yield _rows(store, state, batch)


def _works(store: Reader, state: MarketState, restate_from: date | None) -> Iterator[_Work]:
    contracts = defaultdict(list)
    for terms in state.settings.margined:
        contracts[terms.instrument].append(terms)
    sources = {name: siblings[0].source for name, siblings in contracts.items()}
    spans = dict(_spans(store, state, sources, restate_from))
    if not spans:
        return
    wanted = pd.DataFrame({"instrument": list(spans), "since": [span.since for span in spans.values()]})
    rows_of = defaultdict(list)
    for row in records(store.read("margin/stored", wanted=wanted, earliest=wanted["since"].min())):
        rows_of[row["instrument"]].append(row)
    for name, span in sorted(spans.items()):
        rows = rows_of[name]
        stored = {row["as_of"]: PublishedDay(row["date"], row["priced"]) for row in rows}
        closes, at_risk = span.to_set(stored), span.standing(stored)
        standing = [row | {"date": at_risk[row["as_of"]]} for row in rows if row["as_of"] in at_risk]
        touched = {as_of for as_of in stored if as_of <= state.night} | {close.as_of for close in closes}
        yield _Work(contracts[name], closes, standing, touched)


def _spans(
    store: Reader, state: MarketState, sources: dict[str, str], restate_from: date | None
) -> Iterator[tuple[str, Span]]:
    wanted = pd.DataFrame({"instrument": list(sources), "source": list(sources.values())})
    for row in store.read("margin/spans", wanted=wanted, night=state.night).itertuples():
        name, until = row.instrument, row.until.date()
        if len(state.known(name)):
            night = MarginNight(state.night, restate_from, state.price_fault(name))
            extent = MarginExtent(
                *(day.date() if pd.notna(day) else None for day in (row.first, row.lacking))
            )
            yield name, Span.of(night, state.known(name, until), state.calendar(name, until), extent)


def _rows(store: Reader, state: MarketState, batch: Sequence[_Work]) -> Rows:
    lines = [line for work in batch for line in _lines(work, state.settings)]
    asked = [_wanted(line, state) for line in lines]
    margins: list[Succession] = []
    earlier: dict[tuple[str, PositionSide], dict[date, Margin]] = defaultdict(dict)
    with exactly():
        for line, wanted, found in zip(lines, asked, _forecasts(store, asked), strict=True):
            terms, side = line.terms, line.side
            evidence = _evidence(terms, side, wanted.model, found, state)
            closes = with_suspicion(line.closes, state.night, state.doubt(terms))
            standing = inherited(line.standing, terms, side) | earlier[terms.name, side]
            for step in succession(evidence, side, closes, standing, state.units(terms.instrument)):
                margins.append(step)
                earlier[terms.name, side][step.margin.day.as_of] = step.margin
        rows = [row for work in batch for row in work.standing] + list(_explained(store, margins))
    scope = [(work.contracts[0].instrument, day) for work in batch for day in work.touched]
    return Rows("margins", pd.DataFrame(rows), pd.DataFrame(scope, columns=["instrument", "as_of"]))


def _lines(work: _Work, settings: Settings) -> Iterator[_Line]:
    for start, group in groupby(work.closes, lambda close: settings.periods.start_before(close.as_of)):
        closes, in_force = list(group), settings.on(start).catalogue.by_name
        for terms, side in product(work.contracts, POSITION_SIDES):
            yield _Line(in_force[terms.name], side, closes, work.standing)


def _wanted(line: _Line, state: MarketState) -> _Wanted:
    terms, side, first = line.terms, line.side, line.closes[0].as_of
    policy, known = terms.policy, state.known(terms.source, first)
    model = policy.model_among(instrument_models(terms.source, state.settings))
    since = known.index[-1].date() if len(known) else first
    return _Wanted(terms.source, model, policy.basis(side), policy.level, policy.horizon, since, state.night)


def _forecasts(store: Reader, asked: Sequence[_Wanted]) -> list[list[Forecast]]:
    found: list[list[Forecast]] = [[] for _ in asked]
    if asked:
        wanted = pd.DataFrame(asked).assign(line=range(len(asked)))
        rows = store.read("margin/forecasts", wanted=wanted, earliest=wanted["since"].min())
        rows = rows.assign(as_of=rows["as_of"].dt.date)
        for line, forecast in zip(
            rows["line"], rows[list(Forecast._fields)].itertuples(index=False), strict=True
        ):
            found[line].append(Forecast(*forecast))
    return found


def _evidence(
    terms: Terms, side: PositionSide, model: str, found: list[Forecast], state: MarketState
) -> SideEvidence:
    series = ReturnSeries.of(state.known(terms.source)["change"].dropna())
    view = LongRunFigures(series, terms.policy, terms.policy.basis(side), state.settings.models.risk_aversion)
    return SideEvidence(terms, model, found, view)


def _explained(store: Reader, margins: Sequence[Succession]) -> Iterator[Row]:
    """Where the model or the policy changed, look up what yesterday's would have said today."""
    asked, measures = {}, {}
    for place, (_, before, margin) in enumerate(margins):
        if before and (old := before.day.spec) != margin.day.spec:
            days = (before.day.as_of, margin.day.as_of)
            asked[place] = _Wanted(old.source, old.model, old.basis, old.level, old.horizon, *days)
            measures[place] = old.measure
    unswitched = {
        place: getattr(found[-1], measures[place])
        for place, found in zip(asked, _forecasts(store, list(asked.values())), strict=True)
        if found and found[-1].as_of == asked[place].until
    }
    for place, (terms, before, margin) in enumerate(margins):
        change = split_change(terms, before, margin, unswitched.get(place, math.nan)) if before else None
        yield as_row(terms, margin, before, change)
