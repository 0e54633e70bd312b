"""Compare margin policies on one contract's history. Nothing that was published is changed."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from riskjobs.errors import InputError, suggestion
from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.margins.policies.forecaster import Forecaster
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.subjects import Market, build_subject, ingredients, market_of
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.evaluation.comparison import INCUMBENT, PolicyComparison, compared, contenders
from riskjobs.margin.evaluation.incumbent import ActualMargins, replay_formula
from riskjobs.margin.evaluation.replay import ContractHistory, Replay
from riskjobs.margin.evaluation.search import SEARCHED, Goal, search
from riskjobs.market.tables.formats import file_bytes
from riskjobs.settings.root import Settings

_CHART_FORMATS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class ComparisonRequest:
    """Which policies to compare, from the first day at risk to the last, and on what liquidation period.

    `incumbent` is a file of actual margins. With a `goal`, the keys are searched as well.
    """

    contract: str
    policies: Sequence[str] = ()
    start: date | None = None
    end: date | None = None
    horizon: int | None = None
    incumbent: Path | None = None
    goal: Goal | None = None


def chart_file(workspace: Workspace, name: str, asked: Path | None) -> Path:
    if asked and asked.suffix.lower() not in _CHART_FORMATS:
        raise InputError(f"--chart {asked}: the name must end in {', '.join(_CHART_FORMATS)}")
    safe = re.sub(r"[^\w-]+", "_", name)[:60]
    return asked or workspace.root / "comparisons" / f"{safe}.png"


def compare_policies(
    workspace: Workspace, question: ComparisonRequest, progress: Callable[[str, int, int], None]
) -> PolicyComparison:
    settings = workspace.settings.on(question.end or date.today())
    asked, goal = question.policies, question.goal
    terms = _terms(question.contract, settings)
    policies = contenders(terms, settings.catalogue.policies, asked)
    record = question.incumbent
    actual = ActualMargins.read(file_bytes(record), record.name, terms) if record else None
    constants = settings.contracts[terms.contract].incumbent if terms.contract else ()
    if INCUMBENT in asked and not (actual or constants):
        raise InputError(
            f"--policy {INCUMBENT}: give contracts.{terms.name}.incumbent the formula's constants, "
            "or name a file of actual margins with --incumbent"
        )
    state, market, averages = _prices(workspace, terms, question.end or date.max)
    start = question.start or (actual.starts[0] if actual else date.min if goal else None)
    history = ContractHistory.of(terms, state.units(terms.instrument), start, question.horizon)
    subject = build_subject(terms.source, settings, market, pd.Timestamp(history.closes[-1].as_of))
    needed = [*policies.values(), *(goal.levels_of(terms.policy) if goal else ())]
    forecaster = Forecaster(subject, history.closes, needed, settings)

    searched = search(history, forecaster, goal, progress) if goal else None
    if searched:
        policies = {SEARCHED: searched.policy} | {n: p for n, p in policies.items() if n != SEARCHED}
    replays: dict[str, Replay] = {}
    for done, (name, policy) in enumerate(policies.items()):
        progress("Replaying policies", done, len(policies))
        replays[name] = history.replay(policy, forecaster)
    if actual:
        replays[INCUMBENT] = actual.replay(history.closes)
    elif constants and (not asked or INCUMBENT in asked):
        replays[INCUMBENT] = replay_formula(constants, history.closes, averages)

    found = compared(history, replays, searched.first_judged if searched else date.min)
    notes = [*found.notes, *(actual.notes if actual else ()), *_stops(terms, state)]
    notes.append(f"The scaled columns are at the average margin of {found.benchmark}.")
    return replace(found, notes=(*notes, *(searched.notes(found) if searched else ())))


def _stops(terms: Terms, state: MarketState) -> list[str]:
    stopped = (name for name in dict.fromkeys((terms.instrument, terms.source)) if name in state.obstacles)
    return [f"{name} has no accepted prices beyond this: {state.obstacles[name]}" for name in stopped]


def _terms(name: str, settings: Settings) -> Terms:
    catalogue = settings.catalogue
    by_name = {terms.instrument: terms for terms in catalogue.terms if terms.main} | catalogue.by_name
    if name not in by_name:
        raise InputError(f'no contract or instrument is named "{name}"; {suggestion(name, by_name)}')
    return by_name[name]


def _prices(workspace: Workspace, terms: Terms, end: date) -> tuple[MarketState, Market, pd.Series]:
    """The accepted prices, with the inbox loaded: all, those behind the forecasts, and daily means."""
    with workspace.one_run_at_a_time():
        ingest(workspace)
    with workspace.store.reading() as store:
        settlements = store.read("accounts/settlements", instruments=[terms.instrument], night=end)
        names = ingredients(terms.source, workspace.settings)
        market = market_of(store.read("prices/history/accepted", instruments=names))
        averages = settlements.groupby("date")["settle"].mean()
        return MarketState.read(store, workspace.settings, end), market, averages
