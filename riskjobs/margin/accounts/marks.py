"""What one contract is worth, has gained and must carry, in the house's currency."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from typing import NamedTuple, Self

from riskjobs.margin.accounts.listings import Listing
from riskjobs.margin.accounts.problems import Fault
from riskjobs.margin.accounts.rates import Rate
from riskjobs.margin.accounts.scenarios import Scenarios
from riskjobs.margin.contracts.ladder import Margin
from riskjobs.margin.contracts.policy import PositionSide
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import ONE, ZERO, rounded_up

_MOST_HINTS = 50


class Charge(NamedTuple):
    """One contract's margin on one side. Only `offsettable` of it can be offset; `risk` is the scenarios'."""

    initial: Decimal = ZERO
    maintenance: Decimal = ZERO
    offsettable: Decimal = ZERO
    risk: float = 0.0


@dataclass(frozen=True)
class Mark:
    """A listing on a contract's terms. `rate` is None if its currency cannot be converted.

    `base` is the price up to which its gains were settled before tonight. `exposure` times the factor's gain
    is the gain of one contract. A `note` says why it earns no offset.
    """

    name: str
    terms: Terms
    listing: Listing
    rate: Decimal | None
    base: Decimal | None
    exposure: Decimal
    charges: Mapping[PositionSide, Charge]
    faults: tuple[Fault, ...]
    note: str

    @property
    def point(self) -> Decimal:
        """What one contract gains when its price rises by 1."""
        return self.terms.size * (self.rate or ZERO)


@dataclass(frozen=True)
class Product:
    """A contract on a night. `day` is its instrument's last accepted one; `fault` says if that is overdue."""

    terms: Terms
    night: date
    day: date
    expiry: date | None
    fault: str
    rate: Rate
    margins: Mapping[PositionSide, Margin]

    def mark(self, listing: Listing, scenarios: Scenarios, last: tuple[date, Decimal] | None) -> Mark:
        """`last` is the latest earlier night on which it was marked, and the price that was used."""
        exposure = self._exposure(listing, scenarios)
        charges = {side: self._charge(side, listing, scenarios, exposure) for side in self.margins}
        base, since = listing.price, listing.day
        if listing.day == self.night:
            base, since = listing.previous, listing.previous_day
        if base is not None and last and last[0] >= since and not listing.adjusted:
            base = last[1]  # so that a price which came late, or was corrected, is still settled in full
        note = (
            "" if scenarios.covers(listing.factor) else scenarios.left_out.get(listing.factor, "no returns")
        )
        faults = tuple(self._faults(listing))
        name = self.name_of(listing)
        return Mark(name, self.terms, listing, self.rate.value, base, exposure, charges, faults, note)

    def name_of(self, listing: Listing) -> str:
        return f"{self.terms.name} {listing.maturity}" if listing.maturity else self.terms.name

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

    def _faults(self, listing: Listing) -> Iterable[Fault]:
        name, expiry = listing.maturity or self.terms.name, listing.expiry or self.expiry
        if expiry and expiry < self.night:
            yield Fault("expired", f"{name} expired on {expiry}")
        elif self.fault:
            yield Fault("price", f"{name} has no settlement for {self.night}: {self.fault}")
        elif listing.day < self.day:
            yield Fault("price", f"{name} has no settlement for {self.day}; its last is of {listing.day}")
        if self.rate.fault:
            yield Fault("rate", self.rate.fault)
        if len(self.margins) < 2:
            yield Fault("margin", f"{self.terms.name} has no margin; give it margin_from, or an override")


@dataclass(frozen=True)
class Marks:
    """Marks by every name that means only one: "CL CLK2020", or the maturity's code alone."""

    all: list[Mark]
    by_name: dict[str, Mark]
    _unknown: dict[str, Fault] = field(default_factory=dict)

    @classmethod
    def of(cls, marks: list[Mark]) -> Self:
        codes = Counter(mark.listing.maturity for mark in marks)
        short = {code: mark for mark in marks if (code := mark.listing.maturity) and codes[code] == 1}
        return cls(marks, short | {mark.name: mark for mark in marks})

    def unknown(self, name: str) -> Fault:
        if name not in self._unknown:
            hint = self._hint(name) if len(self._unknown) < _MOST_HINTS else ""
            self._unknown[name] = Fault("unknown", f'no contract is named "{name}"{hint}')
        return self._unknown[name]

    def _hint(self, name: str) -> str:
        for mark in reversed(self.all):
            if name in (mark.terms.name, mark.listing.maturity):
                return f'; give both the contract and its maturity, as in "{mark.name}"'
            if name == mark.terms.instrument:
                return f'; that is an instrument, whose contract is "{mark.terms.name}"'
        folded = {known.casefold(): known for known in self.by_name}
        nearest = get_close_matches(name.casefold(), folded, n=1)
        return f'; did you mean "{folded[nearest[0]]}"?' if nearest else "; add it to [contracts]"
