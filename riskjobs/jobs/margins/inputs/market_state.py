"""How far each instrument's prices and forecasts can be trusted on a night."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from riskjobs.jobs.pool import in_chunks
from riskjobs.jobs.subjects import Market
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.contracts.units import PriceUnits
from riskjobs.market.calendars.freshness import freshness
from riskjobs.market.calendars.trading_days import Calendar, calendar_for
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader

_READ_TOGETHER = 250


def factors_of(rescalings: pd.DataFrame) -> dict[str, dict[date, Decimal]]:
    """What each instrument's splits and splices multiplied its price by, from the query margin/rescalings."""
    return {
        str(name): dict(zip(rows["date"].dt.date, rows["factor"], strict=True))
        for name, rows in rescalings.groupby("instrument")
    }


def _prices(store: Reader, names: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each instrument's `price` and `change`. Those that have the same days share one index."""
    indexes: dict[bytes, pd.DatetimeIndex] = {}
    columns = pd.Index(["price", "change"])
    for some in in_chunks(names, _READ_TOGETHER):
        rows = store.arrow(
            "margin/prices", wanted=pd.DataFrame({"instrument": some, "number": range(len(some))})
        )
        numbers, days = rows["number"].to_numpy(), rows["date"].to_numpy()
        order = np.argsort((numbers << 32) + days.view(np.int64), kind="stable")
        figures, days = np.array([rows[name].to_numpy()[order] for name in columns]), days[order]
        ends = np.searchsorted(numbers[order], np.arange(len(some) + 1))
        for name, (start, end) in zip(some, pairwise(ends), strict=True):
            if start < end:
                if (key := days[start:end].tobytes()) not in indexes:
                    indexes[key] = pd.DatetimeIndex(days[start:end], name="date")
                yield name, pd.DataFrame(figures[:, start:end].T, indexes[key], columns, copy=False)


@dataclass(frozen=True)
class MarketState:
    """The accepted prices of a night, and what is wrong with them.

    `obstacles` are held prices and failed loads; `failures` are those and the models that gave nothing.
    """

    night: date
    settings: Settings
    market: Market
    obstacles: dict[str, str]
    failures: dict[str, str]
    factors: Mapping[str, Mapping[date, Decimal]]
    _calendars: dict[tuple[str, date], Calendar] = field(default_factory=dict, init=False)
    _by_days: dict[tuple[object, bytes], Calendar] = field(default_factory=dict, init=False)
    _faults: dict[str, str] = field(default_factory=dict, init=False)

    @classmethod
    def read(cls, store: Reader, settings: Settings, night: date) -> Self:
        obstacles = store.read("obstacles", as_of=night).drop_duplicates("instrument")
        states = store.read("states", night=night)
        troubled = states[states["state"].isin(["held", "failed"])]
        return cls(
            night,
            settings.on(night),
            dict(_prices(store, sorted(settings.instruments))),
            dict(zip(obstacles["instrument"], obstacles["message"], strict=True)),
            dict(zip(troubled["instrument"], troubled["reason"], strict=True)),
            factors_of(store.read("margin/rescalings")),
        )

    def known(self, name: str, until: date | None = None) -> pd.DataFrame:
        """Return an instrument's `price` and `change` up to the night, or to `until`. There may be none."""
        if name not in self.market:
            return pd.DataFrame({"price": [], "change": []}, pd.DatetimeIndex([]))
        rows = self.market[name]
        count = rows.index.to_numpy().searchsorted(np.datetime64(until or self.night), "right")
        return rows if count == len(rows) else rows.iloc[:count]

    def calendar(self, name: str, until: date | None = None) -> Calendar:
        if (key := (name, until or self.night)) not in self._calendars:
            setting, dates = self.settings.instruments[name].calendar, self.known(*key).index
            if (days := (setting, dates.to_numpy().tobytes())) not in self._by_days:
                self._by_days[days] = calendar_for(setting, pd.DatetimeIndex(dates))
            self._calendars[key] = self._by_days[days]
        return self._calendars[key]

    def units(self, name: str) -> PriceUnits:
        kind = self.settings.instruments[name].returns
        return PriceUnits(self.known(name), kind, self.factors.get(name, {}))

    def price_fault(self, name: str) -> str:
        """Return why the latest price is not the night's settlement.

        It is empty if the market has been closed since.
        """
        if name not in self._faults:
            self._faults[name] = self._price_fault(name)
        return self._faults[name]

    def _price_fault(self, name: str) -> str:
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
