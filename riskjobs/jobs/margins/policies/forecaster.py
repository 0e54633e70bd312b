"""Forecasts over history for a comparison of policies. None of them is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.subjects import ForecastSubject
from riskjobs.margin.contracts.days import Close, Forecast, SideEvidence
from riskjobs.margin.contracts.long_run import LongRunFigures
from riskjobs.margin.contracts.policy import Policy, PositionSide, widened
from riskjobs.margin.contracts.terms import Terms
from riskjobs.models.distributions.base import Side
from riskjobs.models.forecasting.rolling import FORECAST_KEY, Rolled
from riskjobs.selection import derived, model_set
from riskjobs.selection.bootstrap import Bootstrap
from riskjobs.selection.choice import AUTO
from riskjobs.settings.root import Settings


@dataclass(frozen=True)
class Forecaster:
    """Makes each model's forecasts once, for all the policies that use it, unless they are `known`."""

    subject: ForecastSubject
    closes: Sequence[Close]
    policies: Sequence[Policy]
    settings: Settings
    known: Rolled | None = None
    _made: dict[tuple[str, ...], Rolled] = field(default_factory=dict)
    _bounds: dict[str, pd.DataFrame] = field(default_factory=dict)
    _found: dict[tuple, list[Forecast]] = field(default_factory=dict)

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

    def evidence(self, terms: Terms, side: PositionSide) -> SideEvidence:
        policy, aversion = terms.policy, self.settings.models.risk_aversion
        model, basis = policy.model_among(self.subject.models), policy.basis(side)
        case = (model, basis, policy.level, policy.horizon, policy.needs_interval)
        if case not in self._found:
            self._found[case] = self._forecasts(policy, model, basis)
        return SideEvidence(
            terms, model, self._found[case], LongRunFigures(self.subject.series, policy, basis, aversion)
        )

    def _forecasts(self, policy: Policy, model: str, basis: Side) -> list[Forecast]:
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
        return [Forecast(*row) for row in rows.assign(as_of=rows["as_of"].dt.date).itertuples(index=False)]

    def _rolled(self, policy: Policy, model: str) -> Rolled:
        subject, models = self.subject, self._models(policy)
        sharing = [other for other in self.policies if self._models(other) == models]
        request = widened(replace(subject.request, sides=(), levels=(), horizons=()), sharing)
        if models not in self._made:
            self._made[models] = self.known or model_set.forecast(
                models, subject.series, self._origins, request, None, subject.pins
            )
        if policy.needs_interval and model not in self._bounds:
            replicates = self.settings.risk.replicates
            bootstrap = Bootstrap(subject.series, request, replicates, self._made[models], brief=True)
            self._bounds[model] = bootstrap.table(model, self._origins)
        return self._made[models]
