"""Every contract that can be held: the futures of the settings, and the options on them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

from riskjobs.errors import some_of
from riskjobs.margin.money import figure
from riskjobs.margin.problems import Fault
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.option import FutureOption, OptionSeries, OptionTerms
from riskjobs.margin.products.registry import Traded

# A strike that no file has is still valued from the smile, unless it is so far out as to look like a typo.
_BEYOND_THE_STRIKES = Decimal("0.4")


class OptionExpiry(NamedTuple):
    """The `maturity` that the options of one expiry are on, and the range of their listed strikes."""

    maturity: str | None
    lowest: Decimal
    highest: Decimal

    def admits(self, strike: Decimal) -> bool:
        room = _BEYOND_THE_STRIKES
        return self.lowest - room * abs(self.lowest) <= strike <= self.highest + room * abs(self.highest)


class ListedOptions(NamedTuple):
    """The options on one instrument. `codes` has the series for each of the exchange's own codes."""

    terms: OptionTerms
    expiries: Mapping[date, OptionExpiry]
    codes: Mapping[str, str] = {}


@dataclass(frozen=True)
class ListedContracts(Mapping[ContractId, Traded]):
    """Every contract that can be held, by name.

    Iteration gives the `futures` alone. An option is made when it is looked up, since there are so many.
    `options` are by instrument.
    """

    futures: Mapping[ContractId, Future]
    options: Mapping[str, ListedOptions] = field(default_factory=dict)
    _made: dict[str, FutureOption] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def products(self) -> dict[str, str]:
        """The instrument of each contract of the settings."""
        return {name.product: future.source.instrument for name, future in self.futures.items()}

    def __iter__(self) -> Iterator[ContractId]:
        return iter(self.futures)

    def __len__(self) -> int:
        return len(self.futures)

    def __getitem__(self, name: ContractId) -> Traded:
        if name in self.futures:
            return self.futures[name]
        if name not in self._made:
            contract = option_id(name)
            if contract is None or isinstance(option := self.option(contract), Fault):
                raise KeyError(name)
            self._made[name] = option
        return self._made[name]

    def options_on(self, product: str) -> ListedOptions | None:
        return self.options.get(self.products.get(product, ""))

    def option(self, contract: ContractId) -> FutureOption | Fault:
        """The option that a contract's name stands for, or why there is none."""
        product, series = contract.product, OptionSeries.parse(contract.maturity)
        if series is None or not (listed := self.options_on(product)) or not listed.expiries:
            fix = 'give its instrument options = "inbox/options*.csv", with their settlements'
            return Fault("unknown", f"{contract} is an option, but {product} has no option prices; {fix}")
        if not (expiry := listed.expiries.get(series.expiry)):
            nearest = sorted(sorted(listed.expiries, key=lambda day: abs(day - series.expiry))[:3])
            cause = f"no option on {product} expires on {series.expiry}"
            return Fault("unknown", f"{cause}; the nearest expiries are {some_of(list(map(str, nearest)))}")
        if not (future := self.futures.get(ContractId(product, expiry.maturity))):
            lacking = expiry.maturity or f"a maturity that expires on {series.expiry} or later"
            return Fault("unknown", f"{contract} has no future: add the prices of {lacking}")
        if not expiry.admits(series.strike):
            strikes = f"{figure(expiry.lowest)} to {figure(expiry.highest)}"
            return Fault("unknown", f"the strike of {contract} is far from those that are listed, {strikes}")
        return FutureOption.on(future, series, listed.terms)


@lru_cache(maxsize=2**16)
def option_id(name: str) -> ContractId | None:
    """The identity of a name such as "CL 2020-04-16 C 25.5", if it has that form."""
    product, *rest = name.rsplit(" ", 3)
    series = OptionSeries.parse(" ".join(rest))
    return ContractId(product, str(series)) if series else None
