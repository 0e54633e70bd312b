"""Bootstrap intervals for any model of a model set, `ensemble` and `auto` among them.

The members of the ensemble are fitted to the same days, so they err together. Their replicates are paired
by rank, which makes each end of the ensemble's interval the weighted mean of theirs, and is on the wide side.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from riskjobs.backtest.scores.panel import positions
from riskjobs.models.forecasting.intervals import BOUNDS, INTERVAL_COLUMNS, interval_table, intervals
from riskjobs.models.forecasting.rolling import FORECAST_KEY, Rolled, rounded
from riskjobs.models.portfolio.series import Portfolio
from riskjobs.models.registry import COPULA_MODELS
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries
from riskjobs.selection import derived, ensemble
from riskjobs.selection.choice import AUTO
from riskjobs.selection.ensemble import ENSEMBLE

# A member with less weight than this is not worth its refits, and counts with its forecast alone.
SLIGHTEST_WEIGHT = 0.01
BRIEF_REPLICATES = 99
SLOW_MODELS = ("msgarch-n", "msgarch-t", "arji", "garch-x-jump")
# With more assets than this, a copula is slow too.
LARGE_PORTFOLIO = 5


@dataclass(frozen=True)
class Bootstrap:
    """Intervals around the forecasts in `rolled`. A model's day is bootstrapped once, whoever asks for it.

    If `brief`, switching and jump models, and an ensemble that holds one, take at most 99 replicates.
    """

    series: ReturnSeries
    request: Request
    replicates: int
    rolled: Rolled
    brief: bool = False
    _done: dict[tuple[str, int], pd.DataFrame] = field(default_factory=dict)

    def table(self, name: str, origins: np.ndarray) -> pd.DataFrame:
        """A row of `INTERVAL_COLUMNS` for each forecast of `name` from the ascending `origins`."""
        if name == AUTO and len(origins):
            return self._auto(derived.keys(self.series, origins, self.request))
        fitted = derived.weights_in(self.rolled.fits)["member"].unique() if name == ENSEMBLE else [name]
        return self._once(name, origins, self._count(list(fitted)))

    def with_members(self, name: str, origins: np.ndarray) -> pd.DataFrame:
        """The table of `name`, and those of the models that were bootstrapped on the way to it."""
        tables = pd.concat([self.table(name, origins), *self._done.values()], ignore_index=True)
        fullest = tables.sort_values("replicates", ascending=False, kind="stable")
        return fullest.drop_duplicates(FORECAST_KEY).sort_index()

    def _count(self, models: list[str]) -> int:
        large = isinstance(self.series, Portfolio) and len(self.series.assets) > LARGE_PORTFOLIO
        shortened = self.brief and any(m in SLOW_MODELS or (large and m in COPULA_MODELS) for m in models)
        return min(self.replicates, BRIEF_REPLICATES) if shortened else self.replicates

    def _origins(self, rows: pd.DataFrame) -> np.ndarray:
        return np.unique(positions(self.series, rows["as_of"]))

    def _once(self, name: str, origins: np.ndarray, count: int) -> pd.DataFrame:
        if not len(origins):
            return interval_table(name, self.series, [], self.request)
        done = self._done.get((name, count))
        new = origins if done is None else np.setdiff1d(origins, self._origins(done))
        if done is None or len(new):
            if name == ENSEMBLE:
                made = self._ensemble(derived.keys(self.series, new, self.request), count)
            else:
                made = intervals(name, self.series, new, self.request, count)
            done = self._done[name, count] = pd.concat([done, made], ignore_index=True)
        return done[np.isin(positions(self.series, done["as_of"]), origins)]

    def _auto(self, keys: pd.DataFrame) -> pd.DataFrame:
        keys = keys.merge(derived.choices_in(self.rolled.fits)[["as_of", "side", "model"]])
        tables = [self.table(str(model), self._origins(rows)) for model, rows in keys.groupby("model")]
        return keys.merge(pd.concat(tables), on=FORECAST_KEY).assign(model=AUTO)[INTERVAL_COLUMNS]

    def _ensemble(self, keys: pd.DataFrame, count: int) -> pd.DataFrame:
        weights = keys.merge(derived.weights_in(self.rolled.fits))
        members = tuple(weights["member"].unique())
        shares = weights["weight"].to_numpy().reshape(len(keys), len(members))
        counted = weights[weights["weight"] >= SLIGHTEST_WEIGHT]
        tables = [self._once(m, self._origins(counted[counted["member"] == m]), count) for m in members]
        found = ensemble.side_by_side(pd.concat(tables), members, keys, [*BOUNDS, "failed"])
        own = ensemble.side_by_side(self.rolled.forecasts, members, keys, ["var", "es"])
        bounded = (shares >= SLIGHTEST_WEIGHT) & np.isfinite(found["var_low"])
        some = bounded.any(axis=1)
        bounds = {}
        for bound in BOUNDS:
            ends = np.where(bounded, found[bound], own[bound.partition("_")[0]])
            bounds[bound] = np.where(some, rounded(ensemble.weighted(ends, shares)), np.nan)
        return keys.assign(
            **bounds,
            model=ENSEMBLE,
            replicates=np.where(some, count, 0),
            failed=np.where(bounded, found["failed"], 0).max(axis=1).astype(int),
            reason=np.where(some, "", "no member that carries weight has an interval"),
        )[INTERVAL_COLUMNS]
