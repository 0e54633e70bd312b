"""The table `ledger_prices`: the prices and terms at which each contract was settled on each day."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, Self

import pandas as pd

from riskjobs.jobs.margins.inputs.exact import exact_table
from riskjobs.jobs.margins.inputs.news import News, days_table
from riskjobs.jobs.margins.inputs.reading_back import ReadBack
from riskjobs.jobs.margins.inputs.stored_prices import StoredPrices
from riskjobs.margin.ledger.prices import in_present_scale
from riskjobs.margin.ledger.schedule import LedgerHistory
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.ledger.used_prices import Key, UsedPrices
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.names import Names
from riskjobs.margin.products.option import FutureOption
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.store.access import Reader

_RECENT = timedelta(7)


class _Row(NamedTuple):
    """A row of the table. Its numbers are text, as they are stored, or decimals that are about to be."""

    day: date
    contract: str
    product: str
    instrument: str
    maturity: str | None
    size: Any
    currency: str
    scale: Any
    price: Any
    base: Any
    factor: Any
    rate: Any
    settled_daily: bool | None

    @classmethod
    def of(cls, used: Settlement) -> Self:
        held = used.product
        terms = (*held.source, held.size, held.currency, held.scale)
        figures = (used.price, used.base, used.factor, used.rate)
        style = held.settled_daily if isinstance(held, FutureOption) else None
        return cls(used.day, str(used.contract), used.contract.product, *terms, *figures, style)

    def settlement(self) -> Settlement:
        source = PriceSource(self.instrument, self.maturity)
        terms = (source, Decimal(self.size), self.currency, None, Decimal(self.scale))
        held = (
            Future(*terms)
            if self.settled_daily is None
            else FutureOption(*terms, settled_daily=self.settled_daily)
        )
        price, base, rate = (
            None if text is None else Decimal(text) for text in (self.price, self.base, self.rate)
        )
        contract = ContractId(self.product, self.maturity)
        return Settlement(contract, self.day, held, price, base, Decimal(self.factor), rate)


def price_table(settlements: Iterable[Settlement]) -> pd.DataFrame:
    return exact_table(map(_Row.of, settlements), _Row._fields)


class StoredUsedPrices(UsedPrices):
    """What the nights before this one settled at. Only the settlements that the `news` touches are checked.

    `names` knows the contracts of the settings, and those of the ledger that have left them.
    """

    def __init__(
        self, store: Reader, prices: StoredPrices, past: LedgerHistory, night: date, currency: str, news: News
    ) -> None:
        self._store, self.prices, self._news, self._currency = store, prices, news, currency
        self._span = {"night": night, "inherited": past.inherited or date.min}
        self._first, self._last = min(past.days, default=night), past.closed
        recent, listed = max(past.closed, date.min + _RECENT) - _RECENT, prices.listed
        products = pd.DataFrame({"product": pd.Series(list(listed.products), dtype="str")})
        last_rows = store.rows(_Row, "ledger/contracts", **self._span, recent=recent, products=products)
        former = (
            row.settlement() for row in last_rows if ContractId(row.product, row.maturity) not in listed
        )
        self.names = Names(listed, {each.contract: self._rescaled(each).product for each in former})
        self._rows = ReadBack(self._read)
        self._made: dict[Key, Settlement] = {}
        self._recent = {self.names.stored(row.contract) for row in last_rows if row.day >= recent}
        self._ever = {self.names.stored(row.contract) for row in last_rows}
        self._options_since = recent

    def get(self, day: date, contract: ContractId) -> Settlement | None:
        if (day, contract) not in self._made:
            if not (row := self._of(contract, day).get(day)):
                return None
            self._made[day, contract] = replace(self._rescaled(row.settlement()), contract=contract)
        return self._made[day, contract]

    def days(self, contract: ContractId, since: date) -> Sequence[date]:
        return sorted(self._of(contract, since))

    def to_check(self) -> Sequence[Key]:
        return self._to_check

    def need(self, days: Mapping[ContractId, date]) -> None:
        """Read in one go these contracts' settlements and prices from these days on."""
        self._rows.need({contract: max(day, self._first) for contract, day in days.items()})
        firsts: dict[str, date] = {}
        for contract, day in days.items():
            if name := self.prices.listed.products.get(contract.product):
                firsts[name] = min(day, firsts.get(name, day))
        self.prices.need(firsts)

    def need_all(self, since: date) -> None:
        """The same for every contract that is still settled."""
        self.need(dict.fromkeys(self._recent, max(since, self._first)))

    @cached_property
    def _to_check(self) -> list[Key]:
        found = self._store.rows(
            lambda day, contract: (day, self.names.stored(contract)),
            "ledger/news/settlements",
            **self._span,
            **self._news.parameters(),
            currency=self._currency,
        )
        keys = sorted(set(found))
        self.need({contract: day for day, contract in reversed(keys)})
        return keys

    def _of(self, contract: ContractId, since: date) -> Mapping[date, _Row]:
        if since > self._last or (contract not in self._ever and since >= self._options_since):
            return {}
        return self._rows.of(contract, max(since, self._first))

    def _rescaled(self, used: Settlement) -> Settlement:
        source = used.product.source
        if used.product.scale == self.prices.scale(source.instrument):
            return used
        return in_present_scale(used, self.prices.series(source, used.day))

    def _read(self, days: Mapping[ContractId, date]) -> dict[ContractId, dict[date, _Row]]:
        former = {old: days[new] for old, new in self.names.renamed.items() if new in days}
        wanted = days_table("contract", {**former, **days})
        found: dict[ContractId, dict[date, _Row]] = defaultdict(dict)
        for row in self._store.rows(_Row, "ledger/prices", **self._span, wanted=wanted):
            found[self.names.stored(row.contract)][row.day] = row
        return {contract: found[contract] for contract in days}
