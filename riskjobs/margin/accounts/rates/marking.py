"""Mark every contract and maturity on a night's scenarios. The night and the validation both do it here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from riskjobs.margin.accounts.rates.curves import Curve
from riskjobs.margin.accounts.rates.marks import ContractMargins, LastMargins, Liquidity, Mark, contract_id
from riskjobs.margin.accounts.rates.scenarios import Scenarios
from riskjobs.margin.add_ons import AddOns
from riskjobs.margin.contracts.margin_steps import Margin
from riskjobs.margin.contracts.terms import Override, Terms
from riskjobs.margin.money import RATIO_DIGITS, ZERO, significant
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.margin.valuation.rates import Rate, rate_of

VOLUME_DAYS = 20
_SQUEEZED = (Decimal(1), Decimal("0.5"))


class ContractNight(NamedTuple):
    """A contract with its published `margins`, and the trading days `coming`, as far as the add-ons look.

    `obstacle` is a held price or a failed load of its instrument.
    """

    terms: Terms
    curve: Curve
    margins: Sequence[Margin]
    coming: Sequence[date]
    obstacle: str = ""


@dataclass(frozen=True)
class Marking:
    """The inputs that all of a night's contracts are marked with.

    `overrides` and `last` night's margins are by maturity.
    """

    scenarios: Scenarios
    rates: Mapping[str, Rate]
    add_ons: AddOns
    liquidity: Mapping[PriceSource, Liquidity] = field(default_factory=dict)
    overrides: Mapping[str, Sequence[Override]] = field(default_factory=dict)
    last: Mapping[str, LastMargins] = field(default_factory=dict)

    def marks(self, contracts: Sequence[ContractNight]) -> dict[str, Mark]:
        main = {contract.terms.instrument: contract.terms for contract in contracts if contract.terms.main}
        found: dict[str, Mark] = {}
        for contract in contracts:
            margins = self._margins(contract, main[contract.terms.instrument])
            delivery = self._delivery(contract)
            for listing in contract.curve.listings:
                is_last_night = (listing.expiry or contract.terms.expiry or date.max) < contract.coming[0]
                found[contract_id(contract.terms, listing)] = margins.mark(
                    listing, self.scenarios, is_last_night, delivery.get(listing.maturity, ZERO)
                )
        return found

    def _delivery(self, contract: ContractNight) -> dict[str | None, Decimal]:
        """The charge on the nearest maturity in its last days, when a squeeze can part it from the next.

        The squeeze spills over, so the next pays half as much of the risk of its own spread.
        """
        listings = [
            maturity
            for maturity in contract.curve.listings
            if (maturity.expiry or date.min) >= contract.coming[0]
        ]
        live = sorted(listings, key=lambda maturity: maturity.rank or 0)
        if not live or not (
            times := self.add_ons.delivery(sum(day <= (live[0].expiry or day) for day in contract.coming))
        ):
            return {}
        return {
            maturity.maturity: share * times * contract.terms.size * significant(risk, RATIO_DIGITS)
            for share, (maturity, following) in zip(_SQUEEZED, pairwise(live), strict=False)
            for risk in [self.scenarios.of_spread(maturity.factor, following.factor)]
        }

    def _margins(self, contract: ContractNight, main: Terms) -> ContractMargins:
        """Gather what sets a contract's margins.

        A maturity is awaited if it has no price on a day when another has.
        """
        terms, listings = contract.terms, contract.curve.listings
        names = {listing.maturity: contract_id(terms, listing) for listing in listings}
        latest = max(listing.day for listing in listings)
        awaited = [listing.maturity for listing in listings if listing.day < latest]
        return ContractMargins(
            terms,
            contract.obstacle,
            rate_of(terms.unit, self.rates),
            {margin.side: margin for margin in (each.on(terms) for each in contract.margins) if margin},
            self.add_ons,
            contract.coming,
            {maturity: self.overrides.get(name, ()) for maturity, name in names.items()},
            {maturity: self._in_lots(terms, main, maturity) for maturity in names},
            {maturity: self.last.get(names[maturity], {}) for maturity in awaited},
        )

    def _in_lots(self, terms: Terms, main: Terms, maturity: str | None) -> Liquidity:
        """Convert volume and open interest from the instrument's first contract to this one."""
        counted = self.liquidity.get(PriceSource(terms.instrument, maturity), Liquidity())
        return Liquidity(*(figure and figure * float(main.size / terms.size) for figure in counted))


def liquidity_of(days: pd.DataFrame) -> dict[PriceSource, Liquidity]:
    """The mean volume of each series' last days, and the latest open interest among them.

    `days` are oldest first, and a plain series' `maturity` is empty. An instrument that has nothing but zeros
    does not report the figure.
    """
    series = ["instrument", "maturity"]
    recent = days.groupby(series).tail(VOLUME_DAYS).groupby(series)
    figures = recent.agg({"volume": "mean", "open_interest": "last"}).astype(float)
    reported = figures.where(figures.groupby("instrument").transform("max") > 0)
    return {
        PriceSource(instrument, maturity or None): Liquidity(
            *(None if pd.isna(each) else each for each in row)
        )
        for (instrument, maturity), *row in reported.itertuples()
    }
