"""What each portfolio holds on a night: rows of holdings, matched to instruments and summed up by level."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple, TypeVar

from riskjobs.margin.contracts.terms import Contract
from riskjobs.margin.money import ONE
from riskjobs.margin.problems import Fault
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import ListedContracts, ListedOptions
from riskjobs.margin.products.option import OptionSeries
from riskjobs.margin.products.option_names import option_named
from riskjobs.margin.products.spellings import Spellings
from riskjobs.margin.valuation.currencies import fixed_parts
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.market.readers.accounts.holdings import HoldingRow
from riskjobs.market.readers.codes import split_code
from riskjobs.market.returns import ReturnKind

TOTAL = "total"
PERCENT = "%"
"""The unit of a portfolio of weights that has no size in money: its gross exposure is 100."""
MINOR_UNITS = {"GBX": "GBP", "ZAC": "ZAR"}
"""The currency of which each is a hundredth."""
_MOST_HINTS = 20

Meaning = TypeVar("Meaning")


class Holding(NamedTuple):
    """Something that is held. `source` is the instrument that prices it, and is empty for cash.

    A `maturity` of a future has its `rank` on the night, 1 being the nearest to expire. `currency` is empty
    where nobody has said what it is. An option has its series as its `maturity`, and the number of its night
    as its `rank`.
    """

    asset: str
    source: str = ""
    maturity: str = ""
    rank: int = 0
    currency: str = ""
    multiplier: float = 1.0
    settled_daily: bool = False
    returns: ReturnKind = "log"

    @property
    def option(self) -> OptionSeries | None:
        return OptionSeries.parse(self.maturity)


class Position(NamedTuple):
    """A holding's size: a `quantity`, an `amount` in its own currency, `money` in the portfolio's, or a sum.

    A position with a `problem` is left out of the figures, and is named wherever they are shown.
    """

    holding: Holding
    quantity: float = 0.0
    amount: float = 0.0
    money: float = 0.0
    problem: str = ""

    @property
    def sizes(self) -> tuple[float, float, float]:
        return self.quantity, self.amount, self.money


class Group(NamedTuple):
    """One portfolio on one night. `parent` is the portfolio one level up, and `unit` that of its money."""

    parent: str
    unit: str
    positions: Sequence[Position]
    note: str = ""


class InstrumentSpec(NamedTuple):
    """An instrument's kind of return, and for futures the expiry of each maturity, nearest first."""

    returns: ReturnKind
    expiries: Mapping[str, date] | None = None
    options: ListedOptions | None = None


@dataclass(frozen=True)
class HoldingResolver:
    """Finds what a row of holdings means on a `night`. The mappings are by the name that a row gives."""

    night: date
    instruments: Mapping[str, InstrumentSpec]
    currency: str = ""
    rates: Mapping[str, str | float] = field(default_factory=dict)
    contracts: Mapping[str, Contract] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    currencies: Mapping[str, str] = field(default_factory=dict)
    multipliers: Mapping[str, float] = field(default_factory=dict)
    _hinted: set[str] = field(default_factory=set)

    def position(self, row: HoldingRow) -> Position:
        """The row's position. A weight counts as money, and is scaled when its portfolio is made."""
        label = f"{row.name} {row.maturity}".strip()
        if row.fault:
            return _left_out(f"{label or 'a row'} ({row.place})", row.fault)
        holding = self._holding(row)
        if isinstance(holding, str):
            return _left_out(label, holding)
        if holding.option and row.measure != "quantity":
            return _left_out(label, "an option needs a quantity")
        if holding.currency not in self._convertible:
            fix = f'add "{holding.currency}/{self.currency}" to holdings.rates'
            cause = f"no rate turns {holding.currency} into {self.currency}; {fix}"
            return _left_out(label, cause if self.currency else "holdings.currency is not set")
        if row.measure == "quantity":
            return Position(holding, quantity=row.size)
        if row.measure == "value" and not row.value_currency and holding.currency in MINOR_UNITS:
            main = MINOR_UNITS[holding.currency]
            cause = f'its value may be in {holding.currency} or in {main}; head the column "Value ({main})"'
            return _left_out(label, cause)
        if row.measure == "value" and row.value_currency == MINOR_UNITS.get(holding.currency):
            return Position(holding, amount=100 * row.size)
        if row.measure == "value" and row.value_currency in ("", holding.currency):
            return Position(holding, amount=row.size)
        if row.measure == "value" and row.value_currency != self.currency:
            return _left_out(label, f"its value is in {row.value_currency}; set holdings.currency to that")
        return Position(holding, money=row.size)

    def _holding(self, row: HoldingRow) -> Holding | str:
        """The holding, or why there is none."""
        given = self.names.get(row.name, row.name)
        name, maturity = self._known(given), row.maturity
        if name is None and (option := self._option(given)):
            if isinstance(option, Fault):
                return option.message
            name, maturity = option.product, option.maturity or ""
        if name is None and (coded := self._maturities.get(given.casefold())):
            name, maturity = coded
        if name is None and not maturity:
            name, maturity = self._as_maturity(given)
        if name is None and given.upper() in ("CASH", *filter(None, self._convertible)):
            code = (row.currency or self.currency) if given.upper() == "CASH" else given.upper()
            return Holding(f"{code} cash".strip(), currency=code)
        if name is None:
            return f"it has no prices{self._hint(given)}"
        contract, listed = self.contracts.get(name), self._listed(name)
        source = (contract and contract.instrument) or name
        multiplier = row.multiplier or self.multipliers.get(row.name) or self.multipliers.get(name)
        multiplier = multiplier or (float(contract.size) if contract else None)
        future = bool(contract or maturity or listed.expiries is not None)
        if future and not multiplier and row.measure == "quantity":
            return "a future needs its size; give a column of multipliers, or holdings.multipliers"
        currency = row.currency or self.currencies.get(row.name) or self.currencies.get(name)
        currency = currency or (contract.currency if contract else self.currency)
        holding = Holding(name, source, "", 0, currency, multiplier or 1.0, future, listed.returns)
        if maturity and listed.expiries is None:
            return f"{source} has one series of prices, and no maturity {maturity}"
        if (series := OptionSeries.parse(maturity)) and listed.options:
            if series.expiry <= self.night:
                return f"it expired on {series.expiry}; give the futures that it left, if any"
            daily, night = listed.options.terms.settlement == "futures", self.night.toordinal()
            return Holding(
                f"{name} {series}", source, maturity, night, currency, holding.multiplier, daily, "difference"
            )
        return self._dated(holding, maturity, listed.expiries or {}) if maturity else holding

    def _option(self, name: str) -> ContractId | Fault | None:
        def underlying(first: str) -> ContractId | Fault:
            first = self.names.get(first, first)
            coded = self._maturities.get(first.casefold()) or self._as_maturity(first)
            product = self._known(first) or coded[0]
            return (
                ContractId(product) if product else Fault("unknown", f"it has no prices{self._hint(first)}")
            )

        return option_named(name, self._listings, underlying)

    @cached_property
    def _listings(self) -> ListedContracts:
        """Return the listed contracts. Only the names matter here, so every future is given a size of 1."""
        covered = {contract.instrument for contract in self.contracts.values()} - self.contracts.keys()
        sources = {name: name for name in self.instruments.keys() - covered}
        sources |= {name: contract.instrument or name for name, contract in self.contracts.items()}
        futures = {
            ContractId(name, code): Future(PriceSource(source, code), ONE, "", expiry=expiry)
            for name, source in sources.items()
            for code, expiry in (self.instruments[source].expiries or {}).items()
        }
        return ListedContracts(
            futures, {name: spec.options for name, spec in self.instruments.items() if spec.options}
        )

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(self._listings)

    def _as_maturity(self, name: str) -> tuple[str | None, str]:
        """The product and the maturity in a name such as "CL CLK2020" or "CLK20"."""
        if len(meant := self._spellings.contracts(name, self.night)) == 1:
            return meant[0].product, meant[0].maturity or ""
        code, (first, _, rest) = split_code(name), name.partition(" ")
        for product, maturity in ((first, rest), (code.root if code else "", name)):
            if (known := self._known(self.names.get(product, product))) and self._listed(known).expiries:
                return known, maturity
        return None, ""

    def _dated(self, holding: Holding, maturity: str, expiries: Mapping[str, date]) -> Holding | str:
        meant = self._spellings.contracts(f"{holding.asset} {maturity}", self.night)
        found = [each.maturity or "" for each in meant if each.product == holding.asset]
        if len(found) != 1:
            return f"{holding.source} has no prices of that maturity"
        if expiries[found[0]] < self.night:
            return f"it expired on {expiries[found[0]]}"
        rank = [code for code, day in expiries.items() if day >= self.night].index(found[0]) + 1
        return holding._replace(asset=f"{holding.asset} {found[0]}", maturity=found[0], rank=rank)

    def _known(self, name: str) -> str | None:
        return (
            name if name in self.instruments or name in self.contracts else self._folded.get(name.casefold())
        )

    def _listed(self, name: str) -> InstrumentSpec:
        contract = self.contracts.get(name)
        return self.instruments[(contract and contract.instrument) or name]

    def _hint(self, name: str) -> str:
        self._hinted.add(name)
        near = len(self._hinted) <= _MOST_HINTS and get_close_matches(name.casefold(), self._folded, n=1)
        return f' (if it is "{self._folded[near[0]]}", say so in holdings.names)' if near else ""

    @cached_property
    def _folded(self) -> dict[str, str]:
        return _unambiguous((name.casefold(), name) for name in {*self.instruments, *self.contracts})

    @cached_property
    def _maturities(self) -> dict[str, tuple[str, str]]:
        """The product of each maturity whose code alone names one."""
        covered = {contract.instrument for contract in self.contracts.values()} - self.contracts.keys()
        products = {*self.instruments, *self.contracts} - covered
        return _unambiguous(
            (code.casefold(), (name, code)) for name in products for code in self._listed(name).expiries or ()
        )

    @cached_property
    def _convertible(self) -> Collection[str]:
        return fixed_parts(self.currency, self.rates).keys()


def _unambiguous(pairs: Iterable[tuple[str, Meaning]]) -> dict[str, Meaning]:
    listed = list(pairs)
    counts = Counter(name for name, _ in listed)
    return {name: meaning for name, meaning in listed if counts[name] == 1}


def _left_out(name: str, cause: str) -> Position:
    return Position(Holding(name), problem=f"{name} is left out: {cause}")


def summed(positions: Iterable[Position]) -> list[Position]:
    """One position for each holding. Those that net to nothing are dropped."""
    parts: dict[str, list[Position]] = defaultdict(list)
    for position in positions:
        parts[position.holding.asset].append(position)
    found = []
    for name, same_asset in parts.items():
        if problem := next((each for each in same_asset if each.problem), None):
            found.append(problem)
        elif len({each.holding for each in same_asset}) > 1:
            found.append(_left_out(name, "its rows differ in their currency or multiplier"))
        elif any(
            sizes := [math.fsum(column) for column in zip(*(each.sizes for each in same_asset), strict=True)]
        ):
            found.append(Position(same_asset[0].holding, sizes[0], sizes[1], sizes[2]))
    return found


def scaled(positions: Sequence[Position], gross: float) -> list[Position]:
    """Positions whose money was given as weights, sized so that together they have this `gross` value."""
    whole = math.fsum(abs(position.money) for position in positions) or 1.0
    return [position._replace(money=position.money / whole * gross) for position in positions]


def grouped(
    rows: Sequence[HoldingRow], resolver: HoldingResolver, taken: Collection[str], gross: float | None = None
) -> dict[str, Group]:
    """A portfolio for each group at each level, and `total`. No portfolio gets a name that is `taken`.

    `gross` is the value in money of all the rows, if they are weights.
    """
    rows = [row for row in rows if row.size or row.fault]
    positions = [resolver.position(row) for row in rows]
    weighted = any(row.measure == "weight" for row in rows)
    if weighted and gross:
        # A row that is left out keeps its share, which must not be spread over the others.
        whole = math.fsum(abs(row.size) for row in rows)
        positions = [each._replace(money=each.money / whole * gross) for each in positions]
    members: dict[tuple[str, ...], list[Position]] = {(): []}
    spellings: dict[str, str] = {}
    for row, position in zip(rows, positions, strict=True):
        path = tuple(spellings.setdefault(group.casefold(), group) for group in row.groups)
        for depth in range(len(path) + 1):
            members.setdefault(path[:depth], []).append(position)
    names, found = _names(members, taken), {}
    for path, member_positions in members.items():
        parent = names[path[:-1]] if path else ""
        if weighted and not gross:
            found[names[path]] = Group(parent, PERCENT, scaled(summed(member_positions), 100.0))
        else:
            found[names[path]] = Group(parent, resolver.currency, summed(member_positions))
    return found


def _names(paths: Collection[tuple[str, ...]], taken: Collection[str]) -> dict[tuple[str, ...], str]:
    """Name each group. It has its whole path where another group has the same name."""
    counts = Counter(path[-1] for path in paths if path)
    names: dict[tuple[str, ...], str] = {(): TOTAL}
    used = {TOTAL, *taken}
    for path in sorted(filter(None, paths), key=lambda path: (len(path), path)):
        name = path[-1] if counts[path[-1]] == 1 else "/".join(path)
        while name in used:
            name += " (portfolio)"
        names[path] = name
        used.add(name)
    return names
