"""Joint draws of many risk factors, for revaluing any number of accounts on the same scenarios.

Each marginal is fitted to its factor's own days, so that a holiday elsewhere cannot leave its volatility out
of date. Only the copula needs the days that all of them share.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskjobs.models.portfolio.assets import Asset, logarithmic, shared_days
from riskjobs.models.portfolio.draws import common_draws
from riskjobs.models.portfolio.joint import Joint, fit_copula
from riskjobs.models.portfolio.marginals import Marginal, marginal_history
from riskjobs.models.portfolio.model import CopulaGarch
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries


@dataclass(frozen=True)
class JointScenarios:
    """Capped `changes` (draw, factor) for the factors in `names`. `left_out` says why others have none."""

    names: tuple[str, ...]
    changes: np.ndarray
    left_out: dict[str, str]
    shared_returns: int = 0
    notes: str = ""


def joint_scenarios(
    assets: Sequence[Asset], horizon: int, request: Request, copula: str = "t"
) -> JointScenarios:
    """Draw the `horizon` days after each asset's last price."""
    needed = max(CopulaGarch.min_returns, request.shortest)
    own, left_out = {}, {}
    for asset in assets:
        series = ReturnSeries.of(asset.changes)
        if len(series) < needed:
            left_out[asset.name] = f"it has {len(series)} returns, and {needed} are needed"
        elif (marginal := _last_marginal(series, request)).volatility > 0:
            own[asset.name] = marginal
        else:
            left_out[asset.name] = marginal.note

    kept = _overlapping([asset for asset in assets if asset.name in own], needed + 1)
    names = tuple(asset.name for asset in kept)
    left_out |= {
        name: f"it shares fewer than {needed} returns with the others" for name in own if name not in names
    }
    if not kept:
        return JointScenarios((), np.empty((request.options.draws, 0)), left_out)

    days = shared_days(kept)
    aligned = (ReturnSeries(days[1:], asset.changes_between(days)) for asset in kept)
    scores = np.array([_last_marginal(series, request).scores() for series in aligned])
    fitted = fit_copula(copula if len(kept) > 1 else "gaussian", scores)
    joint = Joint([own[name] for name in names], fitted, logarithmic(kept))
    # Evenness goes to the market as a whole, so that no account's trades can move another's margin.
    market = np.array([(100 if a.kind == "log" else 1) / own[a.name].volatility for a in kept])
    changes = joint.simulate(horizon, common_draws(len(kept), request.options.draws), market)
    return JointScenarios(names, changes, left_out, scores.shape[1], joint.remarks(names))


def _last_marginal(series: ReturnSeries, request: Request) -> Marginal:
    length = min(max(request.window or len(series), CopulaGarch.min_returns), len(series))
    history = marginal_history(series, np.array([len(series) - 1]), length, request.options)
    return history.on(0, series.returns[-length:])


def _overlapping(assets: list[Asset], needed: int) -> list[Asset]:
    """Drop the asset most often absent when the others trade, until the rest share `needed` days."""
    if not assets:
        return []
    days = np.unique(np.concatenate([asset.days for asset in assets]))
    priced = np.array([np.isin(days, asset.days, assume_unique=True) for asset in assets])
    kept = list(range(len(assets)))
    while priced[kept].all(axis=0).sum() < needed:
        attendance = priced[kept].sum(axis=0)
        busiest = np.argsort(attendance, kind="stable")[-needed:]
        del kept[int(priced[kept][:, busiest].sum(axis=1).argmin())]
    return [assets[i] for i in kept]
