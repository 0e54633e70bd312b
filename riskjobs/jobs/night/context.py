"""What is known about one instrument or portfolio once its forecasts are made."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskjobs.jobs.night.due import Due
from riskjobs.jobs.night.stages import ColumnRows, Output
from riskjobs.jobs.subjects import ForecastSubject
from riskjobs.margin.portfolios.risk import scenario_profits
from riskjobs.models.forecasting.columns import Columns, Table, taken
from riskjobs.models.forecasting.grid import ForecastGrid
from riskjobs.models.forecasting.prediction import KeptFits
from riskjobs.models.forecasting.rolling import Rolled
from riskjobs.settings.root import Settings
from riskjobs.store.rows import Rows


@dataclass(frozen=True)
class ForecastContext:
    """One subject's forecasts, as its assessments see them.

    `rolled` holds what this run made, and the stored forecasts that it built on, warm-up days too.
    """

    due: Due
    rolled: Rolled
    kept: KeptFits

    @property
    def subject(self) -> ForecastSubject:
        return self.due.subject

    @property
    def settings(self) -> Settings:
        return self.due.settings

    @property
    def as_of(self) -> np.datetime64:
        """The date of the subject's last return on or before the night. Its series may go on beyond that."""
        return self.subject.series.dates[self.due.origin]

    @cached_property
    def published(self) -> Columns:
        """The leading model's forecasts of the night."""
        subject, rows = self.subject, self.rolled.forecast_columns
        found = ForecastGrid.of(np.array([self.as_of]), subject.request).locate(rows, [subject.lead])
        return taken(rows, found[found >= 0])

    @cached_property
    def scenario_profits(self) -> np.ndarray:
        """What a portfolio's holdings make in the scenarios that split its figures."""
        book = self.subject.book
        return scenario_profits(book, self.subject.request.window) if book else np.empty((0, 0))

    def rows(self, table: str, rows: Table, **place: str) -> Output:
        """Return `rows` as all that `table` should hold for this subject and day."""
        name, day = self.subject.name, self.due.last_date
        if isinstance(rows, pd.DataFrame):
            return Rows.at(table, rows, instrument=name, as_of=pd.Timestamp(day), **place)
        return ColumnRows.at(table, rows, instrument=name, as_of=day, **place)
