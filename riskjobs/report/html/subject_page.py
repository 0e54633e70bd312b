"""What the page of one instrument or portfolio shows."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from riskjobs.backtest.statistics.suite import TESTS
from riskjobs.margin.contracts.margin_steps import STEPS
from riskjobs.models.extreme.tail_plots import tail_plots
from riskjobs.report.charts import series as charts
from riskjobs.report.data.night import NightReport
from riskjobs.report.data.results import Columns, Results, Row
from riskjobs.report.formats import charge
from riskjobs.selection.choice import AUTO
from riskjobs.selection.ensemble import ENSEMBLE

_FEWEST_FOR_A_TAIL = 50


@dataclass(frozen=True)
class ModelForecasts:
    """Every model's forecast for one side, level and horizon. `used` gave the published figures."""

    side: str
    level: float
    horizon: int
    rows: list[Row]
    validated: list[Row]
    weights: dict[str, float]
    used: str

    @cached_property
    def published_var(self) -> float | None:
        return next((row.var for row in self.rows if row.model == self.used), None)

    @cached_property
    def tested(self) -> list[Row]:
        return [row for row in self.rows if row.n]

    @cached_property
    def p_values(self) -> dict[str, list[float | None]]:
        """Each tested model's p-values, in the order of `TESTS`."""
        found = {}
        for row in self.tested:
            more = {name: p_value for name, (_, p_value) in json.loads(row.more_tests or "{}").items()}
            found[row.model] = [getattr(row, f"{name}_p", more.get(name)) for name in TESTS]
        return found

    @cached_property
    def places(self) -> dict[str, list[float | None]]:
        """How far along the case's scale of VaRs each model's low end, VaR and high end are, in %."""
        figures = {row.model: (row.var_low, row.var, row.var_high) for row in self.rows}
        ends = [x for three in figures.values() for x in three if x is not None]
        low, span = min(ends), max(ends) - min(ends)
        return {
            model: [
                None if x is None else round(4 + 92 * (x - low) / span, 1) if span else 50.0 for x in three
            ]
            for model, three in figures.items()
        }


def subject_context(report: NightReport, subject: Row) -> dict[str, Any]:
    results, name, dates = report.results, subject.instrument, report.dates
    tracks = results.tracks_of(name)
    dynamics = results.history_of("dynamics", name, "model")
    margins = results.rows_of("margins", name)
    history = results.history_of("margin_history", name, "side")
    choices = results.rows_of("choices", name) if subject.model == AUTO else []
    queries = (
        *("fits", "parameters", "findings", "margin_backtests"),
        *("portfolios", "contributions", "diversification", "copulas", "copula_pairs", "portfolio_stress"),
        "desk_holdings",
    )
    diagnostics: dict[str, dict[str, Row]] = {}
    for row in results.rows_of("diagnostics", name):
        diagnostics.setdefault(row.series, {})[row.name] = row
    desk = report.desks.get(name)
    return {
        "desk": desk,
        "subject": subject,
        "lines": report.lines[name],
        "topics": report.verdict_on(name).topics,
        "breaches": sorted(_breaches(tracks), key=lambda row: row.date, reverse=True),
        "contracts": [_ladder(list(rows)) for _, rows in groupby(margins, lambda row: row.contract)],
        "chosen": [row for row in choices if row.as_of == subject.last_date and row.side in tracks],
        "switches": [row for row in choices if row.from_rule not in (None, row.rule)],
        "cases": list(_cases(results, subject, choices)),
        "tests": TESTS,
        "diagnostics": diagnostics,
        "regimes": _regimes(results.rows_of("fits", name), dynamics),
        "tails": list(_tails(results, subject)),
        "charts": {
            "profits": charts.profits(desk.track, desk.sign, dates) if desk else None,
            "losses": charts.losses(tracks, subject.unit, dates),
            "margins": charts.margins(history, margins[0].unit, dates) if margins else None,
            "volatility": charts.volatility(dynamics, subject.unit, dates),
            "regimes": charts.regimes(dynamics, dates),
            "jumps": charts.jumps(dynamics, dates),
        },
        **{query: results.rows_of(query, name) for query in queries},
    }


def _breaches(tracks: dict[str, Columns]) -> Iterator[Row]:
    for side, track in tracks.items():
        for i in np.flatnonzero(track["loss"] > track["var"]):
            day = track["date"][i].astype("datetime64[D]").item()
            yield Row(date=day, side=side, loss=track["loss"][i], var=track["var"][i])


def _ladder(sides: list[Row]) -> Row:
    """One contract's margins, and those of its steps that changed the amount on either side."""
    steps, before = [], None
    for step, label in STEPS.items():
        amounts = [charge(getattr(row, f"after_{step}"), row.unit, exact=False) for row in sides]
        if amounts != before:
            steps.append(Row(label=label, amounts=amounts))
        before = amounts
    return Row(sides=sides, steps=steps)


def _cases(results: Results, subject: Row, choices: list[Row]) -> Iterator[ModelForecasts]:
    name = subject.instrument
    chosen = {row.side: row.model for row in choices if row.as_of == subject.last_date}
    weights: dict[str, float] = next(
        (json.loads(fit.params) for fit in results.rows_of("fits", name) if fit.model == ENSEMBLE), {}
    )
    cases = [
        (key, list(rows))
        for key, rows in groupby(
            results.rows_of("forecasts", name), lambda row: (row.side, row.level, row.horizon)
        )
    ]
    cases.sort(key=lambda case: case[0][1:] != (results.level, results.horizon))
    for (side, level, horizon), rows in cases:
        if any(row.model == subject.model for row in rows):
            yield ModelForecasts(
                side,
                level,
                horizon,
                rows,
                [
                    v
                    for v in results.rows_of("validations", name)
                    if (v.side, v.level, v.horizon) == (side, level, horizon)
                ],
                {
                    key.removeprefix(f"{side}."): share
                    for key, share in weights.items()
                    if key.startswith(f"{side}.")
                },
                chosen.get(side, subject.model),
            )


def _regimes(fits: list[Row], dynamics: dict[str, Columns]) -> list[Row]:
    """The calm and the turbulent regime of the switching model that is charted."""
    for fit in fits:
        state = json.loads(fit.state)
        if fit.model in dynamics and state.get("probability_2") is not None:
            keys = ("probability", "stationary", "duration", "variance")
            return [Row(**{key: state.get(f"{key}_{k}") for key in keys}) for k in (1, 2)]
    return []


def _tails(results: Results, subject: Row) -> Iterator[Row]:
    returns = results.windows.get(subject.instrument, np.empty(0))
    if len(returns) < _FEWEST_FOR_A_TAIL:
        return
    forecast = {row.side for row in results.rows_of("forecasts", subject.instrument)}
    for side in (side for side in results.settings.risk.sides if side in forecast):
        with np.errstate(all="ignore"):
            plots = tail_plots(returns, side, results.settings.models)
        if len(plots.hill["count"]):
            yield Row(side=side, n=len(returns), plots=plots, charts=charts.tails(plots, subject.unit))
