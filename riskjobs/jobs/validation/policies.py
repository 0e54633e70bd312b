"""Replay the margin policies that rest on one instrument's forecasts, as they are and with other settings."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.margins.inputs.market_state import MarketState, factors_of
from riskjobs.jobs.margins.policies.forecaster import Forecaster
from riskjobs.jobs.night.snapshot import Snapshot
from riskjobs.jobs.subjects import ForecastSubject
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.evaluation import variants
from riskjobs.margin.evaluation.adequacy import Charged
from riskjobs.margin.evaluation.replay import ContractHistory
from riskjobs.margin.evaluation.variants import Variant
from riskjobs.models.forecasting.rolling import Rolled, steady
from riskjobs.settings.root import Settings
from riskjobs.store.rows import Rows

log = logging.getLogger(__name__)

# Each window and liquidation period has to be forecast afresh, so they are tried on these last days only.
SENSITIVITY_DAYS = 750


def validate_policies(
    snapshot: Snapshot, subject: ForecastSubject, rolled: Rolled, first: pd.Timestamp
) -> list[Rows]:
    """Replay the policies that rest on a subject's forecasts.

    `rolled` has the subject's forecasts from the night `first` on.
    """
    settings, found = snapshot.settings, defaultdict(list)
    margined = [terms for terms in settings.margined if terms.source == subject.name]
    names = [subject.name, *(terms.instrument for terms in margined)]
    factors = factors_of(snapshot.frame("rescalings", names))
    state = MarketState(snapshot.plan.as_of, settings, snapshot.market(names), {}, {}, factors)
    for terms in margined:
        try:
            tables = _tables(terms, state, subject, rolled, first)
        except InputError as error:
            log.warning("the margins of %s were not replayed: %s", terms.name, error)
            continue
        for name, table in tables.items():
            found[name].append(steady(table.assign(contract=terms.name)))
    return policy_rows(snapshot, subject.name, {name: pd.concat(frames) for name, frames in found.items()})


def policy_rows(snapshot: Snapshot, source: str, tables: Mapping[str, pd.DataFrame]) -> list[Rows]:
    """Return the rows to store. A table that is not given is emptied of what an earlier validation found."""
    places = {
        "margin_validations": {"night": snapshot.plan.as_of},
        "replayed_months": {},
        "replayed_breaches": {},
    }
    return [
        Rows.at(name, tables.get(name, pd.DataFrame()), source=source, **at) for name, at in places.items()
    ]


def _tables(
    terms: Terms, state: MarketState, subject: ForecastSubject, rolled: Rolled, first: pd.Timestamp
) -> dict[str, pd.DataFrame]:
    whole = ContractHistory.of(terms, state.units(terms.instrument), first.date(), None)
    whole = replace(whole, closes=[close for close in whole.closes if close.as_of >= first.date()])
    if not whole.closes:
        raise InputError("no forecast has been followed by a price")
    recent = replace(whole, closes=whole.closes[-SENSITIVITY_DAYS:])
    tools = list(variants.of_tools(terms.policy))
    parameters = list(variants.of_parameters(terms.policy, subject.request.window))
    history = list(_Study(whole, subject, tools, state.settings, rolled).replayed())
    if not history or history[0][0]["ordinal"]:
        raise InputError("no margin has been followed by a whole liquidation period")
    sensitivity = _Study(recent, subject, parameters, state.settings).replayed()
    rows = [row | {"study": "history"} for row, _ in history]
    rows += [row | {"study": "sensitivity"} for row, _ in sensitivity]
    return {
        "margin_validations": pd.DataFrame(rows),
        "replayed_months": variants.monthly_ranges(history[0][1]),
        "replayed_breaches": variants.breaches(history[0][1]),
    }


@dataclass(frozen=True)
class _Study:
    """Variants that are replayed on the same closes. `known` has all of their forecasts, if it is given."""

    history: ContractHistory
    subject: ForecastSubject
    tried: Sequence[Variant]
    settings: Settings
    known: Rolled | None = None

    def replayed(self) -> Iterator[tuple[dict[str, Any], Sequence[Charged]]]:
        """Yield each variant's replay.

        A variant is left out if the model cannot take its window, or the days are too few for it.
        """
        forecasters: dict[int | None, Forecaster] = {}
        for ordinal, variant in enumerate(self.tried):
            try:
                if variant.window not in forecasters:
                    forecasters[variant.window] = self._forecaster(variant.window)
                replay = self.history.replay(variant.policy, forecasters[variant.window])
                sides = replace(self.history, horizon=variant.horizon).charged(replay)
                yield variants.figures(variant, sides) | {"ordinal": ordinal}, sides
            except InputError as error:
                log.info("%s, %s: %s", self.history.terms.name, variant.name, error)

    def _forecaster(self, window: int | None) -> Forecaster:
        request = replace(self.subject.request, window=window or self.subject.request.window)
        policies = [variant.policy for variant in self.tried if variant.window == window]
        subject = replace(self.subject, request=request)
        return Forecaster(subject, self.history.closes, policies, self.settings, self.known)
