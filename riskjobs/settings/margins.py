"""How `[margin]`, `[policies]`, `[contracts]`, `[[overrides]]` and `[accounts]` fit together."""

from collections.abc import Iterable
from itertools import combinations
from typing import TYPE_CHECKING

from riskjobs.errors import suggestion
from riskjobs.margin.contracts.policy import PRESETS, Policy
from riskjobs.margin.contracts.terms import Contract, Override, Terms
from riskjobs.margin.money import written
from riskjobs.models.registry import COPULA_MODELS

if TYPE_CHECKING:
    from riskjobs.settings.root import Settings

HOUSE_POLICY = "margin"


def named_policies(settings: "Settings") -> dict[str, Policy]:
    return {name: _policy(name, settings) for name in (HOUSE_POLICY, *PRESETS, *settings.policies)}


def _policy(name: str, settings: "Settings") -> Policy:
    """A policy that names no model takes that of `[margin]`, and nothing else from it."""
    if name == HOUSE_POLICY:
        return settings.margin
    policy = settings.policies.get(name) or Policy.model_validate({"preset": name})
    return policy.model_copy(update={"model": policy.model or settings.margin.model})


def margin_terms(settings: "Settings") -> list[Terms]:
    """Each contract, and each instrument that has none. An instrument's first contract is its main one."""
    policies = named_policies(settings)
    found: dict[str, list[Terms]] = {name: [] for name in settings.instruments}
    for name, contract in settings.contracts.items():
        siblings = found[contract.instrument or name]
        siblings.append(_contract_terms(name, contract, settings, policies, main=not siblings))
    for name, siblings in found.items():
        if not siblings:
            differences = settings.instruments[name].returns == "difference"
            overrides = _overrides_of(name, settings)
            siblings.append(Terms(name, name, settings.margin, differences=differences, overrides=overrides))
    return [terms for siblings in found.values() for terms in siblings]


def policies_on(instrument: str, settings: "Settings") -> list[Policy]:
    """The policies that need this instrument's forecasts, its own first."""
    own: list[Policy] = []
    others: list[Policy] = []
    for name, contract in settings.contracts.items():
        priced_by = contract.instrument or name
        if instrument in (priced_by, contract.margin_from):
            policy = _policy(contract.policy or HOUSE_POLICY, settings)
            (own if priced_by == instrument else others).append(policy)
    return (own or [settings.margin]) + others


def _contract_terms(
    name: str, contract: Contract, settings: "Settings", policies: dict[str, Policy], main: bool
) -> Terms:
    instrument, policy = contract.instrument or name, contract.policy or HOUSE_POLICY
    source, futures = contract.margin_from or instrument, settings.instruments[instrument].futures
    limit = contract.price_limit or (written(futures.limit) if futures and futures.limit else None)
    return Terms(
        instrument,
        source,
        policies[policy],
        policy,
        name,
        contract.size,
        contract.currency,
        limit,
        settings.instruments[source].returns == "difference",
        _overrides_of(name, settings),
        main,
    )


def _overrides_of(name: str, settings: "Settings") -> tuple[Override, ...]:
    return tuple(override for override in settings.overrides if override.contract == name)


def check_margins(settings: "Settings") -> None:
    if HOUSE_POLICY in settings.policies:
        raise ValueError(f"policies.{HOUSE_POLICY}: this name means the [margin] table; choose another")
    for name, policy in ({HOUSE_POLICY: settings.margin} | settings.policies).items():
        key = name if name == HOUSE_POLICY else f"policies.{name}"
        if policy.needs_interval and not settings.risk.replicates:
            raise ValueError(f"{key}.measure: {policy.measure} needs intervals, but risk.replicates is 0")
        if policy.model in COPULA_MODELS:
            raise ValueError(f"{key}.model: {policy.model} is for portfolios; name a model of one series")
    policies = named_policies(settings)
    for name, contract in settings.contracts.items():
        _check_contract(name, contract, settings, policies)
    _check_overrides(settings.overrides, margin_terms(settings) if settings.overrides else [])
    if settings.accounts:
        if not settings.contracts:
            raise ValueError("accounts: positions are in contracts, so add a [contracts.NAME] table")
        for pair, rate in settings.accounts.rates.items():
            if isinstance(rate, str):
                _check_name(f'accounts.rates."{pair}"', "instrument", rate, settings.instruments)


def _check_contract(name: str, contract: Contract, settings: "Settings", policies: dict[str, Policy]) -> None:
    key, instrument = f"contracts.{name}", contract.instrument or name
    _check_name(f"{key}.instrument", "instrument", instrument, settings.instruments)
    _check_name(f"{key}.margin_from", "instrument", contract.margin_from or instrument, settings.instruments)
    _check_name(f"{key}.policy", "policy", contract.policy or HOUSE_POLICY, policies)
    if name != instrument and name in settings.instruments:
        raise ValueError(f'{key}: "{name}" is also the name of another instrument; rename the contract')
    terms = _contract_terms(name, contract, settings, policies, True)
    if terms.policy.floor_limits and terms.price_limit is None:
        raise ValueError(f"{key}.price_limit: its policy has floor_limits, so give the limit in percent")
    if settings.instruments[instrument].returns == "difference" and not terms.differences:
        raise ValueError(
            f"{key}.margin_from: {instrument} can be zero or negative, so no percent of its price is a safe "
            f'margin; give {terms.source} returns = "difference" too'
        )
    if len({dated.start for dated in contract.incumbent}) < len(contract.incumbent):
        raise ValueError(f"{key}.incumbent: two entries have the same start")


def _check_overrides(overrides: tuple[Override, ...], margined: list[Terms]) -> None:
    by_name = {terms.name: terms for terms in margined}
    for override in overrides:
        _check_name("overrides.contract", "contract", override.contract, by_name)
        if override.amount and by_name[override.contract].currency is None:
            raise ValueError(f"overrides.amount: {override.contract} has no [contracts] table; give a rate")
    for terms in margined:
        for one, other in combinations(terms.overrides, 2):
            day = max(one.start, other.start)
            if day <= min(one.end, other.end) and {one.side, other.side} != {"long", "short"}:
                raise ValueError(
                    f"overrides: two cover {terms.name} on {day}; end one before the other starts"
                )


def _check_name(key: str, what: str, name: str, names: Iterable[str]) -> None:
    if name not in names:
        raise ValueError(f'{key}: no {what} is named "{name}"; {suggestion(name, names)}')
