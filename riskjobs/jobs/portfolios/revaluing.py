"""A portfolio's VaR and ES in money with other positions than the published ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskjobs.jobs.subjects import ForecastSubject
from riskjobs.margin.portfolios.book import Book
from riskjobs.margin.portfolios.risk import in_money
from riskjobs.models.forecasting.rolling import roll
from riskjobs.selection.model_set import DERIVED, members

CASE, FIGURES = ["level", "horizon"], ["var", "es"]


def figures_with(subject: ForecastSubject, book: Book, other: Book, published: pd.DataFrame) -> pd.DataFrame:
    """The `published` figures of the `book`, which are indexed by level and horizon, for the `other`.

    `ensemble` and `auto` have no forecast of their own, so they move in proportion to one of their members.
    """
    if subject.lead not in DERIVED:
        return _figures(subject.lead, subject, other).reindex(published.index)
    model = members(subject.models, subject.request)[-1]
    return published[FIGURES] * (_figures(model, subject, other) / _figures(model, subject, book)).reindex(
        published.index
    )


def _figures(model: str, subject: ForecastSubject, book: Book) -> pd.DataFrame:
    request = replace(subject.request, sides=("long",))
    series = replace(book.series, holidays=subject.series.holidays)
    rows = roll(model, series, np.array([book.origin]), request).forecasts.set_index(CASE)
    return pd.DataFrame(in_money(rows[FIGURES].to_numpy(), book.gross), rows.index, FIGURES)
