"""The portfolios of a night, with what they held on other nights."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from riskjobs.errors import InputError
from riskjobs.jobs.portfolios.files import groups_in_files, stated_groups
from riskjobs.jobs.stored_options import all_rows, by_instrument
from riskjobs.jobs.subjects import Market
from riskjobs.margin.portfolios.book import Book, Published
from riskjobs.margin.portfolios.positions import PERCENT, TOTAL, Group, Holding, Position
from riskjobs.margin.portfolios.splits import PossibleSplit, split_factors
from riskjobs.margin.portfolios.units import Prices
from riskjobs.margin.products.option import OptionSeries
from riskjobs.margin.valuation.currencies import conversions
from riskjobs.margin.volatility.prices import OptionPrices
from riskjobs.settings.portfolio import HoldingsFiles
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader

_HOLDING, _SIZES = list(Holding._fields), list(Position._fields[1:])
_COLUMNS = ["night", "instrument", "parent", "unit", "note", *_HOLDING, *_SIZES]


def positions_table(night: date, groups: Mapping[str, Group]) -> pd.DataFrame:
    """The groups as rows of `portfolio_positions`, without what only the prices can say."""
    rows = [
        (pd.Timestamp(night), name, group.parent, group.unit, group.note, *position.holding, *position[1:])
        for name, group in groups.items()
        for position in group.positions or [Position(Holding(""), problem="nothing is held")]
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(("multiplier", *_SIZES[:-1]), float))


def _groups(rows: pd.DataFrame) -> dict[str, Group]:
    """The portfolios in one night's rows of `portfolio_positions`."""
    found: dict[str, tuple[str, str, list[Position], str]] = {}
    for name, parent, unit, note, *cells in zip(*(rows[key].tolist() for key in _COLUMNS[1:]), strict=True):
        if name not in found:
            found[name] = (parent, unit, [], note)
        found[name][2].append(Position(Holding(*cells[: len(_HOLDING)]), *cells[len(_HOLDING) :]))
    return {name: Group(*parts) for name, parts in found.items()}


def _filed(
    store: Reader, root: Path, settings: Settings, files: HoldingsFiles, night: date
) -> Mapping[str, Group]:
    """The portfolios of the holdings files. If the files cannot be read, their portfolios say why.

    A past night keeps its stored holdings, unless the files say that they are of a date.
    """
    every = store.rows(dict[str, Any], "portfolios/nights", night=night)
    filed = {row["instrument"]: row for row in every if row["instrument"] not in settings.portfolios}
    filed = {name: row for name, row in filed.items() if name not in settings.instruments}

    def held_on(day: date | None) -> dict[str, Group]:
        groups = Books.stored(store, settings, day).groups if day else {}
        return {name: group for name, group in groups.items() if name in filed}

    before = held_on(max((row["before"] for row in filed.values() if row["before"]), default=None))
    try:
        found, dated = groups_in_files(store, root, settings, files, night, set(filed), before)
    except InputError as error:
        latest = max((row["latest"] for row in filed.values()), default=None)
        last = [name for name, row in filed.items() if row["latest"] == latest]
        unread = Group("", "", [Position(Holding(""), problem=str(error))])
        found, dated = dict.fromkeys([TOTAL, *last], unread), False
    is_past = any(row["latest"] > night for row in every)
    return (held_on(night) if is_past and not dated else None) or found


class _Held(NamedTuple):
    """One holding of a portfolio that was valued in `unit`, with its sizes on each of the other `nights`."""

    unit: str
    holding: Holding
    nights: np.ndarray
    exposures: np.ndarray
    quantities: np.ndarray


def _held_by_portfolio(table: pa.Table) -> dict[str, list[_Held]]:
    ends = np.cumsum(pc.list_value_length(table["nights"]).to_numpy())
    sizes = (np.split(pc.list_flatten(table[key]).to_numpy(), ends)[:-1] for key in _Held._fields[2:])
    holdings = map(Holding, *(table[key].to_pylist() for key in _HOLDING))
    found = defaultdict(list)
    for name, *cells in zip(
        table["instrument"].to_pylist(), table["unit"].to_pylist(), holdings, *sizes, strict=True
    ):
        found[name].append(_Held(*cells))
    return found


@dataclass(frozen=True)
class Books:
    """The positions of every portfolio on a night.

    `positions` are the night's rows of `portfolio_positions`. If they are those of only some portfolios,
    `all_positions` reads the whole. `with_history` adds what values them. That is what the portfolios `held`
    on other nights, the `settlements` of the futures among the holdings, the settlements of the `options` on
    those, and the factors of any `splits` whose price is held, by instrument and portfolio.
    """

    night: date
    settings: Settings
    positions: pd.DataFrame
    all_positions: Callable[[], pd.DataFrame] | None = None
    held: Mapping[str, list[_Held]] = field(default_factory=dict)
    settlements: pd.DataFrame = field(default_factory=pd.DataFrame)
    options: pd.DataFrame = field(default_factory=pd.DataFrame)
    splits: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @classmethod
    def stored(cls, store: Reader, settings: Settings, night: date) -> Self:
        """Read the portfolios as the night published them."""
        return cls(night, settings, store.read("portfolios/positions", night=night))

    @classmethod
    def read(cls, store: Reader, root: Path, settings: Settings, night: date) -> Self:
        """Read the portfolios from the settings and the files."""
        groups = dict(stated_groups(settings))
        if settings.holdings:
            groups |= _filed(store, root, settings, settings.holdings, night)
        return cls(night, settings, positions_table(night, groups))

    def with_history(self, store: Reader, names: Collection[str], until: date) -> Self:
        """Ready to give the `book` of each of these portfolios, with the nights up to `until`."""
        held = _held_by_portfolio(
            store.arrow("portfolios/held", names=list(names), night=self.night, until=until)
        )
        found = replace(self, held=held, splits=self._splits(store))
        holdings = {holding for name in names for holding in found._holdings(name) if holding.maturity}
        if not holdings:
            return found
        settlements = store.read("portfolios/settlements", instruments=sorted({h.source for h in holdings}))
        optioned = {holding.source for holding in holdings if OptionSeries.parse(holding.maturity)}
        return replace(found, settlements=settlements, options=all_rows(store, optioned, date.max))

    @cached_property
    def groups(self) -> dict[str, Group]:
        """The portfolios of the night."""
        return _groups(self.positions)

    def constituents(self, name: str) -> list[str]:
        """The instruments that price and convert tonight's holdings. A portfolio is held with any of them."""
        legs = conversions(self._currency(name), self.settings.of_portfolio(name).rates)
        holdings = [position.holding for position in self.groups[name].positions]
        return list(
            dict.fromkeys(
                filter(
                    None,
                    (ingredient for h in holdings for ingredient in (h.source, *legs.get(h.currency, ()))),
                )
            )
        )

    def ingredients(self, name: str) -> list[str]:
        """The instruments whose prices the portfolio needs, on any night."""
        sources = {holding.source for holding in self._holdings(name)}
        return sorted({*sources, *self.settings.of_portfolio(name).rate_instruments} - {""})

    def book(self, name: str, market: Market, until: date) -> Book:
        """The portfolio as it is known on `until`."""
        rates = self.settings.of_portfolio(name).rates
        splits = {source: factors[name] for source, factors in self.splits.items() if factors}
        prices = Prices(market, until, self._settlements, self._currency(name), rates, self._options, splits)
        return Book.of(self.night, self.groups[name], prices, self._published(name))

    def _splits(self, store: Reader) -> dict[str, dict[str, float]]:
        """One portfolio's quantity may show a split that another's cannot, so all of them are looked at."""
        possible = store.rows(PossibleSplit, "portfolios/possible_splits", night=self.night)
        groups = _groups(self.all_positions()) if possible and self.all_positions else self.groups
        return {split.instrument: split_factors(groups, split) for split in possible}

    def _currency(self, name: str) -> str:
        group = self.groups[name]
        if group.unit != PERCENT:
            return group.unit
        currencies = (position.holding.currency for position in group.positions if not position.problem)
        return self.settings.of_portfolio(name).currency or next(currencies, "")

    def _published(self, name: str) -> Published:
        """The other nights on which it had figures in tonight's currency."""
        held = [each for each in self.held.get(name, ()) if each.unit == self.groups[name].unit]
        if not held:
            return Published()
        nights = np.unique(np.concatenate([each.nights for each in held]).view(int)).view("datetime64[D]")
        exposures, quantities = np.zeros((2, len(nights), len(held)))
        present = np.zeros(exposures.shape, bool)
        for column, each in enumerate(held):
            at = np.searchsorted(nights, each.nights), column
            exposures[at], quantities[at], present[at] = each.exposures, each.quantities, True
        usable = ~present[:, [self._has_changed_kind(each.holding) for each in held]].any(axis=1)
        if not usable.any():
            return Published()
        # The columns are in the order in which the holdings first appeared.
        columns = np.flatnonzero(present[usable].any(axis=0))
        columns = columns[np.argsort(present[usable].argmax(axis=0)[columns], kind="stable")]
        cells = np.flatnonzero(usable)[:, None], columns
        return Published(
            nights[usable], [held[at].holding for at in columns], exposures[cells], quantities[cells]
        )

    def _has_changed_kind(self, holding: Holding) -> bool:
        """An exposure means nothing once its instrument has another kind of return.

        An option's is always a quantity, whatever its future's is.
        """
        instrument = self.settings.instruments.get(holding.source)
        return bool(
            instrument and instrument.returns != holding.returns and not OptionSeries.parse(holding.maturity)
        )

    def _holdings(self, name: str) -> Iterator[Holding]:
        """Those of the night, and of the others."""
        yield from (position.holding for position in self.groups[name].positions)
        yield from (each.holding for each in self.held.get(name, ()))

    @cached_property
    def _options(self) -> dict[str, OptionPrices]:
        return by_instrument(self.settings, self.options, self._settlements) if len(self.options) else {}

    @cached_property
    def _settlements(self) -> dict[str, pd.DataFrame]:
        if self.settlements.empty:
            return {}
        return {str(name): rows for name, rows in self.settlements.groupby("instrument")}
