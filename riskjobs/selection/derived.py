"""The rows of `ensemble` and `auto`, laid out like any model's.

The `params` of the ensemble's fit are its weights, as {"long.garch-t": 0.12, ...}. The `state` of `auto`'s
is its choice for each side, as {"long": {"model": ..., "rule": ..., "reason": ...}, ...}.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.backtest.scores.panel import Panel
from riskjobs.models.base import BOUNDARY, FAILED, FALLBACK, OK
from riskjobs.models.distributions.base import Side
from riskjobs.models.forecasting.rolling import FIT_COLUMNS, FORECAST_COLUMNS, FORECAST_KEY, Rolled, rounded
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries
from riskjobs.selection import ensemble
from riskjobs.selection.choice import AUTO, Choice
from riskjobs.selection.ensemble import ENSEMBLE

_SEVERITY = {OK: 0, BOUNDARY: 1, FALLBACK: 2, FAILED: 3}


def keys(series: ReturnSeries, origins: np.ndarray, request: Request) -> pd.DataFrame:
    """What identifies each forecast of one model, in order of day, horizon, side and level."""
    days = series.dates[origins].astype("datetime64[s]")
    axes = [days, request.horizons, request.sides, request.levels]
    return pd.MultiIndex.from_product(axes, names=["as_of", "horizon", "side", "level"]).to_frame(index=False)


def for_each_key(by_side: Mapping[Side, Any], request: Request) -> np.ndarray:
    """Repeat each side's values (origin, ...) to match the rows of `keys`."""
    values = np.stack([np.asarray(by_side[side]) for side in request.sides], axis=1)[:, None, :, None]
    values = values.repeat(len(request.horizons), axis=1).repeat(len(request.levels), axis=3)
    return values.reshape(-1, *values.shape[4:])


def ensemble_rows(
    made: Rolled, panels: Mapping[Side, Panel], series: ReturnSeries, origins: np.ndarray, request: Request
) -> Rolled:
    members = panels[request.sides[0]].models
    weights = {side: ensemble.weights(panel, origins) for side, panel in panels.items()}
    table = keys(series, origins, request)
    forecasts = ensemble.combine(made.forecasts, members, table, for_each_key(weights, request))
    names = [f"{side}.{member}" for side in weights for member in members]
    shares = rounded(np.hstack(list(weights.values()))).tolist()
    params = [json.dumps(dict(zip(names, row, strict=True))) for row in shares]
    return Rolled(forecasts, _fits(forecasts, made.fits, params=params, state="{}"))


def auto_rows(
    made: Rolled,
    choices: Mapping[Side, Sequence[Choice]],
    series: ReturnSeries,
    origins: np.ndarray,
    request: Request,
) -> Rolled:
    chosen = {side: [choice.model for choice in days] for side, days in choices.items()}
    table = keys(series, origins, request).assign(model=for_each_key(chosen, request))
    forecasts = table.merge(made.forecasts, how="left", on=FORECAST_KEY)
    reason = (forecasts["model"] + ": " + forecasts["reason"]).where(forecasts["reason"] != "", "")
    forecasts = forecasts.assign(model=AUTO, reason=reason)[FORECAST_COLUMNS]
    state = [
        json.dumps(dict(zip(choices, map(asdict, day), strict=True)), ensure_ascii=False)
        for day in zip(*choices.values(), strict=True)
    ]
    return Rolled(forecasts, _fits(forecasts, made.fits, params="{}", state=state))


def weights_in(fits: pd.DataFrame) -> pd.DataFrame:
    """The ensemble's weights as as_of, side, member, weight."""
    own = fits[fits["model"] == ENSEMBLE]
    rows = [
        (day, *name.split(".", 1), weight)
        for day, params in zip(own["as_of"], own["params"], strict=True)
        for name, weight in json.loads(params).items()
    ]
    table = pd.DataFrame(rows, columns=["as_of", "side", "member", "weight"])
    return table.astype({"as_of": "datetime64[s]"})


def choices_in(fits: pd.DataFrame) -> pd.DataFrame:
    """`auto`'s choices as as_of, side, model, rule, reason, and whether the rule `switched` that day."""
    own = fits[fits["model"] == AUTO].sort_values("as_of")
    rows = [
        (day, side, choice["model"], choice["rule"], choice["reason"])
        for day, state in zip(own["as_of"], own["state"], strict=True)
        for side, choice in json.loads(state).items()
    ]
    table = pd.DataFrame(rows, columns=["as_of", "side", "model", "rule", "reason"])
    earlier = table.groupby("side")["rule"].shift()
    return table.astype({"as_of": "datetime64[s]"}).assign(
        switched=earlier.notna() & (earlier != table["rule"])
    )


def _fits(forecasts: pd.DataFrame, fitted: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """A row for each day, with its forecasts' worst status and the longest window of the `fitted` models."""
    worst = forecasts.loc[forecasts["status"].map(_SEVERITY).groupby(forecasts["as_of"]).idxmax()]
    n = worst["as_of"].map(fitted.groupby("as_of")["n"].max()).fillna(0).astype(int)
    return worst.assign(n=n, loglik=np.nan, **columns)[FIT_COLUMNS]
