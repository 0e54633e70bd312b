"""Read a night's notice of margin changes from the store."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from riskjobs.margin.contracts.notice import changes, notice_table
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader


def read_notice(store: Reader, settings: Settings, night: date) -> pd.DataFrame:
    """Read the notice of margin changes. `store` and `settings` are as they stood after the night."""
    return notice_table(_changes(store, settings, night))


def _changes(store: Reader, settings: Settings, night: date) -> Iterator[tuple[Any, ...]]:
    by_name = settings.catalogue.by_name
    margins = store.read("margin/changes", night=night)
    margins = margins[margins["name"].isin(list(by_name)) & (margins["date"] > pd.Timestamp(night))]
    calendars = {}
    if waiting := sorted(set(margins["instrument"][margins["announced"].notna()])):
        for name, prices in store.read("prices/history/accepted", instruments=waiting).groupby("instrument"):
            days = pd.DatetimeIndex(prices["date"][prices["date"] <= pd.Timestamp(night)])
            calendars[name] = calendar_for(settings.instruments[str(name)].calendar, days)
    for margin in margins.itertuples():
        days_at_risk = [margin.date.date()]
        for _ in () if margin.announced is None else margin.announced:
            days_at_risk.append(calendars[margin.instrument].next_day(days_at_risk[-1]))
        yield from changes(by_name[margin.name], margin, days_at_risk[1:])
