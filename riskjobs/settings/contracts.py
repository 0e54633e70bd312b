"""Check that `[margin]`, `[policies]`, `[contracts]`, `[[overrides]]` and `[accounts]` fit together."""

from collections.abc import Iterable, Sequence
from itertools import combinations

from riskjobs.errors import suggestion
from riskjobs.margin.contracts.catalogue import Catalogue
from riskjobs.margin.contracts.terms import HOUSE_POLICY, Contract, Terms
from riskjobs.margin.options import Accounts
from riskjobs.models.registry import COPULA_MODELS


def check_margins(catalogue: Catalogue, replicates: int, accounts: Accounts | None) -> None:
    _check_policies(catalogue, replicates)
    for name, contract in catalogue.contracts.items():
        _check_contract(name, contract, catalogue)
    for terms in catalogue.terms:
        _check_terms(terms, catalogue)
    _check_overrides(catalogue)
    if accounts:
        _check_accounts(accounts, catalogue)


def check_lifts(catalogues: Sequence[Catalogue]) -> None:
    """Refuse an override that lifts a margin, unless some period's policy can hold a margin back."""
    for override in (override for override in catalogues[0].overrides if override.lift_limit):
        policies = (catalogue.by_name[override.contract].policy for catalogue in catalogues)
        if not any(policy.band or policy.long_run_weight or policy.moves_in_steps for policy in policies):
            raise ValueError(
                f"overrides.lift_limit: the policy of {override.contract} never holds a margin back, so "
                "there is nothing to lift; remove the entry, or give a rate or an amount"
            )


def _check_policies(catalogue: Catalogue, replicates: int) -> None:
    if HOUSE_POLICY in catalogue.other_policies:
        raise ValueError(f"policies.{HOUSE_POLICY}: this name means the [margin] table; choose another")
    for name, policy in catalogue.policies.items():
        key = name if name == HOUSE_POLICY else f"policies.{name}"
        if policy.needs_interval and not replicates:
            raise ValueError(f"{key}.measure: {policy.measure} needs intervals, but risk.replicates is 0")
        if policy.model in COPULA_MODELS:
            raise ValueError(f"{key}.model: {policy.model} is for portfolios; name a model of one series")


def _check_contract(name: str, contract: Contract, catalogue: Catalogue) -> None:
    key, instrument, instruments = f"contracts.{name}", contract.instrument or name, catalogue.underlyings
    _check_name(f"{key}.instrument", "instrument", instrument, instruments)
    _check_name(f"{key}.margin_from", "instrument", contract.margin_from or instrument, instruments)
    _check_name(f"{key}.policy", "policy", contract.policy or HOUSE_POLICY, catalogue.policies)
    if name != instrument and name in instruments:
        raise ValueError(f'{key}: "{name}" is also the name of another instrument; rename the contract')
    if len({dated.start for dated in contract.incumbent}) < len(contract.incumbent):
        raise ValueError(f"{key}.incumbent: two entries have the same start")


def _check_terms(terms: Terms, catalogue: Catalogue) -> None:
    key = f"contracts.{terms.name}"
    if terms.contract and terms.policy.floor_limits and terms.price_limit is None:
        raise ValueError(f"{key}.price_limit: its policy has floor_limits, so give the limit in percent")
    if catalogue.underlyings[terms.instrument].differences and not terms.differences:
        raise ValueError(
            f"{key}.margin_from: {terms.instrument} can be zero or negative, so no percent of its price is a "
            f'safe margin; give {terms.source} returns = "difference" too'
        )


def _check_overrides(catalogue: Catalogue) -> None:
    by_name = catalogue.by_name
    for override in catalogue.overrides:
        if catalogue.may_be_maturity(override.contract):
            if override.lift_limit:
                raise ValueError("overrides.lift_limit: the limit is on the whole contract, so name that")
            continue
        _check_name("overrides.contract", "contract", override.contract, by_name)
        if override.amount and by_name[override.contract].currency is None:
            raise ValueError(f"overrides.amount: {override.contract} has no [contracts] table; give a rate")
    for terms in catalogue.terms:
        for one, other in combinations(terms.overrides, 2):
            day = max(one.start, other.start)
            if day <= min(one.end, other.end) and {one.side, other.side} != {"long", "short"}:
                raise ValueError(
                    f"overrides: two cover {terms.name} on {day}; end one before the other starts"
                )


def _check_accounts(accounts: Accounts, catalogue: Catalogue) -> None:
    if not catalogue.contracts:
        raise ValueError("accounts: positions are in contracts, so add a [contracts.NAME] table")
    for pair, rate in accounts.rates.items():
        if isinstance(rate, str):
            _check_name(f'accounts.rates."{pair}"', "instrument", rate, catalogue.underlyings)
    for name, security in accounts.securities.items():
        if isinstance(security.price, str):
            _check_name(
                f"accounts.securities.{name}.price", "instrument", security.price, catalogue.underlyings
            )
    limits = {f'accounts.terms."{name}".limits': terms.limits for name, terms in accounts.terms.items()}
    for key, names in (limits | {"accounts.limits": accounts.limits}).items():
        for name in names:
            if not catalogue.may_be_maturity(name):
                _check_name(key, "contract", name, catalogue.contracts)
    dated = any(
        catalogue.underlyings[terms.instrument].maturities for terms in catalogue.terms if terms.contract
    )
    given = {
        "add_ons.expiry_days": accounts.add_ons.expiry_days,
        "spread_cap": accounts.spread_cap is not None,
    }
    for key in given:
        if given[key] and not dated:
            raise ValueError(f"accounts.{key}: no contract has maturities, so it has no effect; remove it")


def _check_name(key: str, what: str, name: str, names: Iterable[str]) -> None:
    if name not in names:
        raise ValueError(f'{key}: no {what} is named "{name}"; {suggestion(name, names)}')
