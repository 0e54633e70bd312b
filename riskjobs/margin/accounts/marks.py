"""What one contract or maturity is worth and must carry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from riskjobs.margin.accounts.add_ons import AddOns
from riskjobs.margin.accounts.listings import Listing
from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.accounts.scenarios import Moves, Scenarios
from riskjobs.margin.accounts.tariff import Charge, Rules, Tariff, TariffLine, measured
from riskjobs.margin.contracts.ladder import Margin
from riskjobs.margin.contracts.policy import PositionSide
from riskjobs.margin.contracts.terms import Override, Terms
from riskjobs.margin.ledger.problems import Fault
from riskjobs.margin.ledger.rates import Rate
from riskjobs.margin.money import ONE, ZERO, rounded_up
from riskjobs.models.portfolio.valuation import Linear, profit

LastMargins = Mapping[PositionSide, Decimal]


class LoneMargin(NamedTuple):
    """What a lone position pays, in the contract's currency. `initial` includes the `rise` before expiry.

    `uplift` is how many times as risky the maturity is as the one behind the contract's margin.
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
    """A listing on a contract's terms. `rate` is None if its currency cannot be converted.

    `exposure` times the factor's gain is the gain of one contract. A `note` says what could not be applied.
    A contract is `finished` on its last night, even if its price is awaited: it can no longer move, or hedge.
    """

    name: str
    terms: Terms
    listing: Listing
    rate: Decimal | None
    exposure: Decimal
    published: Mapping[PositionSide, LoneMargin]
    charges: Mapping[PositionSide, Charge]
    fault: Fault | None
    note: str
    finished: bool
    faded: Decimal = ZERO
    capacity: float | None = None

    @property
    def point(self) -> Decimal:
        return self.terms.size * (self.rate or ZERO)

    def profits(self, moves: Moves) -> np.ndarray:
        """What one long contract gains in each scenario."""
        return profit(Linear(float(self.exposure)), moves.move(self.listing.factor, self.terms.unit))


@dataclass(frozen=True)
class Product:
    """A contract on a night. `obstacle` is a held price or a failed load of its instrument.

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

    def mark(self, listing: Listing, scenarios: Scenarios, finished: bool) -> Mark:
        exposure, faded = self._exposure(listing, scenarios), self._nearness(listing)
        published = {side: self._published(side, listing, scenarios, faded) for side in self.margins}
        gained = profit(Linear(float(exposure)), scenarios.moves.move(listing.factor, self.terms.unit))
        risks = dict(
            zip(("long", "short"), measured(np.array([-gained, gained]), scenarios.measure), strict=True)
        )
        charges = {side: self._charge(side, own, float(risks[side])) for side, own in published.items()}
        capacity = self.add_ons.capacity(
            *self.liquidity.get(listing.maturity, Liquidity()), scenarios.horizon
        )
        notes = (
            [] if scenarios.covers(listing.factor) else [scenarios.left_out.get(listing.factor, "no returns")]
        )
        if self.add_ons.concentration and capacity is None:
            notes.append("no volume or open interest, so no charge for concentration")
        whose = (name_of(self.terms, listing), self.terms, listing, self.rate.value, exposure)
        return Mark(*whose, published, charges, self._fault(), "; ".join(notes), finished, faded, capacity)

    def _exposure(self, listing: Listing, scenarios: Scenarios) -> Decimal:
        if listing.factor not in scenarios.places or listing.price is None:
            return ZERO
        by_log = scenarios.factors[scenarios.places[listing.factor]].kind == "log"
        return self.terms.size * (self.rate.value or ZERO) * (listing.price if by_log else ONE)

    def _nearness(self, listing: Listing) -> Decimal:
        expiry = listing.expiry
        return (
            self.add_ons.nearness(sum(day <= expiry for day in self.coming))
            if expiry and self.coming
            else ZERO
        )

    def _published(
        self, side: PositionSide, listing: Listing, scenarios: Scenarios, near: Decimal
    ) -> LoneMargin:
        """The contract's margin, raised for a riskier or expiring maturity, unless a person has set it."""
        margin, terms = self.margins[side], self.terms
        own, reference = (scenarios.per_contract(f, side) for f in (listing.factor, listing.followed))
        uplift = Decimal(f"{own / reference:.4f}") if own > reference > 0 else ONE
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
            return LoneMargin(uplift, ZERO, amount, terms.maintenance(amount), "override", sentence)

        # An override that only lifts the limit on rises leaves the policy's own figure, which is raised too.
        by_hand = margin.status == "override" and margin.initial != margin.after("carry")
        scale, expiring = ONE if by_hand else uplift, 1 + near * self.add_ons.expiry_rise
        initial = rounded_up(margin.initial * scale, terms.coin)
        risen, kept = (
            rounded_up(a * scale * expiring, terms.coin) for a in (margin.initial, margin.maintenance)
        )
        rise, status = risen - initial, margin.status
        awaited = listing.maturity in self.awaited and not by_hand
        if awaited:
            status, last = "carried", self.awaited[listing.maturity].get(side, ZERO).quantize(terms.coin)
            if last > risen:
                risen, kept = last, max(kept, terms.maintenance(last))
        reasons = (
            margin.reason,
            f"its last accepted price is of {listing.day}" if awaited else "",
            f"{scale} times as risky as the maturity followed" if scale > ONE else "",
            f"raised by {expiring - 1:.0%} before its expiry on {listing.expiry}" if rise else "",
        )
        return LoneMargin(uplift, rise, risen, kept, status, "; ".join(filter(None, reasons)))

    def _charge(self, side: PositionSide, own: LoneMargin, risk: float) -> Charge:
        margin, rate, initial = self.margins[side], self.rate.value or ZERO, own.initial - own.rise
        policy, model = (margin.after(step) * own.uplift for step in ("band", "model"))
        offsettable = min(initial, rounded_up(policy, self.terms.coin)) if risk else ZERO
        return Charge(
            initial * rate, own.maintenance * rate, offsettable * rate, risk, own.rise * rate, model * rate
        )

    def _fault(self) -> Fault | None:
        name = self.terms.name
        if len(self.margins) < 2:
            return Fault("margin", f"{name} has no margin; give it margin_from, or an override")
        carried = (margin.reason for margin in self.margins.values() if margin.status == "carried")
        doubt = self.obstacle or next(carried, "")
        return Fault("margin", f"the margin of {name} is in doubt: {doubt}") if doubt else None


def name_of(terms: Terms, listing: Listing) -> str:
    return f"{terms.name} {listing.maturity}" if listing.maturity else terms.name


def unit_profits(marks: Sequence[Mark], moves: Moves) -> np.ndarray:
    """(mark, scenario)."""
    return np.array([mark.profits(moves) for mark in marks]).reshape(len(marks), moves.count)


def tariff_of(marks: Sequence[Mark], scenarios: Scenarios, options: Accounts) -> Tariff:
    marks, weight = sorted(marks, key=lambda mark: mark.name), options.add_ons.stressed_weight
    spread_cap = options.offset_cap if options.spread_cap is None else options.spread_cap
    rules = Rules(options.currency, scenarios.measure, options.offset_cap, spread_cap, weight)
    history = scenarios.history() if weight else Moves(0, {}, {})
    lines = {mark.name: _line(mark) for mark in marks}
    return Tariff(rules, lines, unit_profits(marks, scenarios.moves), unit_profits(marks, history))


def _line(mark: Mark) -> TariffLine:
    long, short = mark.charges.get("long", Charge()), mark.charges.get("short", Charge())
    doubt = mark.fault.message if mark.fault else ""
    return TariffLine(
        mark.terms.name, mark.listing.price, mark.point, long, short, mark.faded, mark.capacity, doubt
    )
