"""What one contract is worth and must carry, in the house's currency."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.accounts.listings import Listing
from riskjobs.margin.accounts.scenarios import Scenarios
from riskjobs.margin.contracts.ladder import Margin
from riskjobs.margin.contracts.policy import PositionSide
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.ledger.problems import Fault
from riskjobs.margin.ledger.rates import Rate
from riskjobs.margin.money import ONE, ZERO, rounded_up


class Charge(NamedTuple):
    """One contract's margin on one side. Only `offsettable` of it can be offset; `risk` is the scenarios'."""

    initial: Decimal = ZERO
    maintenance: Decimal = ZERO
    offsettable: Decimal = ZERO
    risk: float = 0.0


@dataclass(frozen=True)
class Mark:
    """A listing on a contract's terms. `rate` is None if its currency cannot be converted.

    `exposure` times the factor's gain is the gain of one contract. A `note` says why it earns no offset.
    A contract is `finished` on the night of its final settlement: it can no longer lose, or hedge.
    """

    name: str
    terms: Terms
    listing: Listing
    rate: Decimal | None
    exposure: Decimal
    charges: Mapping[PositionSide, Charge]
    fault: Fault | None
    note: str
    finished: bool


@dataclass(frozen=True)
class Product:
    """A contract on a night. `obstacle` is a held price or a failed load of its instrument."""

    terms: Terms
    obstacle: str
    rate: Rate
    margins: Mapping[PositionSide, Margin]

    def mark(self, listing: Listing, scenarios: Scenarios, finished: bool) -> Mark:
        exposure = self._exposure(listing, scenarios)
        charges = {side: self._charge(side, listing, scenarios, exposure) for side in self.margins}
        note = (
            "" if scenarios.covers(listing.factor) else scenarios.left_out.get(listing.factor, "no returns")
        )
        name, rate = name_of(self.terms, listing), self.rate.value
        return Mark(name, self.terms, listing, rate, exposure, charges, self._fault(), note, finished)

    def _exposure(self, listing: Listing, scenarios: Scenarios) -> Decimal:
        if listing.factor not in scenarios.places or listing.price is None:
            return ZERO
        by_log = scenarios.factors[scenarios.places[listing.factor]].kind == "log"
        return self.terms.size * (self.rate.value or ZERO) * (listing.price if by_log else ONE)

    def _charge(
        self, side: PositionSide, listing: Listing, scenarios: Scenarios, exposure: Decimal
    ) -> Charge:
        """The published margin, raised for a maturity that is riskier than the one behind it."""
        margin, rate, coin = self.margins[side], self.rate.value or ZERO, self.terms.coin
        own, reference = (scenarios.per_contract(f, side) for f in (listing.factor, listing.followed))
        uplift = Decimal(f"{own / reference:.4f}") if own > reference > 0 else ONE
        amounts = (margin.initial, margin.maintenance, min(margin.initial, margin.after("band")))
        initial, maintenance, offsettable = (rounded_up(amount * uplift, coin) * rate for amount in amounts)
        risk = scenarios.alone(listing.factor, side) * float(exposure)
        return Charge(initial, maintenance, offsettable if risk else ZERO, risk)

    def _fault(self) -> Fault | None:
        name = self.terms.name
        if len(self.margins) < 2:
            return Fault("margin", f"{name} has no margin; give it margin_from, or an override")
        carried = (margin.reason for margin in self.margins.values() if margin.status == "carried")
        doubt = self.obstacle or next(carried, "")
        return Fault("margin", f"the margin of {name} is in doubt: {doubt}") if doubt else None


def name_of(terms: Terms, listing: Listing) -> str:
    return f"{terms.name} {listing.maturity}" if listing.maturity else terms.name
