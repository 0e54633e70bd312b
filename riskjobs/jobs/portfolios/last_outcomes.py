"""The profit that followed the last forecasts of a portfolio that is closed, or has no figures tonight."""

import logging
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.portfolios.books import Books
from riskjobs.jobs.subjects import market_of
from riskjobs.models.distributions.base import realised_loss
from riskjobs.models.forecasting.rolling import FORECAST_KEY, steady
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows

log = logging.getLogger(__name__)

_KEY = ["instrument", *FORECAST_KEY]


def last_outcomes(store: Reader, night: date) -> Iterator[Rows]:
    """Yield the losses of the holdings that were last published. No model runs, so there is no PIT."""
    for _, forecasts in store.read("portfolios/ended", night=night).groupby("instrument"):
        try:
            rows = _with_losses(store, night, forecasts).dropna(subset="loss")
        except InputError as error:
            log.warning("%s gets no profit for its last night: %s", forecasts["instrument"].iloc[0], error)
            continue
        if len(rows):
            yield Rows("outcomes", steady(rows[[*_KEY, "loss"]].assign(pit=np.nan)), rows[_KEY])


def _with_losses(store: Reader, night: date, forecasts: pd.DataFrame) -> pd.DataFrame:
    """Add the `loss` to those of one portfolio's forecasts whose horizon had not passed on its last night.

    That night's settings are used, since tonight's may have lost the portfolio's rates or instruments.
    """
    name, last_night = forecasts["instrument"].iloc[0], forecasts["last_night"].iloc[0].date()
    settings = Settings.recorded(store.read("night_run", night=last_night)["settings"].iloc[0], last_night)
    books = Books.stored(store, settings, last_night).with_history(store, [name], last_night)
    market = market_of(store.read("night/series", instruments=books.ingredients(name)))
    # An instrument that is no longer loaded would otherwise pass for one that did not move.
    priced = (market[each].index[-1].date() for each in books.constituents(name) if each in market)
    book = books.book(name, market, max(last_night, min([night, *priced])))
    days = forecasts["as_of"].to_numpy().astype("datetime64[D]")
    rows = forecasts.assign(origin=np.searchsorted(book.series.dates, days, "right") - 1, loss=np.nan)
    rows = rows[rows["origin"] + rows["horizon"] > book.origin].copy()
    for _, case in rows.groupby(["side", "horizon"]):
        returns = book.series.outcomes(case["origin"].to_numpy(), int(case["horizon"].iloc[0]))
        rows.loc[case.index, "loss"] = realised_loss(returns, case["side"].iloc[0])
    return rows
