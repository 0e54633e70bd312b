"""What a night forecasts: each instrument and portfolio, as the models see it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.margin.contracts.policy import widened
from riskjobs.margin.portfolios.book import Book
from riskjobs.market.calendars.closures import inferred_calendar
from riskjobs.market.calendars.trading_days import Calendar, calendar_for
from riskjobs.models.jumps.driver import DrivenSeries
from riskjobs.models.ranges.evidence import with_bars, with_holidays, with_implied
from riskjobs.models.registry import COPULA_MODELS, DRIVEN_MODELS, RANGE
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries
from riskjobs.selection.choice import Pin
from riskjobs.selection.model_set import DEFAULT_MODELS, MEMBERS, members
from riskjobs.settings.risk import Window
from riskjobs.settings.root import Settings

SubjectKind = Literal["instrument", "portfolio"]

Market = Mapping[str, pd.DataFrame]
"""Each instrument's accepted `price` and `change`, with any `high` and `low`, indexed by date."""


@dataclass(frozen=True)
class ForecastSubject:
    """An instrument or a portfolio that is forecast.

    `lead` is the model whose figures are published. A portfolio has a `book`.
    """

    name: str
    kind: SubjectKind
    series: ReturnSeries
    calendar: Calendar
    models: tuple[str, ...]
    lead: str
    request: Request
    pins: tuple[Pin, ...] = ()
    book: Book | None = None


def ingredients(name: str, settings: Settings) -> list[str]:
    """The instruments whose prices an instrument's forecasts need."""
    instrument = settings.instruments[name]
    return list(filter(None, (name, instrument.driver, instrument.implied_volatility)))


def market_of(series: pd.DataFrame) -> Market:
    """Split the store's `series` rows by instrument. Each one's are together, so they are not copied."""
    rows = series.set_index("date")[series.columns.intersection(["price", "change", "high", "low"])]
    firsts = series["instrument"].drop_duplicates()
    bounds = pairwise([*series.index.get_indexer(firsts.index), len(series)])
    return {name: rows.iloc[start:end] for name, (start, end) in zip(firsts, bounds, strict=True)}


def build_subject(name: str, settings: Settings, market: Market, until: pd.Timestamp) -> ForecastSubject:
    """The instrument as it is known on `until`."""
    instrument = settings.instruments[name]
    known = _prices_until(name, market, until)
    days, changes = known.index.to_numpy().astype("datetime64[D]"), known["change"].to_numpy(float)
    series = ReturnSeries(days[~np.isnan(changes)], changes[~np.isnan(changes)])
    if instrument.driver:
        driving = market.get(instrument.driver, known.iloc[:0]).loc[:until, "change"].dropna()
        series = DrivenSeries.beside(series, driving)
    if "high" in known and not np.isnan(known["high"].to_numpy(float)).all():
        series = with_bars(series, known, instrument.returns)
    if instrument.implied_volatility:
        series = with_implied(series, market.get(instrument.implied_volatility, known.iloc[:0])["price"])
    named = instrument.calendar
    calendar = (
        calendar_for(named, pd.DatetimeIndex(known.index)) if named else inferred_calendar(days.tobytes())
    )
    series = with_holidays(series, calendar)
    models = instrument_models(name, settings)
    request = widened(request_for(settings, instrument.window), settings.policies_ever_on(name))
    lead = settings.catalogue.policies_on(name)[0].model_among(models)
    return ForecastSubject(name, "instrument", series, calendar, models, lead, request, instrument.pins)


def instrument_models(name: str, settings: Settings) -> tuple[str, ...]:
    """The instrument's lineup, after any other model that a margin policy names for it."""
    instrument, models = settings.instruments[name], _without(COPULA_MODELS, settings.risk.models)
    if not instrument.driver:
        models = _without(DRIVEN_MODELS, models)
    elif set(models).isdisjoint(DRIVEN_MODELS):
        models = (*DRIVEN_MODELS, *models)
    models = instrument.models or models
    if instrument.implied_volatility and RANGE not in models:
        models = tuple(dict.fromkeys((RANGE, *members(models, request_for(settings, None)), *models)))
    named = dict.fromkeys(policy.model for policy in settings.policies_ever_on(name))
    return (*(model for model in named if model and model not in models), *models)


def portfolio_subject(name: str, settings: Settings, book: Book) -> ForecastSubject:
    """Return a portfolio as a subject. One from the holdings files is forecast only as it is held."""
    table = settings.of_portfolio(name)
    request = request_for(settings, table.window)
    sides = dict.fromkeys((*request.sides, "long") if name in settings.portfolios else ("long",))
    request = replace(request, sides=tuple(sides))
    if table.marginal:
        request = replace(request, options=request.options.model_copy(update={"marginal": table.marginal}))
    usual = settings.risk.models == DEFAULT_MODELS and not table.pins
    models = table.models or (MEMBERS if usual else _without(DRIVEN_MODELS, settings.risk.models))
    if len(book.holdings) < 2:
        models = tuple(model for model in models if model not in COPULA_MODELS) or MEMBERS
    named = {
        settings.instruments[source].calendar for source in book.sources if source in settings.instruments
    }
    calendar = _all_open([calendar_for(setting, pd.DatetimeIndex(book.days)) for setting in named or [None]])
    series = with_holidays(book.series, calendar)
    return ForecastSubject(name, "portfolio", series, calendar, models, models[-1], request, table.pins, book)


def _all_open(calendars: list[Calendar]) -> Calendar:
    weekdays = np.all([calendar.days.weekmask for calendar in calendars], axis=0)
    if not weekdays.any():
        raise InputError("the instruments' calendars share no day of the week")
    holidays = np.concatenate([calendar.days.holidays for calendar in calendars])
    inferred = any(calendar.inferred for calendar in calendars)
    return replace(calendars[0], days=np.busdaycalendar(weekdays, holidays), inferred=inferred)


def request_for(settings: Settings, own_window: Window | None) -> Request:
    risk = settings.risk
    window = own_window or risk.window
    length = None if window == "expanding" else window
    return Request(risk.sides, risk.levels, risk.horizons, length, risk.min_history, settings.models)


def _without(unfit: tuple[str, ...], models: tuple[str, ...]) -> tuple[str, ...]:
    """Leave out the models that do not apply.

    `[risk]` may list models for instruments and portfolios alike. If none is left, they will say why.
    """
    return tuple(model for model in models if model not in unfit) or models


def _prices_until(name: str, market: Market, until: pd.Timestamp) -> pd.DataFrame:
    count = np.searchsorted(market[name].index.to_numpy(), until.to_numpy(), "right") if name in market else 0
    if not count:
        raise InputError(f"{name} has no accepted price on or before {until:%Y-%m-%d}")
    return market[name].iloc[:count]
