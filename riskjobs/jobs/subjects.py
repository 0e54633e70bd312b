"""What a night forecasts: each instrument and portfolio, as the models see it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from riskjobs.backtest.choice import Pin
from riskjobs.errors import InputError
from riskjobs.market.calendars import Calendar, calendar_for
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries
from riskjobs.settings.root import Settings

Kind = Literal["instrument", "portfolio"]

Market = Mapping[str, pd.DataFrame]
"""Each instrument's accepted `price` and `change`, indexed by date."""


@dataclass(frozen=True)
class Subject:
    """`lead` is the model whose figures are published. `terms` is whatever else shapes the forecasts."""

    name: str
    kind: Kind
    series: ReturnSeries
    calendar: Calendar
    models: tuple[str, ...]
    lead: str
    request: Request
    pins: tuple[Pin, ...] = ()
    terms: str = ""


def subject_kinds(settings: Settings) -> dict[str, Kind]:
    return dict.fromkeys(settings.instruments, "instrument")


def ingredients(name: str, settings: Settings) -> list[str]:
    """The instruments whose prices a subject needs."""
    return [name]


def market_of(series: pd.DataFrame) -> Market:
    """Split the store's `series` rows by instrument."""
    return {
        str(name): rows.set_index("date")[["price", "change"]] for name, rows in series.groupby("instrument")
    }


def build_subject(name: str, settings: Settings, market: Market, until: pd.Timestamp) -> Subject:
    """The subject as it is known on `until`."""
    instrument, risk = settings.instruments[name], settings.risk
    known = _prices_until(name, market, until)
    window = instrument.window or risk.window
    request = Request(
        risk.sides,
        risk.levels,
        risk.horizons,
        None if window == "expanding" else window,
        risk.min_history,
        settings.models,
    )
    models = instrument.models or risk.models
    calendar = calendar_for(instrument.calendar, pd.DatetimeIndex(known.index))
    return Subject(
        name,
        "instrument",
        ReturnSeries.of(known["change"].dropna()),
        calendar,
        models,
        models[-1],
        request,
        instrument.pins,
    )


def _prices_until(name: str, market: Market, until: pd.Timestamp) -> pd.DataFrame:
    if name not in market or market[name].index[0] > until:
        raise InputError(f"{name} has no accepted price on or before {until:%Y-%m-%d}")
    return market[name].loc[:until]
