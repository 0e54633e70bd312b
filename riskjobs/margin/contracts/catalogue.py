"""Every contract's terms, from the tables of the settings that bear on margins."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from riskjobs.margin.contracts.policy import PRESETS, Policy
from riskjobs.margin.contracts.terms import HOUSE_POLICY, Contract, Override, Terms


class Underlying(NamedTuple):
    """An instrument's kind of return, its daily limit in percent, and whether it has maturities."""

    differences: bool
    price_limit: Decimal | None
    maturities: bool = False


@dataclass(frozen=True)
class Catalogue:
    """The policies and contracts of the settings, resolved into each contract's terms."""

    underlyings: Mapping[str, Underlying]
    house_policy: Policy
    other_policies: Mapping[str, Policy]
    contracts: Mapping[str, Contract]
    overrides: Sequence[Override]

    @cached_property
    def policies(self) -> dict[str, Policy]:
        """Every policy by name, presets included.

        One that names no model takes the house's, and nothing else from it.
        """
        presets = {name: Policy.model_validate({"preset": name}) for name in PRESETS}
        return {HOUSE_POLICY: self.house_policy} | {
            name: policy.model_copy(update={"model": policy.model or self.house_policy.model})
            for name, policy in {**presets, **self.other_policies}.items()
        }

    @cached_property
    def terms(self) -> tuple[Terms, ...]:
        """Each contract, and each instrument that has none. An instrument's first contract is its main."""
        found: dict[str, list[Terms]] = {name: [] for name in self.underlyings}
        for name, contract in self.contracts.items():
            siblings = found[contract.instrument or name]
            siblings.append(self._of_contract(name, contract, main=not siblings))
        overrides = defaultdict(list)
        for override in self.overrides:
            overrides[override.contract].append(override)
        return tuple(
            replace(terms, overrides=tuple(overrides[terms.name]))
            for name, siblings in found.items()
            for terms in siblings or [self._of_instrument(name)]
        )

    @cached_property
    def by_name(self) -> dict[str, Terms]:
        return {terms.name: terms for terms in self.terms}

    @cached_property
    def maturity_overrides(self) -> list[Override]:
        return [override for override in self.overrides if self.may_be_maturity(override.contract)]

    def may_be_maturity(self, name: str) -> bool:
        """Whether `name` has the form of "CL CLK2020" or "CLK2020". The prices say whether there is one."""
        if name in self.contracts or name in self.underlyings:
            return False
        dated = [
            key
            for key, contract in self.contracts.items()
            if self.underlyings[contract.instrument or key].maturities
        ]
        return any(name.startswith(f"{contract} ") or any(map(str.isdigit, name)) for contract in dated)

    def policies_on(self, instrument: str) -> list[Policy]:
        """The policies that need this instrument's forecasts, its own first."""
        return self._policies_on[instrument]

    @cached_property
    def _policies_on(self) -> dict[str, list[Policy]]:
        found: dict[str, list[Policy]] = {name: [] for name in self.underlyings}
        for terms in self.terms:
            found[terms.instrument].append(terms.policy)
        for name, contract in self.contracts.items():
            if contract.margin_from and contract.margin_from != (contract.instrument or name):
                found[contract.margin_from].append(self.policies[contract.policy or HOUSE_POLICY])
        return found

    def _of_instrument(self, name: str) -> Terms:
        return Terms(name, name, self.house_policy, differences=self.underlyings[name].differences)

    def _of_contract(self, name: str, contract: Contract, main: bool) -> Terms:
        instrument, policy = contract.instrument or name, contract.policy or HOUSE_POLICY
        source = contract.margin_from or instrument
        return Terms(
            instrument,
            source,
            self.policies[policy],
            policy_name=policy,
            contract=name,
            size=contract.size,
            currency=contract.currency,
            price_limit=contract.price_limit or self.underlyings[instrument].price_limit,
            differences=self.underlyings[source].differences,
            main=main,
            expiry=contract.expiry,
            aliases=contract.aliases,
        )
