"""Draw the night's scenarios, and mark every contract and maturity on them."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.jobs.margins.stored_prices import StoredPrices
from riskjobs.jobs.subjects import request_for
from riskjobs.margin.accounts.curves import Listing, plain_curve
from riskjobs.margin.accounts.marks import ContractMargins, LastMargins, Liquidity, Mark, contract_id
from riskjobs.margin.accounts.scenarios import Scenarios
from riskjobs.margin.add_ons import AddOns
from riskjobs.margin.contracts.policy import PositionSide
from riskjobs.margin.contracts.table import from_row, records
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.house.references import References
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.valuation.currencies import Currencies, conversions
from riskjobs.margin.valuation.rates import Rate, rate_of
from riskjobs.store.access import Reader

_VOLUME_DAYS = 20


class _LastMargin(NamedTuple):
    contract: str
    maturity: str
    side: PositionSide
    initial: Decimal


class _Traded(NamedTuple):
    instrument: str
    maturity: str | None
    volume: float | None
    open_interest: float | None


def currencies(state: MarketState) -> Currencies:
    """The exchange rates that instruments give."""
    options, instruments = state.settings.accounts, state.settings.instruments
    legs = conversions(options.currency, options.rates) if options else {}
    names = sorted({name for own in legs.values() for name in own})
    curves = (plain_curve(name, state.known(name), instruments[name].returns) for name in names)
    return Currencies([factor for curve in curves for factor in curve.factors], legs)


def draw_scenarios(state: MarketState, prices: StoredPrices) -> Scenarios:
    """Every contract is drawn, held or not, so that one account's trades cannot move another's margin."""
    settings = state.settings
    moving = currencies(state) if settings.accounts and settings.accounts.currency_risk else Currencies()
    return Scenarios.draw(list(prices.curves.values()), request_for(settings, None), settings.margin, moving)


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
    for row in records(store.read("accounts/margins", night=night)):
        published[row["instrument"], row["contract"]].append(from_row(row))
    overrides = references.overrides(settings.catalogue.maturity_overrides, night)
    liquidity = _liquidity(store, night) if add_ons.concentration else {}
    main = {terms.instrument: terms for terms in prices.contracts if terms.main}
    last: dict[str, dict[PositionSide, Decimal]] = defaultdict(dict)
    for paid in store.rows(_LastMargin, "accounts/last_maturity_margins", night=night):
        last[ContractId(paid.contract, paid.maturity)][paid.side] = paid.initial
    marks: dict[str, Mark] = {}
    for terms in prices.contracts:
        margins = (margin.on(terms) for margin in published[terms.instrument, terms.contract])
        listings = {contract_id(terms, own): own for own in prices.curves[terms.instrument].listings}
        coming = prices.coming_days(terms.instrument, add_ons.expiry_days + 1)
        contract = ContractMargins(
            terms,
            state.obstacles.get(terms.instrument, ""),
            rate_of(terms.unit, rates),
            {margin.side: margin for margin in margins if margin},
            add_ons,
            coming,
            {own.maturity: overrides[name] for name, own in listings.items() if name in overrides},
            _in_lots(liquidity.get(terms.instrument, {}), main[terms.instrument], terms),
            _awaited(listings, last),
        )
        for name, listing in listings.items():
            marks[name] = contract.mark(
                listing, scenarios, (prices.listed[name].expiry or date.max) < coming[0]
            )
    return marks


def _awaited(
    listings: Mapping[ContractId, Listing], last: Mapping[str, LastMargins]
) -> dict[str | None, LastMargins]:
    """The maturities that have no price on a day when another has."""
    latest = max(own.day for own in listings.values())
    return {own.maturity: last.get(name, {}) for name, own in listings.items() if own.day < latest}


def _liquidity(store: Reader, night: date) -> dict[str, dict[str | None, Liquidity]]:
    found: dict[str, dict[str | None, Liquidity]] = defaultdict(dict)
    for row in store.rows(_Traded, "accounts/liquidity", night=night, days=_VOLUME_DAYS):
        found[row.instrument][row.maturity] = Liquidity(row.volume, row.open_interest)
    return found


def _in_lots(given: Mapping[str | None, Liquidity], main: Terms, terms: Terms) -> dict[str | None, Liquidity]:
    """The files count an instrument's first contract."""
    ratio = float(main.size / terms.size)
    return {
        maturity: Liquidity(*(None if figure is None else figure * ratio for figure in own))
        for maturity, own in given.items()
    }
