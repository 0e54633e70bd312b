"""How far each instrument's prices and forecasts can be trusted on a night."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Self

import numpy as np
import pandas as pd

from riskjobs.jobs.subjects import Market, market_of
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.contracts.units import PriceUnits
from riskjobs.market.calendars.freshness import freshness
from riskjobs.market.calendars.trading_days import Calendar, calendar_for
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader


def factors_of(rescalings: pd.DataFrame) -> dict[str, dict[date, Decimal]]:
    """What each instrument's splits and splices multiplied its price by, from the query margin/rescalings."""
    return {
        str(name): dict(zip(rows["date"].dt.date, rows["factor"], strict=True))
        for name, rows in rescalings.groupby("instrument")
    }


@dataclass(frozen=True)
class MarketState:
    """`obstacles` are held prices and failed loads; `failures` are those and the models that gave nothing."""

    night: date
    settings: Settings
    market: Market
    obstacles: dict[str, str]
    failures: dict[str, str]
    factors: Mapping[str, Mapping[date, Decimal]]
    _calendars: dict[tuple[str, date], Calendar] = field(default_factory=dict, init=False)

    @classmethod
    def read(cls, store: Reader, settings: Settings, night: date) -> Self:
        obstacles = store.read("obstacles", as_of=night).drop_duplicates("instrument")
        states = store.read("states", night=night)
        troubled = states[states["state"].isin(["held", "failed"])]
        return cls(
            night,
            settings.on(night),
            market_of(store.read("series")),
            dict(zip(obstacles["instrument"], obstacles["message"], strict=True)),
            dict(zip(troubled["instrument"], troubled["reason"], strict=True)),
            factors_of(store.read("margin/rescalings")),
        )

    def known(self, name: str, until: date | None = None) -> pd.DataFrame:
        """`price` and `change` up to the night, or to `until`. There may be none."""
        if name not in self.market:
            return pd.DataFrame({"price": [], "change": []}, pd.DatetimeIndex([]))
        rows = self.market[name]
        count = rows.index.to_numpy().searchsorted(np.datetime64(until or self.night), "right")
        return rows if count == len(rows) else rows.iloc[:count]

    def calendar(self, name: str, until: date | None = None) -> Calendar:
        if (key := (name, until or self.night)) not in self._calendars:
            dates = pd.DatetimeIndex(self.known(*key).index)
            self._calendars[key] = calendar_for(self.settings.instruments[name].calendar, dates)
        return self._calendars[key]

    def units(self, name: str) -> PriceUnits:
        kind = self.settings.instruments[name].returns
        return PriceUnits(self.known(name), kind, self.factors.get(name, {}))

    def price_fault(self, name: str) -> str:
        """Why the latest price is not the night's settlement. It is, if the market has been closed since."""
        known = self.known(name)
        if name in self.obstacles:
            return self.obstacles[name]
        if known.empty:
            return f"no accepted price on or before {self.night}"
        _, reason = freshness(self.calendar(name), known.index[-1].date(), self.night)
        return reason

    def doubt(self, terms: Terms) -> str:
        """What is wrong tonight with a contract's prices, or with the forecasts that set its margin."""
        return self.obstacles.get(terms.instrument) or self.failures.get(terms.source, "")
