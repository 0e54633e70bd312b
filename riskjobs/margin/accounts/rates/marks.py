"""Marks: the value and the outright margin of one contract or maturity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from riskjobs.margin.accounts.rates.curves import LastSettlement
from riskjobs.margin.accounts.rates.margin_rates import Charge
from riskjobs.margin.accounts.rates.profits import Profits
from riskjobs.margin.accounts.rates.scenarios import Moves, Scenarios
from riskjobs.margin.add_ons import AddOns
from riskjobs.margin.contracts.margin_steps import Margin
from riskjobs.margin.contracts.policy import POSITION_SIDES, PositionSide
from riskjobs.margin.contracts.terms import Override, Terms
from riskjobs.margin.money import ONE, ZERO, rounded, rounded_up
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.valuation.market import Figure, PriceSource, profit, times
from riskjobs.margin.valuation.rates import Rate
from riskjobs.market.returns import ReturnKind

LastMargins = Mapping[PositionSide, Decimal]

_UPLIFT_STEP = Decimal("1e-4")


class OutrightMargin(NamedTuple):
    """The margin of an outright position, in the contract's currency.

    `initial` includes the `rise` before expiry. `uplift` is how many times as risky the maturity is as the
    one behind the contract's margin.
    """

    uplift: Decimal
    rise: Decimal
    initial: Decimal
    maintenance: Decimal
    status: str
    reason: str


class Liquidity(NamedTuple):
    """The average daily volume and the open interest, in contracts of this size, where they are known."""

    volume: float | None = None
    open_interest: float | None = None


@dataclass(frozen=True)
class Mark:
    """One contract or maturity as it is valued and margined on a night.

    `rate` is None if its currency cannot be converted. Its factor moves its price by these `returns`, if it
    has one. A `fault` says why its margin is suspect, and a `note` what could not be applied. A contract is
    `finished` on its last night, even if its price is awaited: it can no longer move, or hedge. `obstacle` is
    a held price or a failed load of its instrument.
    """

    name: ContractId
    terms: Terms
    listing: LastSettlement
    product: Future
    rate: Decimal | None
    returns: ReturnKind | None = None
    published: Mapping[PositionSide, OutrightMargin] = field(default_factory=dict)
    charges: Mapping[PositionSide, Charge] = field(default_factory=dict)
    fault: str = ""
    note: str = ""
    finished: bool = False
    faded: Decimal = ZERO
    capacity: float | None = None
    obstacle: str = ""

    @property
    def moves(self) -> bool:
        """Whether a scenario can change what it is worth."""
        return bool(self.returns and self.rate and (self.listing.price or self.returns != "log"))

    def price_after(self, gain: Figure) -> Figure:
        """Its price once its factor has gained this share, or this difference."""
        price = self.listing.price or ZERO
        return (
            times(price, 1 + gain)
            if self.returns == "log"
            else gain + (price if isinstance(gain, Decimal) else float(price))
        )

    def profits(self, moves: Moves) -> np.ndarray:
        """What one long contract gains in each scenario."""
        if not self.moves or self.listing.factor not in moves.factors:
            return np.zeros(moves.count)
        product, rate = self.product, float(self.rate or ZERO)
        price = self.price_after(moves.factors[self.listing.factor])
        shocked = product.at(price, rate * (1 + moves.currencies.get(product.currency, 0)))
        return profit(product, product.at(float(self.listing.price or ZERO), rate), shocked)


@dataclass(frozen=True)
class ContractMargins:
    """What sets the margins of a contract and its maturities on a night.

    `obstacle` is a held price or a failed load of its instrument.
    `coming` are the next trading days, as far as the add-ons look. The mappings are by maturity.
    Those whose own price is `awaited` pay at least what they did on the night before.
    """

    terms: Terms
    obstacle: str
    rate: Rate
    margins: Mapping[PositionSide, Margin]
    add_ons: AddOns = field(default_factory=AddOns)
    coming: Sequence[date] = ()
    overrides: Mapping[str | None, Sequence[Override]] = field(default_factory=dict)
    liquidity: Mapping[str | None, Liquidity] = field(default_factory=dict)
    awaited: Mapping[str | None, LastMargins] = field(default_factory=dict)

    def mark(
        self, listing: LastSettlement, scenarios: Scenarios, finished: bool = False, delivery: Decimal = ZERO
    ) -> Mark:
        """Mark one maturity. `delivery` is its charge for delivery, in the contract's currency."""
        terms, faded = self.terms, self._nearness(listing)
        drawn = listing.factor in scenarios.places and listing.price is not None
        returns = scenarios.factors[scenarios.places[listing.factor]].kind if drawn else None
        bare = Mark(
            contract_id(terms, listing), terms, listing, future(terms, listing), self.rate.value, returns
        )
        published = {
            side: self._published(side, listing, scenarios, faded, delivery) for side in self.margins
        }
        measured = scenarios.measure.of_both_sides(bare.profits(scenarios.moves)[None])
        risks = dict(zip(POSITION_SIDES, measured[:, 0], strict=True))
        charges = {
            side: self._charge(side, outright, float(risks[side])) for side, outright in published.items()
        }
        capacity = self.add_ons.capacity(
            *self.liquidity.get(listing.maturity, Liquidity()), scenarios.horizon
        )
        notes = (
            [] if scenarios.covers(listing.factor) else [scenarios.left_out.get(listing.factor, "no returns")]
        )
        if self.add_ons.concentration and capacity is None:
            notes.append("no volume or open interest, so no charge for concentration")
        return replace(
            bare,
            published=published,
            charges=charges,
            finished=finished,
            faded=faded,
            capacity=capacity,
            fault=self._fault(),
            obstacle=self.obstacle,
            note="; ".join(notes),
        )

    def _nearness(self, listing: LastSettlement) -> Decimal:
        expiry = listing.expiry
        return (
            self.add_ons.nearness(sum(day <= expiry for day in self.coming))
            if expiry and self.coming
            else ZERO
        )

    def _published(
        self,
        side: PositionSide,
        listing: LastSettlement,
        scenarios: Scenarios,
        near: Decimal,
        delivery: Decimal,
    ) -> OutrightMargin:
        """The contract's margin, raised for a riskier or expiring maturity, unless a person has set it."""
        margin, terms = self.margins[side], self.terms
        maturity_risk, reference = (
            scenarios.per_contract(f, side) for f in (listing.factor, listing.followed)
        )
        uplift = rounded(maturity_risk / reference, _UPLIFT_STEP) if maturity_risk > reference > 0 else ONE
        value = terms.exposure(listing.price or ZERO)
        given = [
            (
                override.amount or rounded_up(value * (override.rate or ZERO) / 100, terms.step),
                override.sentence,
            )
            for override in self.overrides.get(listing.maturity, ())
            if self.coming and override.covers(self.coming[0], side)
        ]
        amount, sentence = max(given, default=(ZERO, ""))
        if amount:
            return OutrightMargin(uplift, ZERO, amount, terms.maintenance(amount), "override", sentence)

        # An override that only lifts the limit on rises leaves the policy's own figure, which is raised too.
        by_hand = margin.status == "override" and margin.initial != margin.after("carry")
        scale, expiring = ONE if by_hand else uplift, 1 + near * self.add_ons.expiry_rise
        initial, delivery = rounded_up(margin.initial * scale, terms.coin), ZERO if by_hand else delivery
        risen, kept = (
            rounded_up(amount * scale * expiring + added, terms.coin)
            for amount, added in (
                (margin.initial, delivery),
                (margin.maintenance, delivery * terms.policy.maintenance),
            )
        )
        rise, status = risen - initial, margin.status
        awaited = listing.maturity in self.awaited and not by_hand
        if awaited:
            status, last = "carried", rounded(self.awaited[listing.maturity].get(side, ZERO), terms.coin)
            if last > risen:
                risen, kept = last, max(kept, terms.maintenance(last))
        reasons = (
            margin.reason,
            f"its last accepted price is of {listing.day}" if awaited else "",
            f"{scale} times as risky as the maturity followed" if scale > ONE else "",
            f"raised by {expiring - 1:.0%} before its expiry on {listing.expiry}" if rise and near else "",
            "with a charge for delivery, since the nearest maturity is about to expire" if delivery else "",
        )
        return OutrightMargin(uplift, rise, risen, kept, status, "; ".join(filter(None, reasons)))

    def _charge(self, side: PositionSide, outright: OutrightMargin, risk: float) -> Charge:
        margin, rate, initial = self.margins[side], self.rate.value or ZERO, outright.initial - outright.rise
        policy, model = (margin.after(step) * outright.uplift for step in ("band", "model"))
        offsettable = min(initial, rounded_up(policy, self.terms.coin)) if risk else ZERO
        return Charge(
            initial * rate,
            outright.maintenance * rate,
            offsettable * rate,
            risk,
            outright.rise * rate,
            model * rate,
        )

    def _fault(self) -> str:
        name = self.terms.name
        if len(self.margins) < 2:
            return f"{name} has no margin; give it margin_from, or an override"
        carried = (margin.reason for margin in self.margins.values() if margin.status == "carried")
        doubt = self.obstacle or next(carried, "")
        return f"the margin of {name} is suspect: {doubt}" if doubt else ""


def contract_id(terms: Terms, listing: LastSettlement) -> ContractId:
    return ContractId(terms.name, listing.maturity)


def future(terms: Terms, listing: LastSettlement) -> Future:
    source = PriceSource(terms.instrument, listing.maturity)
    return Future(source, terms.size, terms.unit, listing.expiry, aliases=terms.aliases)


def unit_profits(marks: Sequence[Mark], moves: Moves) -> Profits:
    """What one long contract of each mark gains in each scenario."""
    found = np.empty((len(marks), moves.count))
    for row, mark in zip(found, marks, strict=True):
        row[:] = mark.profits(moves)
    return Profits.of(found)
