"""Set each contract's margins from the stored forecasts. The store is only read."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from itertools import groupby, product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.subjects import instrument_models
from riskjobs.margin.contracts.change import split_change
from riskjobs.margin.contracts.days import Close, Forecast, SideEvidence
from riskjobs.margin.contracts.long_run import LongRunFigures
from riskjobs.margin.contracts.margin_steps import Margin
from riskjobs.margin.contracts.policy import POSITION_SIDES, PositionSide
from riskjobs.margin.contracts.restating import MarginExtent, MarginNight, PublishedDay, Span
from riskjobs.margin.contracts.succession import Succession, inherited, succession, with_suspicion
from riskjobs.margin.contracts.table import Row, as_row
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import exactly
from riskjobs.market.returns import returns_in
from riskjobs.models.series import ReturnSeries
from riskjobs.parallel import in_pieces
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader
from riskjobs.store.rows import SpooledRows, as_stored

# Rows are given a batch of instruments at a time, to bound the memory of a long backfill.
_BATCH_DAYS, _BATCH_INSTRUMENTS = 25_000, 2000
# A worker takes the instruments of so many days, and at most so many instruments.
_PIECE_DAYS, _PIECE_INSTRUMENTS = 2500, 100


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


def contract_margins(store: Reader, state: MarketState, restate_from: date | None) -> Iterator[SpooledRows]:
    batch, days = list[_Work](), 0
    for work in _works(store, state, restate_from):
        batch.append(work)
        days += len(work.closes)
        if days > _BATCH_DAYS or len(batch) >= _BATCH_INSTRUMENTS:
            yield _rows(store, state, batch)
            batch, days = [], 0
    if batch:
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
    for row in store.rows(Row, "margin/stored", wanted=wanted, earliest=wanted["since"].min()):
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


def _rows(store: Reader, state: MarketState, batch: Sequence[_Work]) -> SpooledRows:
    lines = [[(line, _wanted(line, state)) for line in _lines(work, state.settings)] for work in batch]
    forecasts = iter(_forecasts(store, [wanted for some in lines for _, wanted in some]))
    tasks = [[(line, wanted.model, next(forecasts)) for line, wanted in some] for some in lines]
    days = max(sum(len(work.closes) for work in batch), 1)
    size = min(max(_PIECE_DAYS * len(batch) // days, 1), _PIECE_INSTRUMENTS)
    with exactly():
        pieces = list(in_pieces(partial(_set_margins, state), tasks, size))
        switched = [margin for _, margins in pieces for margin in margins]
        others = [*(row for work in batch for row in work.standing), *_with_switches(store, switched)]
    tables = [*(table for table, _ in pieces), _table(others)]
    scope = [(work.contracts[0].instrument, day) for work in batch for day in work.touched]
    scopes = [as_stored(pd.DataFrame(scope, columns=["instrument", "as_of"]))] if scope else []
    return SpooledRows("margins", [table for table in tables if len(table)], scopes)


def _set_margins(
    state: MarketState, instruments: Sequence[Sequence[tuple[_Line, str, list[Forecast]]]]
) -> Iterator[tuple[pa.Table, list[Succession]]]:
    """The rows of these instruments' margins, and apart from them the margins that switched forecasts."""
    rows, switched = [], []
    for lines in filter(None, instruments):
        earlier: dict[tuple[str, PositionSide], dict[date, Margin]] = defaultdict(dict)
        units = state.units(lines[0][0].terms.instrument)
        returns = cache(lambda source: ReturnSeries.of(returns_in(state.known(source))))
        for (terms, side, closes, stored), model, forecasts in lines:
            policy, aversion = terms.policy, state.settings.models.risk_aversion
            long_run = LongRunFigures(returns(terms.source), policy, policy.basis(side), aversion)
            evidence = SideEvidence(terms, model, forecasts, long_run)
            closes = with_suspicion(closes, state.night, state.doubt(terms))
            standing = inherited(stored, terms, side) | earlier[terms.name, side]
            for step in succession(evidence, side, closes, standing, units):
                earlier[terms.name, side][step.margin.day.as_of] = step.margin
                if step.before and step.before.day.spec != step.margin.day.spec:
                    switched.append(step)
                else:
                    rows.append(_explained(step))
    yield _table(rows), switched


def _table(rows: Sequence[Row]) -> pa.Table:
    return as_stored(pd.DataFrame(rows))


def _lines(work: _Work, settings: Settings) -> Iterator[_Line]:
    for start, group in groupby(work.closes, lambda close: settings.periods.start_before(close.as_of)):
        closes, in_force = list(group), settings.on(start).catalogue.by_name
        for terms, side in product(work.contracts, POSITION_SIDES):
            yield _Line(in_force[terms.name], side, closes, work.standing)


def _wanted(line: _Line, state: MarketState) -> _Wanted:
    terms, side, first = line.terms, line.side, line.closes[0].as_of
    policy, days = terms.policy, state.known(terms.source).index.to_numpy()
    count = days.searchsorted(np.datetime64(first), "right")
    model = policy.model_among(instrument_models(terms.source, state.settings))
    since = days[count - 1].astype("datetime64[D]").item() if count else first
    return _Wanted(terms.source, model, policy.basis(side), policy.level, policy.horizon, since, state.night)


def _forecasts(store: Reader, asked: Sequence[_Wanted]) -> list[list[Forecast]]:
    found: list[list[Forecast]] = [[] for _ in asked]
    if asked:
        wanted = pd.DataFrame(asked).assign(line=range(len(asked)))
        rows = store.arrow("margin/forecasts", wanted=wanted, earliest=wanted["since"].min())
        columns = (rows[name].to_numpy().tolist() for name in ("line", *Forecast._fields))
        for line, *forecast in zip(*columns, strict=True):
            found[line].append(Forecast(*forecast))
    return found


def _with_switches(store: Reader, margins: Sequence[Succession]) -> Iterator[Row]:
    """The rows of margins whose model or policy changed, given what yesterday's would have said today."""
    before = [step.before.day for step in margins if step.before]
    asked = [
        _Wanted(old.source, old.model, old.basis, old.level, old.horizon, day.as_of, step.margin.day.as_of)
        for step, day in zip(margins, before, strict=True)
        for old in [day.spec]
    ]
    for step, day, found in zip(margins, before, _forecasts(store, asked), strict=True):
        is_made = found and found[-1].as_of == step.margin.day.as_of
        yield _explained(step, getattr(found[-1], day.spec.measure) if is_made else math.nan)


def _explained(step: Succession, unswitched: float = math.nan) -> Row:
    terms, before, margin = step
    return as_row(terms, margin, before, split_change(terms, before, margin, unswitched) if before else None)
