"""Compare margin policies on one contract's history. Nothing that was published is changed."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from riskjobs.errors import InputError, suggestion
from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.jobs.night.subjects import Subject, build_subject
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.contracts.days import Close, Evidence, Forecast
from riskjobs.margin.contracts.long_view import LongView
from riskjobs.margin.contracts.policy import POSITION_SIDES, Policy, PositionSide, widened
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.evaluation.comparison import (
    INCUMBENT,
    PolicyComparison,
    Replay,
    compared,
    replay,
    replay_incumbent,
    with_each_tool,
)
from riskjobs.margin.money import written
from riskjobs.models.forecasting.rolling import FORECAST_KEY, Rolled
from riskjobs.selection import derived, model_set
from riskjobs.selection.bootstrap import Bootstrap
from riskjobs.selection.choice import AUTO
from riskjobs.settings.root import Settings

DEFAULT_DAYS = 500
_CHART_FORMATS = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Period:
    """The first and last day at risk, and the liquidation period on which every policy is judged."""

    start: date | None = None
    end: date | None = None
    horizon: int | None = None


def chart_file(workspace: Workspace, name: str, asked: Path | None) -> Path:
    if asked and asked.suffix.lower() not in _CHART_FORMATS:
        raise InputError(f"--chart {asked}: the name must end in {', '.join(_CHART_FORMATS)}")
    safe = re.sub(r"[^\w-]+", "_", name)[:60]
    return asked or workspace.root / "comparisons" / f"{safe}.png"


def compare_policies(
    workspace: Workspace,
    name: str,
    asked: Sequence[str],
    period: Period,
    progress: Callable[[str, int, int], None],
) -> PolicyComparison:
    settings = workspace.settings
    terms = _terms(name, settings)
    constants = settings.contracts[terms.contract].incumbent if terms.contract else ()
    policies = _policies(terms, settings, asked, bool(constants))
    state, averages = _prices(workspace, terms, period.end or date.max)
    known = state.known(terms.instrument)
    closes = _closes(terms.instrument, known, period)

    subject = build_subject(terms.source, settings, state.market, pd.Timestamp(closes[-1].as_of))
    forecaster = _Forecaster(subject, closes, list(policies.values()), settings)
    replays: dict[str, Replay] = {}
    for done, (label, policy) in enumerate(policies.items()):
        progress("Replaying policies", done, len(policies))
        varied = replace(terms, policy=policy, policy_name=label)
        replays[label] = {
            side: replay(forecaster.evidence(varied, side), side, closes, state.units(terms.instrument))
            for side in POSITION_SIDES
        }
    if constants and (not asked or INCUMBENT in asked):
        replays[INCUMBENT] = dict.fromkeys(POSITION_SIDES, replay_incumbent(constants, closes, averages))
    kind = settings.instruments[terms.instrument].returns
    found = compared(terms, replays, known, kind, period.horizon or terms.policy.horizon)
    involved = dict.fromkeys((terms.instrument, terms.source))
    stops = [
        f"{n} has no accepted prices beyond this: {state.obstacles[n]}"
        for n in involved
        if n in state.obstacles
    ]
    return replace(found, notes=(*found.notes, *stops))


def _terms(name: str, settings: Settings) -> Terms:
    every = settings.catalogue.terms
    by_name = {terms.instrument: terms for terms in every if terms.main} | {
        terms.name: terms for terms in every
    }
    if name not in by_name:
        raise InputError(f'no contract or instrument is named "{name}"; {suggestion(name, by_name)}')
    return by_name[name]


def _policies(terms: Terms, settings: Settings, asked: Sequence[str], incumbent: bool) -> dict[str, Policy]:
    """The contract's own, with each tool, then the presets and the other named ones."""
    own = {terms.policy_name: terms.policy}
    policies = own | with_each_tool(terms.policy_name, terms.policy) | settings.catalogue.policies
    for name in asked:
        if name == INCUMBENT and not incumbent:
            raise InputError(
                f"--policy {name}: give contracts.{terms.name}.incumbent the formula's constants"
            )
        if name != INCUMBENT and name not in policies:
            raise InputError(f'--policy: no policy is named "{name}"; {suggestion(name, policies)}')
    return {name: policies[name] for name in asked or policies if name in policies}


def _prices(workspace: Workspace, terms: Terms, end: date) -> tuple[MarketState, pd.Series]:
    """The accepted prices, with the inbox loaded first, and each day's mean settlement."""
    with workspace.one_run_at_a_time():
        ingest(workspace)
    with workspace.store.reading() as store:
        settlements = store.read("accounts/settlements", instruments=[terms.instrument], night=end)
        return MarketState.read(store, workspace.settings, end), settlements.groupby("date")["settle"].mean()


def _closes(name: str, known: pd.DataFrame, period: Period) -> list[Close]:
    days, prices = list(pd.DatetimeIndex(known.index).date), known["price"].tolist()
    closes = [
        Close(as_of, day, written(price)) for as_of, day, price in zip(days, days[1:], prices, strict=False)
    ]
    closes = (
        [close for close in closes if close.date >= period.start] if period.start else closes[-DEFAULT_DAYS:]
    )
    if not closes:
        span = f"its last up to the end is of {days[-1]}" if days else "`riskjobs run` says why"
        raise InputError(f"{name} has no accepted prices in these days; {span}")
    return closes


@dataclass(frozen=True)
class _Forecaster:
    """Makes each model's forecasts once, for all the policies that use it."""

    subject: Subject
    closes: Sequence[Close]
    policies: Sequence[Policy]
    settings: Settings
    _made: dict[tuple[str, ...], Rolled] = field(default_factory=dict)
    _bounds: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def _origins(self) -> np.ndarray:
        days = np.array([close.as_of for close in self.closes], "datetime64[D]")
        origins = np.unique(np.searchsorted(self.subject.series.dates, days, "right") - 1)
        if origins[-1] + 1 < (needed := self.subject.request.shortest):
            raise InputError(f"{self.subject.name} has too few returns by then; a forecast needs {needed}")
        return origins[origins + 1 >= needed]

    def _models(self, policy: Policy) -> tuple[str, ...]:
        model = policy.model_among(self.subject.models)
        return tuple(dict.fromkeys((*self.subject.models, model))) if model in model_set.DERIVED else (model,)

    def evidence(self, terms: Terms, side: PositionSide) -> Evidence:
        policy, series = terms.policy, self.subject.series
        model, basis = policy.model_among(self.subject.models), policy.basis(side)
        rolled = self._rolled(policy, model)
        rows = rolled.forecasts
        same = (rows["model"] == model) & (rows["side"] == basis)
        rows = rows[same & (rows["level"] == policy.level) & (rows["horizon"] == policy.horizon)]
        if policy.needs_interval:
            rows = rows.merge(self._bounds[model][[*FORECAST_KEY, "var_high", "es_high"]], how="left")
        if model == AUTO:
            rows = rows.drop(columns="model").merge(
                derived.choices_in(rolled.fits)[["as_of", "side", "model"]]
            )
        rows = rows.sort_values("as_of").reindex(columns=list(Forecast._fields))
        forecasts = [
            Forecast(*row) for row in rows.assign(as_of=rows["as_of"].dt.date).itertuples(index=False)
        ]
        return Evidence(
            terms, model, forecasts, LongView(series, policy, basis, self.settings.models.risk_aversion)
        )

    def _rolled(self, policy: Policy, model: str) -> Rolled:
        subject, models = self.subject, self._models(policy)
        sharing = [other for other in self.policies if self._models(other) == models]
        request = widened(replace(subject.request, sides=(), levels=(), horizons=()), sharing)
        if models not in self._made:
            self._made[models] = model_set.forecast(
                models, subject.series, self._origins, request, None, subject.pins
            )
        if policy.needs_interval and model not in self._bounds:
            replicates = self.settings.risk.replicates
            bootstrap = Bootstrap(subject.series, request, replicates, self._made[models], brief=True)
            self._bounds[model] = bootstrap.table(model, self._origins)
        return self._made[models]
