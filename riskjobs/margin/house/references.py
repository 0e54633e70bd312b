"""The maturities that overrides, stresses and limits name. Only a night knows which there are."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

from riskjobs.errors import suggestion
from riskjobs.margin.accounts.limits import PositionLimits
from riskjobs.margin.contracts.terms import Override
from riskjobs.margin.house.stress import Shock
from riskjobs.margin.options import Accounts
from riskjobs.margin.problems import Fault, Problem
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.names import Names
from riskjobs.margin.products.registry import Traded
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.models.portfolio.stress import Stress


@dataclass(frozen=True)
class References:
    """Resolves the maturities that the settings name.

    `problems` gathers the settings that name nothing, and so have no effect.
    """

    listed: Mapping[ContractId, Traded]
    problems: list[Problem] = field(default_factory=list)

    @cached_property
    def _names(self) -> Names:
        return Names(self.listed, fix="no such maturity has a price")

    def overrides(self, given: Sequence[Override], night: date) -> dict[str, list[Override]]:
        """Return the overrides that have not ended, by the maturity's full name."""
        found: dict[str, list[Override]] = defaultdict(list)
        for override in given:
            if override.end > night and (name := self._maturity("overrides.contract", override.contract)):
                found[name].append(override)
        return dict(found)

    def shocks(self, stresses: Mapping[str, Stress], instruments: Collection[str]) -> dict[str, Shock]:
        found = {}
        for title, stress in stresses.items():
            percents: dict[PriceSource, float] = {}
            for key, percent in stress.shocks.items():
                if key in instruments:
                    percents[PriceSource(key)] = percent
                elif name := self._maturity(f"stress.{title}.shocks", key):
                    percents[self.listed[name].source] = percent
            if stress.start is None:
                found[title] = Shock(percents, stress.others, stress.volatility or 0.0)
        return found

    def limits(self, options: Accounts, contracts: Collection[str]) -> PositionLimits:
        def resolved(place: str, limits: Mapping[str, Decimal]) -> dict[str, Decimal]:
            loosest_first = sorted(limits.items(), key=lambda item: -item[1])
            named = ((key if key in contracts else self._maturity(place, key), n) for key, n in loosest_first)
            return {name: limit for name, limit in named if name}

        by_account = {
            account: resolved(f'accounts.terms."{account}".limits', terms.limits)
            for account, terms in options.terms.items()
            if terms.limits
        }
        return PositionLimits(resolved("accounts.limits", options.limits), by_account)

    def check_accounts(self, options: Accounts, accounts: Collection[str]) -> None:
        """Check that the accounts which the settings name exist.

        A misspelt name would leave an account without its multiplier, limits, member or call notice.
        """
        for name in options.terms:
            if name not in accounts:
                self._ignored("accounts.terms", f'no account is named "{name}"; {suggestion(name, accounts)}')

    def _maturity(self, place: str, given: str) -> ContractId | None:
        name = self._names.resolve(given)
        if isinstance(name, Fault):
            self._ignored(place, name.message)
            return None
        return name

    def _ignored(self, place: str, cause: str) -> None:
        self.problems.append(Problem(None, None, None, "setting", f"{place} has no effect: {cause}"))
