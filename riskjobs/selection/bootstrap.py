"""Bootstrap intervals for any model of a model set, `ensemble` and `auto` among them.

The members of the ensemble are fitted to the same days, so they err together. Their replicates are paired
by rank, which makes each end of the ensemble's interval the weighted mean of theirs, and is on the wide side.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from riskjobs.backtest.scores.panel import positions
from riskjobs.models.forecasting.columns import Columns, as_frame, filled, stacked, taken
from riskjobs.models.forecasting.grid import ForecastGrid
from riskjobs.models.forecasting.intervals import BOUNDS, INTERVAL_COLUMNS, interval_table, replicate
from riskjobs.models.forecasting.prediction import KeptFits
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
    kept: KeptFits | None = None
    _done: dict[tuple[str, int], Columns] = field(default_factory=dict)

    def table(self, name: str, origins: np.ndarray) -> pd.DataFrame:
        """A row of `INTERVAL_COLUMNS` for each forecast of `name` from the ascending `origins`."""
        return as_frame(self.columns(name, origins))

    def columns(self, name: str, origins: np.ndarray) -> Columns:
        """The same as arrays."""
        if not len(origins):
            return interval_table(name, self.series, [], self.request)
        if name == AUTO:
            return self._auto(origins)
        fitted = (
            derived.weights_on(self.rolled.fit_columns, self._grid(origins))[0]
            if name == ENSEMBLE
            else (name,)
        )
        return self._once(name, origins, self._count(fitted))

    def with_members(self, name: str, origins: np.ndarray) -> Columns:
        """The rows of `name`, and those of the models that were bootstrapped on the way to it."""
        selected = self.columns(name, origins)
        others = [table for (model, _), table in self._done.items() if model != name]
        return without_repeats(stacked([selected, *others]))

    def _count(self, models: tuple[str, ...]) -> int:
        large = isinstance(self.series, Portfolio) and len(self.series.names) > LARGE_PORTFOLIO
        shortened = self.brief and any(m in SLOW_MODELS or (large and m in COPULA_MODELS) for m in models)
        return min(self.replicates, BRIEF_REPLICATES) if shortened else self.replicates

    def _grid(self, origins: np.ndarray) -> ForecastGrid:
        return ForecastGrid.of(self.series.dates[origins], self.request)

    def _once(self, name: str, origins: np.ndarray, count: int) -> Columns:
        if not len(origins):
            return interval_table(name, self.series, [], self.request)
        done = self._done.get((name, count))
        new = origins if done is None else np.setdiff1d(origins, positions(self.series, done["as_of"]))
        if done is None or len(new):
            if name == ENSEMBLE:
                made = self._ensemble(new, count)
            else:
                days = replicate(name, self.series, new, self.request, count, self.kept)
                made = interval_table(name, self.series, days, self.request)
            done = made if done is None else stacked([done, made])
            self._done[name, count] = done
        wanted = np.isin(positions(self.series, done["as_of"]), origins)
        return done if wanted.all() else taken(done, wanted)

    def _auto(self, origins: np.ndarray) -> Columns:
        grid = self._grid(origins)
        chosen = derived.choices_on(self.rolled.fit_columns, grid)
        models = np.unique(chosen).tolist()
        tables = stacked(self.columns(model, _with_any(chosen == model, origins)) for model in models)
        return taken(tables, derived.rows_of(chosen, tables, grid)) | {"model": filled(len(chosen), AUTO)}

    def _ensemble(self, origins: np.ndarray, count: int) -> Columns:
        grid = self._grid(origins)
        members, shares = derived.weights_on(self.rolled.fit_columns, grid)
        counted = shares >= SLIGHTEST_WEIGHT
        tables = [self._once(m, _with_any(counted[:, i], origins), count) for i, m in enumerate(members)]
        found = grid.lay_out(stacked(tables), members, [*BOUNDS, "failed"])
        point = grid.lay_out(self.rolled.forecast_columns, members, ["var", "es"])
        bounded = counted & np.isfinite(found["var_low"])
        some = np.asarray(bounded.any(axis=1))
        columns = grid.keys() | {
            "model": filled(len(some), ENSEMBLE),
            "replicates": np.where(some, count, 0),
            "failed": np.where(bounded, found["failed"], 0).max(axis=1).astype(int),
            "reason": np.where(some, "", "no member that carries weight has an interval").astype(object),
        }
        for bound in BOUNDS:
            ends = np.where(bounded, found[bound], point[bound.partition("_")[0]])
            columns[bound] = np.where(some, rounded(ensemble.weighted(ends, shares)), np.nan)
        return {name: columns[name] for name in INTERVAL_COLUMNS}


def without_repeats(intervals: Columns) -> Columns:
    """One row for each forecast. A model that was bootstrapped both briefly and in full keeps the fuller."""
    keys = list(zip(*(intervals[name].tolist() for name in FORECAST_KEY), strict=True))
    fullest = {keys[row]: row for row in np.argsort(intervals["replicates"], kind="stable").tolist()}
    return taken(intervals, np.array(sorted(fullest.values()), int))


def _with_any(cells: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """The origins on which any of a grid's `cells` is true."""
    return origins[cells.reshape(len(origins), -1).any(axis=1)]
