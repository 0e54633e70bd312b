"""What is known about one instrument or portfolio once its forecasts are made."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskjobs.jobs.subjects import ForecastSubject
from riskjobs.margin.portfolios.risk import scenario_profits
from riskjobs.models.forecasting.grid import ForecastGrid
from riskjobs.models.forecasting.rolling import Rolled
from riskjobs.settings.root import Settings
from riskjobs.store.rows import Rows


@dataclass(frozen=True)
class ForecastContext:
    """`origin` is the subject's last return on or before the night; its series may go on beyond that.

    `rolled` holds what this run made, and the stored forecasts that it built on, warm-up days among them.
    `first` is the first published day.
    """

    subject: ForecastSubject
    settings: Settings
    origin: int
    rolled: Rolled
    first: pd.Timestamp

    @property
    def as_of(self) -> pd.Timestamp:
        return pd.Timestamp(self.subject.series.dates[self.origin])

    @cached_property
    def published(self) -> pd.DataFrame:
        """The leading model's forecasts of the night."""
        subject, rows = self.subject, self.rolled.forecasts
        found = ForecastGrid.of(subject.series.dates[[self.origin]], subject.request).locate(
            rows, [subject.lead]
        )
        return rows.take(found[found >= 0])

    @cached_property
    def scenario_profits(self) -> np.ndarray:
        """What a portfolio's holdings make in the scenarios that split its figures."""
        book = self.subject.book
        return scenario_profits(book, self.subject.request.window) if book else np.empty((0, 0))

    def rows(self, table: str, frame: pd.DataFrame, **place: object) -> Rows:
        """`frame` as all that `table` holds for this subject and day."""
        return Rows.at(table, frame, instrument=self.subject.name, as_of=self.as_of, **place)
