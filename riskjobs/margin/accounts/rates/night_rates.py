"""Put a night's marks, scenarios and options together into its margin rates."""

from collections.abc import Sequence
from decimal import Decimal

from riskjobs.margin.accounts.collateral import Collateral
from riskjobs.margin.accounts.rates.margin_rates import Charge, MarginRate, MarginRates, Rules
from riskjobs.margin.accounts.rates.marks import Mark, unit_profits
from riskjobs.margin.accounts.rates.option_scenarios import NO_OPTIONS, OptionNight
from riskjobs.margin.accounts.rates.scenarios import Moves, Scenarios
from riskjobs.margin.money import ZERO
from riskjobs.margin.options import Accounts
from riskjobs.margin.valuation.market import Market


def margin_rates(
    marks: Sequence[Mark],
    scenarios: Scenarios,
    settings: Accounts,
    collateral: Collateral | None = None,
    options: OptionNight = NO_OPTIONS,
) -> MarginRates:
    marks, weight = sorted(marks, key=lambda mark: mark.name), settings.add_ons.stressed_weight
    market = Market(
        {mark.product.source: mark.listing.price for mark in marks if mark.listing.price is not None},
        {mark.product.currency: mark.rate or ZERO for mark in marks},
    )
    past = scenarios.history() if weight else Moves(0, {}, {})
    caps = (settings.offset_cap, settings.cap_on_spreads(None))
    return MarginRates(
        Rules(
            settings.currency, scenarios.measure, *caps, weight, settings.spread_floor, settings.spread_buffer
        ),
        {mark.name: _line(mark, settings.cap_on_spreads(mark.terms.policy.preset)) for mark in marks},
        collateral.assets if collateral else {},
        collateral.market.but(market) if collateral else market,
        unit_profits(marks, scenarios.moves),
        unit_profits(marks, past),
        options.rates(marks, scenarios, past),
    )


def _line(mark: Mark, spread_cap: Decimal) -> MarginRate:
    long, short = mark.charges.get("long", Charge()), mark.charges.get("short", Charge())
    return MarginRate(
        mark.terms.name, mark.product, long, short, mark.faded, mark.capacity, mark.fault, spread_cap
    )
