"""Draw a night's scenarios, and read what its contracts are marked from."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.margins.inputs.stored_prices import StoredPrices
from riskjobs.jobs.subjects import request_for
from riskjobs.margin.accounts.rates.curves import Curve, plain_curve
from riskjobs.margin.accounts.rates.marking import VOLUME_DAYS, ContractNight, Marking, liquidity_of
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.accounts.rates.scenarios import Scenarios
from riskjobs.margin.add_ons import AddOns
from riskjobs.margin.contracts.policy import PositionSide
from riskjobs.margin.contracts.table import Row, from_row
from riskjobs.margin.house.references import References
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.valuation.currencies import Currencies, conversions
from riskjobs.margin.valuation.rates import Rate
from riskjobs.store.access import Reader


class _LastMargin(NamedTuple):
    contract: str
    maturity: str
    side: PositionSide
    initial: Decimal


def currencies(state: MarketState, only: str | None = None) -> Currencies:
    """The exchange rates that instruments give, of every currency or `only` of one."""
    options, instruments = state.settings.accounts, state.settings.instruments
    legs = conversions(options.currency, options.rates) if options else {}
    legs = {code: path for code, path in legs.items() if only in (None, code)}
    names = sorted({name for path in legs.values() for name in path})
    curves = (plain_curve(name, state.known(name), instruments[name].returns) for name in names)
    return Currencies([factor for curve in curves for factor in curve.factors], legs)


def draw_scenarios(state: MarketState, curves: Iterable[Curve], currency: str | None = None) -> Scenarios:
    """Draw scenarios for every contract, held or not, so that no account's trades move another's margin."""
    settings, in_order = state.settings, sorted(curves, key=lambda curve: curve.instrument)
    floats = settings.accounts and settings.accounts.currency_risk
    moving = currencies(state, currency) if floats else Currencies()
    return Scenarios.draw(in_order, request_for(settings, None), settings.margin, moving)


def mark_contracts(
    store: Reader,
    state: MarketState,
    prices: StoredPrices,
    rates: Mapping[str, Rate],
    scenarios: Scenarios,
    references: References,
) -> dict[str, Mark]:
    settings, night = state.settings, state.night
    add_ons = settings.accounts.add_ons if settings.accounts else AddOns()
    published = defaultdict(list)
    for row in store.rows(Row, "accounts/margins", night=night):
        published[row["instrument"], row["contract"]].append(from_row(row))
    last: dict[str, dict[PositionSide, Decimal]] = defaultdict(dict)
    for paid in store.rows(_LastMargin, "accounts/former/maturity_margins", night=night):
        last[ContractId(paid.contract, paid.maturity)][paid.side] = paid.initial
    liquidity = {}
    if add_ons.concentration:
        liquidity = liquidity_of(store.read("accounts/liquidity", night=night, days=VOLUME_DAYS))
    contracts = [
        ContractNight(
            terms,
            prices.curves[terms.instrument],
            published[terms.instrument, terms.contract],
            prices.coming_days(terms.instrument, add_ons.days_ahead),
            state.obstacles.get(terms.instrument, ""),
        )
        for terms in prices.contracts
    ]
    overrides = references.overrides(settings.catalogue.maturity_overrides, night)
    return Marking(scenarios, rates, add_ons, liquidity, overrides, last).marks(contracts)
