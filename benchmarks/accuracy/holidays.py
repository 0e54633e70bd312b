"""Fit the variance that `range` gives a holiday, and judge it on markets that were left out.

    python -m benchmarks.accuracy.holidays

Each series' calendar is inferred from its earlier years, as in a workspace that names none, but for those
whose longest holidays follow the moon.
"""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from benchmarks.series.panel import WINDOW, Case, panel
from riskjobs.backtest.scores.losses import pinball
from riskjobs.market.calendars.closures import holidays_ahead
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.models.options import ModelOptions
from riskjobs.models.ranges.model import Range
from riskjobs.models.ranges.volatility import holiday_factor
from riskjobs.models.series import batches

LEVELS = np.array([[0.96, 0.99]])
CALENDARS = {
    "index_SHANGHAI": "XSHG",
    **dict.fromkeys(("index_HSI", "futeq_HANG"), "XHKG"),
    **dict.fromkeys(("tehran_TSHE1", "tehran_BMLT1"), "tehran"),
}


class Record(NamedTuple):
    """`loss` and `var` are (side, day, level), by a `range` that knows no `holidays`."""

    market: str
    holidays: np.ndarray
    loss: np.ndarray
    var: np.ndarray

    @classmethod
    def of(cls, case: Case) -> Self:
        model, series, var = Range(ModelOptions()), case.series, []
        for windows, rows in batches(series, case.origins, WINDOW, WINDOW, False):
            returns = model.fit(windows).distribution(1, rows)
            var.append([returns.negated().quantile(LEVELS), returns.quantile(LEVELS)])
        calendar = calendar_for(CALENDARS.get(case.name), pd.DatetimeIndex(series.dates))
        loss = np.array([-1, 1])[:, None, None] * series.returns[WINDOW:, None]
        holidays = holidays_ahead(series.dates, 1, calendar)[case.origins]
        return cls(case.market, holidays, loss, np.concatenate(var, axis=1))

    def raised(self, variance: float) -> np.ndarray:
        return self.var * holiday_factor(self.holidays, variance)

    def scores(self, variance: float) -> np.ndarray:
        """Each day's pinball loss, as a multiple of the series' mean without holidays."""
        plain = pinball(self.loss, self.var, LEVELS).mean(axis=1, keepdims=True)
        return pinball(self.loss, self.raised(variance), LEVELS) / plain


def fitted(records: list[Record]) -> float:
    tried = np.arange(1, 51) / 100
    return min(tried, key=lambda variance: np.mean([record.scores(variance).mean() for record in records]))


def judged(records: list[Record]) -> pd.DataFrame:
    """A row for each series, side and day, at 99%, with the variance that the other markets give."""
    markets = {record.market for record in records}
    variances = {market: fitted([r for r in records if r.market != market]) for market in markets}
    tables = []
    for record in records:
        columns = {"holidays": np.tile(record.holidays[:, 0], 2), "market": record.market}
        for name, variance in (("before", 0.0), ("after", variances[record.market])):
            columns[f"score_{name}"] = record.scores(variance)[..., -1].ravel()
            columns[f"breached_{name}"] = 100 * (record.loss > record.raised(variance))[..., -1].ravel()
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def show(records: list[Record]) -> None:
    print(f"The variance of a holiday, on all series: {fitted(records)}")
    days = judged(records)
    after = days[days["holidays"] > 0]
    lengths = pd.cut(days["holidays"], [-1, 0, 2, np.inf], labels=["none", "1 or 2", "3 or more"])
    for groups in (days.drop(columns="market").groupby(lengths.to_numpy()), after.groupby("market")):
        print(groups.mean().round(3).assign(cases=groups.size()).to_string())
    print(after.drop(columns="market").mean().round(3).to_string())


if __name__ == "__main__":
    show([Record.of(case) for case in panel()])
