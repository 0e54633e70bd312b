"""The portfolios of a night, with what they held on other nights. Workers get them as two tables."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.portfolios.files import groups_in_files, stated_groups
from riskjobs.jobs.stored_options import all_rows, by_instrument
from riskjobs.jobs.subjects import Market
from riskjobs.margin.portfolios.book import Book, Published
from riskjobs.margin.portfolios.positions import PERCENT, TOTAL, Group, Holding, Position
from riskjobs.margin.portfolios.units import Prices
from riskjobs.margin.products.option import OptionSeries
from riskjobs.margin.valuation.currencies import conversions
from riskjobs.margin.volatility.prices import OptionPrices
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
    return pd.DataFrame(rows, columns=_COLUMNS)


def _groups(rows: pd.DataFrame) -> dict[str, Group]:
    """The portfolios in one night's rows of `portfolio_positions`."""
    found: dict[str, tuple[str, str, list[Position], str]] = {}
    for name, parent, unit, note, *cells in zip(*(rows[key].tolist() for key in _COLUMNS[1:]), strict=True):
        if name not in found:
            found[name] = (parent, unit, [], note)
        found[name][2].append(Position(Holding(*cells[: len(_HOLDING)]), *cells[len(_HOLDING) :]))
    return {name: Group(*parts) for name, parts in found.items()}


@dataclass(frozen=True)
class Books:
    """`positions` are rows of `portfolio_positions`, and `settlements` those of the maturities among them.

    `options` are the settlements of options on those instruments.
    """

    night: date
    settings: Settings
    positions: pd.DataFrame
    settlements: pd.DataFrame
    options: pd.DataFrame

    @classmethod
    def stored(
        cls, store: Reader, settings: Settings, night: date, names: Collection[str] | None = None
    ) -> Self:
        """As the night was published."""
        wanted = None if names is None else list(names)
        rows = store.read("portfolios/positions", names=wanted)
        return cls._of(store, settings, night, rows[rows["night"] <= pd.Timestamp(night)])

    @classmethod
    def read(cls, store: Reader, root: Path, settings: Settings, night: date) -> Self:
        """From the settings and the files. If the files cannot be read, their portfolios say why.

        A past night keeps its stored holdings, unless the files say that they are of a date.
        """
        rows = store.read("portfolios/positions", names=None)
        groups, tonight = dict(stated_groups(settings)), rows["night"] == pd.Timestamp(night)
        if settings.holdings:
            filed = rows[~rows["instrument"].isin([*settings.portfolios, *settings.instruments])]
            earlier = filed["night"][filed["night"] < pd.Timestamp(night)]
            before = _groups(filed[filed["night"] == earlier.max()])
            try:
                found, dated = groups_in_files(
                    store, root, settings, settings.holdings, night, set(filed["instrument"]), before
                )
            except InputError as error:
                last = filed["instrument"][filed["night"] == filed["night"].max()]
                unread = Group("", "", [Position(Holding(""), problem=str(error))])
                found, dated = dict.fromkeys([TOTAL, *last], unread), False
            published = _groups(filed[filed["night"] == pd.Timestamp(night)])
            is_past = (rows["night"] > pd.Timestamp(night)).any()
            groups |= published if published and is_past and not dated else found
        fresh = positions_table(night, groups).assign(exposure=np.nan)
        if len(fresh):
            rows = pd.concat([rows[~tonight], fresh.astype(rows.dtypes)], ignore_index=True)
        return cls._of(store, settings, night, rows[rows["instrument"].isin(list(groups))])

    @classmethod
    def _of(cls, store: Reader, settings: Settings, night: date, rows: pd.DataFrame) -> Self:
        futures = sorted(set(rows["source"][rows["maturity"] != ""]))
        settlements = store.read("portfolios/settlements", instruments=futures)
        held = rows.drop_duplicates(["source", "maturity"])
        optioned = {row.source for row in held.itertuples() if OptionSeries.parse(row.maturity)}
        return cls(night, settings, rows, settlements, all_rows(store, optioned, date.max))

    @cached_property
    def groups(self) -> dict[str, Group]:
        """The portfolios of the night."""
        return _groups(self.positions[self.positions["night"] == pd.Timestamp(self.night)])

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
        return sorted(
            {*self._rows[name]["source"], *self.settings.of_portfolio(name).rate_instruments} - {""}
        )

    def book(self, name: str, market: Market, until: date) -> Book:
        """The portfolio as it is known on `until`."""
        rates = self.settings.of_portfolio(name).rates
        prices = Prices(market, until, self._settlements, self._currency(name), rates, self._options)
        return Book.of(self.night, self.groups[name], prices, self._published(name))

    def _currency(self, name: str) -> str:
        group = self.groups[name]
        if group.unit != PERCENT:
            return group.unit
        currencies = (position.holding.currency for position in group.positions if not position.problem)
        return self.settings.of_portfolio(name).currency or next(currencies, "")

    def _published(self, name: str) -> Published:
        """The other nights on which it had figures in tonight's currency."""
        rows = self._rows[name]
        other = (rows["night"] != pd.Timestamp(self.night)) & (rows["unit"] == self.groups[name].unit)
        rows = rows[other & rows["exposure"].notna()]
        # An exposure means nothing once its instrument has another kind of return. An option's is always a
        # quantity, whatever its future's is.
        instruments = self.settings.instruments
        kinds = {source: instruments[source].returns for source in set(rows["source"]) & instruments.keys()}
        changed = rows["source"].map(kinds).fillna(rows["returns"]) != rows["returns"]
        options = [name for name in set(rows["maturity"]) if OptionSeries.parse(name)]
        rows = rows[~rows["night"].isin(rows["night"][changed & ~rows["maturity"].isin(options)])]
        if rows.empty:
            return Published()
        nights, row = np.unique(rows["night"].to_numpy().astype("datetime64[D]"), return_inverse=True)
        places: dict[tuple, int] = {}
        cells = zip(*(rows[key].tolist() for key in _HOLDING), strict=True)
        column = [places.setdefault(holding, len(places)) for holding in cells]
        holdings = [Holding(*holding) for holding in places]
        exposures, quantities = np.zeros((2, len(nights), len(holdings)))
        exposures[row, column], quantities[row, column] = rows["exposure"], rows["quantity"]
        return Published(nights, holdings, exposures, quantities)

    @cached_property
    def _rows(self) -> dict[str, pd.DataFrame]:
        return {str(name): rows for name, rows in self.positions.groupby("instrument")}

    @cached_property
    def _options(self) -> dict[str, OptionPrices]:
        return by_instrument(self.settings, self.options, self._settlements) if len(self.options) else {}

    @cached_property
    def _settlements(self) -> dict[str, pd.DataFrame]:
        if self.settlements.empty:
            return {}
        return {str(name): rows for name, rows in self.settlements.groupby("instrument")}
