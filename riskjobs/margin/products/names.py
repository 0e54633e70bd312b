"""Resolve the name that a file gives a contract."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from functools import cached_property

from riskjobs.errors import some_of
from riskjobs.margin.problems import Fault
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import ListedContracts, option_id
from riskjobs.margin.products.option_names import option_named
from riskjobs.margin.products.registry import Traded
from riskjobs.margin.products.spellings import Spellings
from riskjobs.market.readers.codes import split_code

_MOST_HINTS = 50


@dataclass(frozen=True)
class Names:
    """Resolves the names in files to contracts.

    `listed` are the contracts of the settings, and `former` those of the ledger that have left them. `fix` is
    suggested for a name that is like no contract's.
    """

    listed: Mapping[ContractId, Traded]
    former: Mapping[ContractId, Traded] = field(default_factory=dict)
    fix: str = "add it to [contracts]"
    _unknown: dict[str, Fault] = field(default_factory=dict)
    _spelled: dict[tuple[str, date | None], list[ContractId]] = field(default_factory=dict)

    @cached_property
    def renamed(self) -> dict[str, ContractId]:
        """Map each former contract to the one that now has its instrument, maturity, size and currency."""
        alike = defaultdict(list)
        for contract, product in self.listed.items():
            alike[product].append(contract)
        for old in filter(option_id, self.former):
            for contract in {ContractId(each.product, old.maturity) for each in self.listed}:
                if contract in self.listed:
                    alike[self.listed[contract]].append(contract)
        return {old: alike[was][0] for old, was in self.former.items() if len(alike[was]) == 1}

    @cached_property
    def former_names(self) -> dict[ContractId, list[str]]:
        """The names that each renamed contract has had."""
        found = defaultdict(list)
        for old, new in self.renamed.items():
            found[new].append(old)
        return dict(found)

    @cached_property
    def _by_name(self) -> dict[str, ContractId]:
        """Every name that means only one: "CL CLK2020", or the maturity's code alone."""
        codes = Counter(contract.maturity for contract in self.listed)
        former = {old.maturity: old for old in self.former if old.maturity and not codes[old.maturity]}
        short = {each.maturity: each for each in self.listed if each.maturity and codes[each.maturity] == 1}
        full = {str(contract): contract for contract in (*self.former, *self.listed)}
        return former | short | full | self.renamed

    @cached_property
    def spellings(self) -> Spellings:
        return Spellings(self.listed)

    def resolve(self, name: str, day: date | None = None) -> ContractId | Fault:
        """The contract, however the name spells it. The `day` of its row settles a year of one digit."""
        if name in self._by_name:
            return self._by_name[name]
        if (name, day) not in self._spelled:
            if option := self._option(name, day):
                return option
            self._spelled[name, day] = self.spellings.contracts(name, day)
        if len(meant := self._spelled[name, day]) == 1:
            return meant[0]
        if meant:
            return Fault("unknown", f'"{name}" may be {some_of(meant)}; write one of those')
        if name not in self._unknown:
            hint = self._hint(name) if len(self._unknown) < _MOST_HINTS else ""
            self._unknown[name] = Fault("unknown", f'no contract is named "{name}"{hint}')
        return self._unknown[name]

    def stored(self, name: str) -> ContractId:
        """The contract that the store has under this name, even if nothing is known of it any more."""
        return self._by_name.get(name) or option_id(name) or ContractId(name)

    def _option(self, name: str, day: date | None) -> ContractId | Fault | None:
        def underlying(given: str) -> ContractId | Fault:
            products = self.spellings.roots.get(given.upper(), [])
            return ContractId(products[0]) if len(products) == 1 else self.resolve(given, day)

        found = (
            option_named(name, self.listed, underlying) if isinstance(self.listed, ListedContracts) else None
        )
        if isinstance(found, ContractId):
            self._by_name[name] = found
        return found

    def _hint(self, name: str) -> str:
        for contract, product in reversed(list(self.listed.items())):
            if name in (contract.product, contract.maturity):
                return f'; give both the contract and its maturity, as in "{contract}"'
            if name == product.source.instrument:
                return f'; that is an instrument, whose contract is "{contract.product}"'
        # The nearest name to a maturity's is another month's, so only a product's name is ever suggested.
        for meant in self.spellings.products(name)[:1]:
            maturities = [each for each in self.listed if each.product == meant and each.maturity]
            if not maturities:
                return f"; {meant} has no maturities. If this is it, add the name to its `aliases`"
            maturities.sort(key=lambda each: self.listed[each].expiry or date.max, reverse=True)
            latest = some_of([str(each.maturity) for each in maturities])
            return f"; the prices of {meant} have no maturity that is surely it. Their latest are {latest}"
        if (code := split_code(name)) and code.root:
            return f"; {self.fix}. If {code.root} is a broker's root for a contract, add it to its `aliases`"
        folded = {each.product.casefold(): each.product for each in self.listed}
        nearest = get_close_matches(name.casefold(), folded, n=1)
        return f'; did you mean "{folded[nearest[0]]}"?' if nearest else f"; {self.fix}"
