"""Joint draws of many risk factors, for revaluing any number of accounts on the same scenarios.

Each marginal is fitted to its factor's own days, so that a holiday elsewhere cannot leave its volatility out
of date. The copula is fitted to the days that the established factors share. The others are drawn
afterwards, so that listing a young or dormant one changes no draw of those that have more history.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskjobs.models.portfolio.assets import Asset, shared_days
from riskjobs.models.portfolio.draws import common_draws
from riskjobs.models.portfolio.elliptical import fit_elliptical, mixing
from riskjobs.models.portfolio.joint import capped_total
from riskjobs.models.portfolio.marginals import Marginal, marginal_history
from riskjobs.models.portfolio.model import CopulaGarch
from riskjobs.models.portfolio.short_histories import ConditionalDraws
from riskjobs.models.portfolio.student_scores import to_scores, to_student
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

_ESTABLISHED_RETURNS = 1000
_SAME_START, _DORMANT = np.timedelta64(7, "D"), np.timedelta64(30, "D")
# One established factor has no copula to fit, so its juniors join it with tails that are usual in markets.
_LONE_NU = 6.0


@dataclass(frozen=True)
class JointScenarios:
    """Capped `changes` (draw, factor) for the factors in `names`. `left_out` says why others have none."""

    names: tuple[str, ...]
    changes: np.ndarray
    left_out: dict[str, str]


def joint_scenarios(
    assets: Sequence[Asset], horizon: int, request: Request, extras: Sequence[Asset] = ()
) -> JointScenarios:
    """Draw the `horizon` days after each asset's last price. `extras` are juniors, whatever their age."""
    needed = max(CopulaGarch.min_returns, request.shortest)
    marginals, left_out = {}, {}
    for asset in (*assets, *extras):
        series = ReturnSeries.of(asset.changes)
        if len(series) < needed:
            left_out[asset.name] = f"it has {len(series)} returns, and {needed} are needed"
        elif (marginal := _last_marginal(series, request)).volatility > 0:
            marginals[asset.name] = marginal
        else:
            left_out[asset.name] = marginal.note

    core = _overlapping(
        _established([asset for asset in assets if asset.name in marginals], request), needed + 1
    )
    usable = {asset.name: asset for asset in (*assets, *extras) if asset.name in marginals}
    drawn = dict(_scores(core, usable, needed, request)) if core else {}
    left_out |= {
        name: f"it shares fewer than {needed} returns with the others"
        for name in marginals
        if name not in drawn
    }
    names = tuple(name for name in usable if name in drawn)
    path = common_draws(len(core), request.options.draws).path(horizon)
    changes = np.empty((len(names), request.options.draws))
    for row, name in zip(changes, names, strict=True):
        row[:] = capped_total(marginals[name], drawn.pop(name), path, usable[name].kind == "log")
    return JointScenarios(names, changes.T, left_out)


def _established(assets: Sequence[Asset], request: Request) -> list[Asset]:
    """Those still priced that have a long history, or as long as any."""
    if not assets:
        return []
    latest, long = max(asset.days[-1] for asset in assets), max(request.window or 0, _ESTABLISHED_RETURNS)
    current = [asset for asset in assets if latest - asset.days[-1] <= _DORMANT]
    first = min(asset.days[0] for asset in current)
    return [asset for asset in current if len(asset.changes) >= long or asset.days[0] - first <= _SAME_START]


def _scores(
    core: Sequence[Asset],
    assets: Mapping[str, Asset],
    needed: int,
    request: Request,
) -> Iterator[tuple[str, np.ndarray]]:
    """Drawn normal scores: of the `core`, and then of the other `assets`, those with most days first."""
    days, draws = shared_days(core), common_draws(len(core), request.options.draws)
    history = np.array([_history(asset, days, request) for asset in core])
    copula = fit_elliptical(history, student=len(core) > 1)
    # Evenness goes to the market as a whole, so that no account's trades can move another's margin.
    normals, nu = copula.normals(draws, np.ones(len(core))), copula.nu
    if len(core) > 1:
        scale = mixing(nu, draws)
        drawn = (to_scores(row * scale, nu) for row in normals)
        yield from zip((asset.name for asset in core), drawn, strict=True)
    else:
        yield core[0].name, normals[0]
        nu, student = _LONE_NU, to_student(normals, _LONE_NU)
        scale = mixing(nu + 1, draws) * np.sqrt((nu + student[0] ** 2) / (nu + 1))
        normals = student / scale

    window, placed = days[-history.shape[1] - 1 :], {asset.name for asset in core}
    closes = {
        name: np.flatnonzero(np.isin(window, asset.days, assume_unique=True))
        for name, asset in assets.items()
        if name not in placed
    }
    # A window of just the returns needed loses a few to any holiday.
    least = min(needed, max(math.ceil(0.8 * len(window)), CopulaGarch.min_returns))
    short_histories = [name for name, factor_closes in closes.items() if len(factor_closes) > least]
    if short_histories:
        draws_so_far = ConditionalDraws(history, normals, len(short_histories))
        for name in sorted(
            short_histories, key=lambda name: (-len(closes[name]), assets[name].days[0], name)
        ):
            scores = _history(assets[name], window[closes[name]], request)
            joined = draws_so_far.join(name, scores, closes[name][-len(scores) - 1 :])
            yield name, to_scores(joined * scale, nu)


def _history(asset: Asset, days: np.ndarray, request: Request) -> np.ndarray:
    return _last_marginal(ReturnSeries(days[1:], asset.changes_between(days)), request).scores()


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
