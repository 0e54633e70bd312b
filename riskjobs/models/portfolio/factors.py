"""Joint draws of many risk factors, for revaluing any number of accounts on the same scenarios.

Each marginal is fitted to its factor's own days, so that a holiday elsewhere cannot leave its volatility out
of date. The copula is fitted to the days that the established factors share. The others are drawn
afterwards, so that listing a young or dormant one changes no draw of those that have more history.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from riskjobs.models.portfolio.assets import Asset, attendance, shared_days
from riskjobs.models.portfolio.draws import Draws, common_draws
from riskjobs.models.portfolio.elliptical import mixing
from riskjobs.models.portfolio.joint import capped_total
from riskjobs.models.portfolio.loadings import fit_loadings
from riskjobs.models.portfolio.marginals import Marginal, MarginalHistory, marginal_history
from riskjobs.models.portfolio.model import CopulaGarch
from riskjobs.models.portfolio.short_histories import ConditionalDraws
from riskjobs.models.portfolio.student_scores import to_scores, to_student
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries
from riskjobs.parallel import in_pieces

_ESTABLISHED_RETURNS = 1000
_SAME_START, _DORMANT = np.timedelta64(7, "D"), np.timedelta64(30, "D")
# One established factor has no copula to fit, so the others join it with tails that are usual in markets.
_LONE_NU = 6.0
_FACTORS_AT_ONCE = 50


@dataclass(frozen=True)
class JointScenarios:
    """Capped `changes` (draw, factor) for the factors in `names`. `left_out` says why others have none."""

    names: tuple[str, ...]
    changes: np.ndarray
    left_out: dict[str, str]


class _Fit(NamedTuple):
    """A factor's latest fit, on a window of `length` returns. It is small enough to keep for thousands."""

    history: MarginalHistory
    length: int

    @classmethod
    def of(cls, series: ReturnSeries, request: Request) -> "_Fit":
        length = min(max(request.window or len(series), CopulaGarch.min_returns), len(series))
        return cls(marginal_history(series, np.array([len(series) - 1]), length, request.options), length)

    def marginal(self, returns: np.ndarray) -> Marginal:
        return self.history.on(0, returns[-self.length :])


def joint_scenarios(
    assets: Sequence[Asset], horizon: int, request: Request, extras: Sequence[Asset] = ()
) -> JointScenarios:
    """Draw the `horizon` days after each asset's last price. `extras` are drawn last, whatever their age."""
    needed, fits, left_out = max(CopulaGarch.min_returns, request.shortest), {}, {}
    every = [*assets, *extras]
    for asset, fit in zip(
        every, in_pieces(partial(_fits, needed, request), every, _FACTORS_AT_ONCE), strict=True
    ):
        if isinstance(fit, str):
            left_out[asset.name] = fit
        else:
            fits[asset.name] = fit
    usable = {asset.name: asset for asset in every if asset.name in fits}
    core = _overlapping(_established([asset for asset in assets if asset.name in fits], request), needed + 1)
    places = {name: place for place, name in enumerate(usable)}
    changes, drawn = np.empty((len(usable), request.options.draws)), set()
    for name, row in _Drawing(usable, fits, request, horizon).changes(core, needed) if core else ():
        changes[places[name]] = row
        drawn.add(name)
    left_out |= {
        name: f"it shares fewer than {needed} returns with the others" for name in usable if name not in drawn
    }
    names = tuple(name for name in usable if name in drawn)
    for place, name in enumerate(names if len(names) < len(usable) else ()):
        changes[place] = changes[places[name]]
    return JointScenarios(names, changes[: len(names)].T, left_out)


def _fits(needed: int, request: Request, assets: Sequence[Asset]) -> Iterator[_Fit | str]:
    """Each asset's fit on its own days, or why it has none."""
    for asset in assets:
        series = ReturnSeries.of(asset.changes)
        if len(series) < needed:
            yield f"it has {len(series)} returns, and {needed} are needed"
        else:
            fit = _Fit.of(series, request)
            yield fit if fit.history.volatility[0] > 0 else str(fit.history.notes[0])


def _established(assets: Sequence[Asset], request: Request) -> list[Asset]:
    """The assets that are still priced and have a long history, or as long as any."""
    if not assets:
        return []
    latest, long = max(asset.days[-1] for asset in assets), max(request.window or 0, _ESTABLISHED_RETURNS)
    current = [asset for asset in assets if latest - asset.days[-1] <= _DORMANT]
    first = min(asset.days[0] for asset in current)
    return [asset for asset in current if len(asset.changes) >= long or asset.days[0] - first <= _SAME_START]


def _overlapping(assets: list[Asset], needed: int) -> list[Asset]:
    """Drop the asset most often absent when the others trade, until the rest share `needed` days."""
    if not assets:
        return []
    priced = attendance(assets)[1]
    counts, kept = priced.sum(axis=1), np.ones(len(assets), bool)
    while np.count_nonzero(counts == kept.sum()) < needed:
        busiest = np.argsort(counts, kind="stable")[-needed:]
        absent = int(np.where(kept, priced[busiest].sum(axis=0), needed + 1).argmin())
        counts, kept[absent] = counts - priced[:, absent], False
    return [asset for asset, is_kept in zip(assets, kept, strict=True) if is_kept]


@dataclass(frozen=True)
class _Drawing:
    """The `assets` that can be drawn, with their `fits`. Both are by name."""

    assets: Mapping[str, Asset]
    fits: Mapping[str, _Fit]
    request: Request
    horizon: int

    def changes(self, core: Sequence[Asset], needed: int) -> Iterator[tuple[str, np.ndarray]]:
        """The drawn changes of the `core`, and then of the other assets, those with most days first."""
        days = shared_days(core)
        history = np.array(
            list(in_pieces(lambda some: (self._scores(each, days) for each in some), core, _FACTORS_AT_ONCE))
        )
        loadings, nu = fit_loadings(history)
        size = loadings.shape[1], self.request.options.draws
        # A validation draws a few factors on thousands of nights. Many factors' draws are too large to keep.
        draws = common_draws(*size) if size[0] <= _FACTORS_AT_ONCE else Draws(*size, 0)
        normals, path = draws.independent_normals(), draws.path(self.horizon)
        if len(core) > 1:
            scale = mixing(nu, draws)
        else:
            nu, student = _LONE_NU, to_student(loadings @ normals, _LONE_NU)
            scale = mixing(nu + 1, draws) * np.sqrt((nu + student[0] ** 2) / (nu + 1))
            loadings, normals = np.ones((1, 1)), student / scale
        del draws

        def changed(name: str, correlated: np.ndarray) -> tuple[str, np.ndarray]:
            asset = self.assets[name]
            marginal = self.fits[name].marginal(asset.changes.to_numpy(float))
            return name, capped_total(marginal, to_scores(correlated * scale, nu), path, asset.kind == "log")

        def of_core(places: Sequence[int]) -> Iterator[tuple[str, np.ndarray]]:
            return map(changed, (core[at].name for at in places), loadings[places] @ normals)

        yield from in_pieces(of_core, range(len(core)), _FACTORS_AT_ONCE)
        window = days[-history.shape[1] - 1 :]
        if later := self._short_histories({asset.name for asset in core}, window, needed):
            so_far = ConditionalDraws(history, loadings, normals, len(later))
            for name, closes in later.items():
                scores = self._scores(self.assets[name], window[closes])
                yield changed(name, so_far.join(name, scores, closes[-len(scores) - 1 :]))

    def _short_histories(self, core: set[str], window: np.ndarray, needed: int) -> dict[str, np.ndarray]:
        """The other assets that have enough of the `window`'s closes, with their places in it."""
        closes = {
            name: np.flatnonzero(np.isin(window, asset.days, assume_unique=True))
            for name, asset in self.assets.items()
            if name not in core
        }
        # A window of just the returns needed loses a few to any holiday.
        least = min(needed, max(math.ceil(0.8 * len(window)), CopulaGarch.min_returns))
        order = sorted(closes, key=lambda name: (-len(closes[name]), self.assets[name].days[0], name))
        return {name: closes[name] for name in order if len(closes[name]) > least}

    def _scores(self, asset: Asset, days: np.ndarray) -> np.ndarray:
        """The normal scores of an asset's changes between these days."""
        series, fit = ReturnSeries(days[1:], asset.changes_between(days)), self.fits[asset.name]
        if not (np.array_equal(days, asset.days) and len(series) == len(asset.changes)):
            fit = _Fit.of(series, self.request)
        return fit.marginal(series.returns).scores()
