"""A portfolio through time: the positions of each night, as a series that any model can forecast.

A night that was published keeps the exposures that it was published for. Every other day has the positions of
the last such night, or of the first.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from riskjobs.errors import InputError, some_of
from riskjobs.margin.portfolios.positions import Group, Holding, Position
from riskjobs.margin.portfolios.units import Prices, UnitHistory
from riskjobs.models.portfolio.assets import gains
from riskjobs.models.portfolio.proxies import filled
from riskjobs.models.portfolio.series import Portfolio


class Published(NamedTuple):
    """The positions of other nights. The arrays of sizes are (night, holding), and 0 where not held."""

    nights: np.ndarray = np.empty(0, "datetime64[D]")
    holdings: Sequence[Holding] = ()
    exposures: np.ndarray = np.empty((0, 0))
    quantities: np.ndarray = np.empty((0, 0))

    def beside(self, held: Sequence[Holding], prices: Prices) -> "Published":
        """Return the positions with columns for the `held`, and then for others that can be valued."""
        priced = (each for each in self.holdings if not _lack(each, prices, prices.until))
        holdings = list(dict.fromkeys([*held, *priced]))
        places = {holding: place for place, holding in enumerate(self.holdings)}
        columns = [places.get(holding, -1) for holding in holdings]
        exposures, quantities = (
            np.pad(matrix, ((0, 0), (0, 1)))[:, columns] for matrix in (self.exposures, self.quantities)
        )
        nights = exposures.any(axis=1)
        return Published(self.nights[nights], holdings, exposures[nights], quantities[nights])


@dataclass(frozen=True)
class Book:
    """A portfolio's positions on a night, with their history as a series of returns.

    `group` has the positions of the `night`, and `origin` is the night's place in the `series`. The columns
    of the series are the `holdings` of all nights. `begins` is the first day of each one's own changes;
    before that they are estimated. `days` has one more day than the series, at its start.
    """

    night: date
    group: Group
    units: Sequence[UnitHistory]
    days: np.ndarray
    begins: np.ndarray
    origin: int
    series: Portfolio
    prices: Prices
    published: Published

    @classmethod
    def of(cls, night: date, group: Group, prices: Prices, published: Published) -> Self:
        """Build a portfolio's book.

        A position that has no prices by the night gains a `problem`, and is left out.
        """
        positions = [_checked(position, prices, night) for position in group.positions]
        group = group._replace(positions=positions)
        held = [position for position in positions if not position.problem]
        if not any(prices.needs(position.holding) for position in held):
            problems = [position.problem for position in positions if position.problem]
            raise InputError(some_of(problems) or "it holds nothing that has a price")
        published = published.beside([position.holding for position in held], prices)
        holdings, columns = published.holdings, slice(len(held))
        tonight = int(np.searchsorted(published.nights, np.datetime64(night)))
        nights = np.insert(published.nights, tonight, np.datetime64(night))
        exposures = np.insert(published.exposures, tonight, 0.0, axis=0)
        quantities = np.insert(published.quantities, tonight, 0.0, axis=0)
        exposures[tonight, columns], quantities[tonight, columns] = 1.0, [each.quantity for each in held]
        days = _trading_days(holdings, prices, nights, exposures != 0)
        closes = np.maximum(np.searchsorted(days, nights, "right") - 1, 0)
        if closes[tonight] < 1:
            raise InputError(f"its holdings have no two days of prices in common up to {night}")
        units = [prices.history(holding, days) for holding in holdings]
        exposures[tonight, columns] = [
            _exposure(position, unit, closes[tonight], prices)
            for position, unit in zip(held, units, strict=False)
        ]

        # Which night's positions each day has. Tonight's close is tonight's, even if a later night shares it.
        ruling = np.maximum(np.searchsorted(closes, np.arange(len(days)), "right") - 1, 0)
        ruling[closes[tonight]] = tonight
        per_unit, values, changes, spans = (
            np.column_stack([getattr(unit, name) for unit in units])
            for name in ("exposures", "values", "changes", "spans")
        )
        drift = np.where(quantities[ruling] != 0, per_unit / per_unit[closes[ruling]], 1.0)
        amounts = exposures[ruling] * drift
        logarithmic = np.array([holding.returns == "log" for holding in holdings])
        series = Portfolio.of_exposures(
            [holding.asset for holding in holdings],
            logarithmic,
            days,
            filled(changes, logarithmic, exposures),
            amounts,
            amounts * (values / per_unit),
            spans,
        )
        begins = np.isnan(changes).sum(axis=0)
        origin = int(closes[tonight]) - 1
        return cls(night, group, units, days, begins, origin, series, prices, published)

    @property
    def holdings(self) -> Sequence[Holding]:
        return self.published.holdings

    @cached_property
    def columns(self) -> np.ndarray:
        """The columns of the series that are held on the night."""
        return np.flatnonzero(self.series.amounts[self.origin])

    @cached_property
    def sources(self) -> dict[str, date]:
        """The instruments that tonight's values depend on, each with the last day that it has for them."""
        found: dict[str, date] = {}
        for place in self.columns:
            for name, quotes in self.prices.needs(self.holdings[place]).items():
                last = quotes.days[quotes.latest(np.array([self.night], "datetime64[D]"))[0]].item()
                found[name] = min(last, found.get(name, last))
        return found

    @property
    def names(self) -> list[str]:
        """The names of tonight's holdings, in the order of `columns`."""
        return [self.holdings[place].asset for place in self.columns]

    @cached_property
    def values(self) -> np.ndarray:
        """What tonight's holdings are worth. An option has its own price here, and not its future's."""
        found = self.series.values[self.origin, self.columns]
        for at, place in enumerate(self.columns):
            if option := self.prices.option(self.holdings[place]):
                found[at] = self.series.amounts[self.origin, place] * option.price
        return found

    def profits(self, moves: np.ndarray, firsts: np.ndarray, lasts: np.ndarray) -> np.ndarray:
        """Return tonight's positions' profits from the `moves` between those closes, as (period, holding).

        An option is revalued on the whole of each move, since its daily gains do not add up to that.
        """
        found = gains(moves, self.series.logarithmic[self.columns])
        for at, place in enumerate(self.columns):
            if self.holdings[place].option:
                found[:, at] = self.prices.revalued(self.holdings[place], self.days[firsts], self.days[lasts])
        return found * self.series.amounts[self.origin, self.columns]

    @property
    def unit(self) -> str:
        return self.group.unit

    @property
    def gross(self) -> float:
        return float(self.series.gross[self.origin])

    @property
    def problems(self) -> list[str]:
        return [position.problem for position in self.group.positions if position.problem]

    def untraded(self) -> Self | None:
        """The book as it would be had nothing been traded since the night before, if there was one."""
        before = int(np.searchsorted(self.published.nights, np.datetime64(self.night))) - 1
        if before < 0:
            return None
        close = int(np.searchsorted(self.days, self.published.nights[before], "right")) - 1
        # A future that has moved up a rank is still the same holding.
        now = {self.holdings[place].asset: place for place in self.columns}
        counts = {position.holding.asset: position.quantity for position in self.group.positions}
        amounts = np.zeros(len(self.holdings))
        for at in np.flatnonzero(self.published.exposures[before]).tolist():
            holding, exposure = self.published.holdings[at], self.published.exposures[before, at]
            place = now.get(holding.asset, at)
            if (quantity := self.published.quantities[before, at]) and holding.returns == "log":
                # By its returns and not by its price, so that a split is no trade.
                exposure *= np.exp(self.series.changes[close : self.origin + 1, place].sum() / 100)
            if quantity and (holding.settled_daily or quantity == counts.get(holding.asset)):
                exposure = quantity * self.units[place].exposures[self.origin + 1]
            amounts[place] = exposure
        worth = np.array(
            [each.values[self.origin + 1] / each.exposures[self.origin + 1] for each in self.units]
        )
        return replace(self, series=self.series.holding_at(self.origin, amounts, amounts * worth))


def _exposure(position: Position, unit: UnitHistory, day: int, prices: Prices) -> float:
    """The position's exposure at the close of a day."""
    money = position.money + position.amount * unit.rates[day]
    if money and not unit.values[day]:
        raise InputError(f"{position.holding.asset} is priced at 0, so no quantity of it has that value")
    valued = money * (unit.exposures[day] / unit.values[day]) if money else 0.0
    quantity = position.quantity * prices.splits.get(position.holding.source, 1.0)
    return float(quantity * unit.exposures[day] + valued)


def _checked(position: Position, prices: Prices, night: date) -> Position:
    lack = "" if position.problem else _lack(position.holding, prices, night)
    if not position.problem and prices.is_below_zero(position.holding, night):
        lack = f'its price is not positive; set returns = "difference" for {position.holding.source}'
    return position._replace(problem=f"{position.holding.asset} is left out: {lack}") if lack else position


def _lack(holding: Holding, prices: Prices, day: date) -> str:
    """Why the holding cannot be valued on a day, if it cannot."""
    if not prices.converts(holding):
        return f"no rate converts {holding.currency}"
    if holding.option and not prices.option(holding):
        return "neither it nor its future has had a settlement"
    for name, quotes in prices.needs(holding).items():
        if not len(quotes.days) or quotes.days[0] > np.datetime64(day):
            return f"{name} has no accepted price on or before {day}"
    return ""


def _trading_days(
    holdings: Sequence[Holding], prices: Prices, nights: np.ndarray, held: np.ndarray
) -> np.ndarray:
    """The days on which more than half of the holdings had a price, of those that were held and listed.

    Exchange rates decide only for a portfolio of nothing but cash.
    """
    quoted_days: Mapping[int, np.ndarray] = {
        place: prices.quotes(holding).days for place, holding in enumerate(holdings) if holding.source
    } or {
        place: quotes.days
        for place, holding in enumerate(holdings)
        for quotes in prices.needs(holding).values()
    }
    first = min(days[0] for days in quoted_days.values())
    every = np.arange(first, max(days[-1] for days in quoted_days.values()) + 1)
    ruling = np.maximum(np.searchsorted(nights, every, "right") - 1, 0)
    votes = np.zeros(len(every), int)
    for place, days in quoted_days.items():
        priced = (days - first).astype(int)
        vote = np.zeros(len(every), int)
        vote[priced[0] :], vote[priced] = -1, 1
        votes += vote * held[ruling, place]
    return every[votes > 0]
