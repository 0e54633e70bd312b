"""The rows of `ensemble` and `auto`, laid out like any model's.

The `params` of the ensemble's fit are its weights, as {"long.garch-t": 0.12, ...}. The `state` of `auto`'s
is its choice for each side, as {"long": {"model": ..., "rule": ..., "reason": ...}, ...}.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.backtest.record import Floats
from riskjobs.backtest.scores.panel import Panel
from riskjobs.models.base import BOUNDARY, FAILED, FALLBACK, OK
from riskjobs.models.distributions.base import Side
from riskjobs.models.forecasting.columns import Columns, Table, filled
from riskjobs.models.forecasting.grid import ForecastGrid, day_numbers, picked
from riskjobs.models.forecasting.rolling import (
    FIGURES,
    FIT_COLUMNS,
    FORECAST_COLUMNS,
    Rolled,
    rounded,
)
from riskjobs.selection import ensemble
from riskjobs.selection.choice import AUTO, Choice
from riskjobs.selection.ensemble import ENSEMBLE

_SEVERITY = {OK: 0, BOUNDARY: 1, FALLBACK: 2, FAILED: 3}


def ensemble_rows(
    made: Rolled, panels: Mapping[Side, Panel], origins: np.ndarray, grid: ForecastGrid
) -> Rolled:
    """Return the ensemble's forecasts and fits. `grid` has the days of the `origins`."""
    members = panels[grid.sides[0]].models
    weights = {side: ensemble.weights(panel, origins) for side, panel in panels.items()}
    figures = ensemble.combine(made.forecast_columns, members, grid, grid.spread(weights))
    names = [f"{side}.{member}" for side in weights for member in members]
    shares = rounded(np.hstack(list(weights.values()))).tolist()
    params = [json.dumps(dict(zip(names, row, strict=True))) for row in shares]
    return _rolled(ENSEMBLE, grid, figures, made.fit_columns, params, ["{}"] * len(params))


def auto_rows(made: Rolled, choices: Mapping[Side, Sequence[Choice]], grid: ForecastGrid) -> Rolled:
    chosen = grid.spread({side: [choice.model for choice in days] for side, days in choices.items()})
    figures = picked(
        made.forecast_columns, rows_of(chosen, made.forecast_columns, grid), [*FIGURES, "status", "reason"]
    )
    reasons = zip(chosen.tolist(), figures["reason"], strict=True)
    figures["reason"] = np.array([reason and f"{model}: {reason}" for model, reason in reasons], object)
    state = [
        json.dumps(dict(zip(choices, map(vars, day), strict=True)), ensure_ascii=False)
        for day in zip(*choices.values(), strict=True)
    ]
    return _rolled(AUTO, grid, figures, made.fit_columns, ["{}"] * len(state), state)


def rows_of(chosen: np.ndarray, table: Table, grid: ForecastGrid) -> np.ndarray:
    """For each cell of `grid`, the number of the row of `table` that its `chosen` model has for it."""
    models, column = np.unique(chosen, return_inverse=True)
    return grid.locate(table, models.tolist())[np.arange(len(chosen)), column]


def weights_on(fits: Columns, grid: ForecastGrid) -> tuple[tuple[str, ...], Floats]:
    """The ensemble's members, and their weights (cell, member)."""
    days = _parsed(fits, ENSEMBLE, "params", grid)
    members = tuple(dict.fromkeys(name.partition(".")[2] for name in days[0]))
    by_side = {side: [[day[f"{side}.{member}"] for member in members] for day in days] for side in grid.sides}
    return members, grid.spread(by_side)


def choices_on(fits: Columns, grid: ForecastGrid) -> np.ndarray:
    """The model that `auto` follows in each cell."""
    days = _parsed(fits, AUTO, "state", grid)
    return grid.spread({side: [day[side]["model"] for day in days] for side in grid.sides})


def choices_in(fits: pd.DataFrame) -> pd.DataFrame:
    """`auto`'s choices as as_of, side, model, rule, reason, and whether the rule `switched` that day."""
    auto_fits = fits[fits["model"] == AUTO].sort_values("as_of")
    rows = [
        (day, side, choice["model"], choice["rule"], choice["reason"])
        for day, state in zip(auto_fits["as_of"], auto_fits["state"], strict=True)
        for side, choice in json.loads(state).items()
    ]
    table = pd.DataFrame(rows, columns=["as_of", "side", "model", "rule", "reason"])
    earlier = table.groupby("side")["rule"].shift()
    return table.astype({"as_of": "datetime64[s]"}).assign(
        switched=earlier.notna() & (earlier != table["rule"])
    )


def _parsed(fits: Columns, model: str, column: str, grid: ForecastGrid) -> list[dict[str, Any]]:
    of_model = fits["model"] == model
    texts = dict(zip(day_numbers(grid.days, fits["as_of"])[of_model], fits[column][of_model], strict=True))
    return [json.loads(texts[day]) for day in range(len(grid.days))]


def _rolled(
    model: str,
    grid: ForecastGrid,
    figures: Columns,
    fitted: Columns,
    params: list[str],
    state: list[str],
) -> Rolled:
    """Return the rows. A day's fit has its worst status, and the `fitted` models' longest window."""
    days, cells = len(grid.days), len(figures["status"])
    forecasts = grid.keys() | figures | {"model": filled(cells, model)}
    severity = np.array([_SEVERITY[status] for status in figures["status"]]).reshape(days, -1)
    worst = np.arange(0, cells, cells // days) + severity.argmax(axis=1)
    longest = np.zeros(days + 1, int)  # the spare one takes the other days
    np.maximum.at(longest, day_numbers(grid.days, fitted["as_of"]), fitted["n"])
    fits = {name: forecasts[name][worst] for name in ("as_of", "model", "status", "reason")}
    fits |= {"n": longest[:-1], "loglik": np.full(days, np.nan)}
    fits |= {"params": np.array(params, object), "state": np.array(state, object)}
    return Rolled(
        {name: forecasts[name] for name in FORECAST_COLUMNS}, {name: fits[name] for name in FIT_COLUMNS}
    )
