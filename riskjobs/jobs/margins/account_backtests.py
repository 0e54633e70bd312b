"""Backtest the accounts' margins, once the night is stored.

A night follows the contracts whose liquidation period was still open, or whose prices have been corrected.
Accounts are revalued only for the nights on which some contract's outcome has changed: ordinarily the one
whose period has just ended.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache, partial
from typing import NamedTuple

import pandas as pd

from riskjobs.jobs.margins.inputs.market_state import MarketState
from riskjobs.jobs.margins.inputs.news import news_since
from riskjobs.jobs.margins.ledger.settling import Ledger
from riskjobs.margin.evaluation.accounts import Liquidation, outcomes
from riskjobs.margin.money import exactly, smallest_coin
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import option_id
from riskjobs.margin.products.names import Names
from riskjobs.margin.products.option import FutureOption
from riskjobs.margin.valuation.market import PriceSource
from riskjobs.margin.valuation.rates import Rate, rate_of
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows


class _Night(NamedTuple):
    night: date
    currency: str
    held: bool
    next_night: date | None
    opened: bool


def backtest_accounts(store: Reader, state: MarketState, ledger: Ledger) -> list[Rows]:
    prices, to_follow, rows = ledger.prices, defaultdict(list), list[Rows]()
    news = news_since(store, state.settings, store.value("account_backtests/version"))
    asked = {"night": state.night, "currency": prices.currency, **news.parameters()}
    firsts: dict[str, date] = {}
    for liquidation in store.rows(Liquidation, "account_backtests/to_follow", **asked):
        to_follow[liquidation.night].append(liquidation)
        firsts.setdefault(liquidation.instrument, liquidation.night)
    ledger.used.prices.need(firsts)
    names = Names(prices.listed(state.night))
    expiries = {product.source: product.expiry or date.max for product in names.listed.values()}

    @cache
    def rate(currency: str, day: date) -> Rate:
        return rate_of(currency, prices.rates(day))

    def followed(liquidation: Liquidation, next_night: date) -> Liquidation:
        source, listed = (
            PriceSource(liquidation.instrument, liquidation.maturity),
            names.listed.get(names.stored(liquidation.contract)),
        )
        if not listed and source not in expiries:  # it has left the settings, and keeps what is known of it
            return liquidation
        expiry = (listed.expiry or date.max) if listed else expiries[source]
        return liquidation.followed(
            prices.accepted(source, liquidation.night),
            expiry,
            partial(rate, liquidation.currency),
            next_night,
        )

    nights = store.rows(_Night, "account_backtests/nights", night=state.night)
    for night, currency, held, next_night, opened in nights:
        if currency != prices.currency or not (held or night == state.night):
            continue
        is_stored = opened and night < state.night
        with exactly():
            before = to_follow[night] if is_stored else list(_opened(store, state, names, night))
            now = [followed(each, next_night or night) for each in before]
            if is_stored and now == before:
                continue
            stored = (
                store.rows(Liquidation, "account_backtests/liquidations", night=night) if is_stored else []
            )
            by_contract = {each.contract: each for each in (*stored, *now)}
            rows += _revalue(store, names, night, list(by_contract.values()), currency)
    return rows


def _opened(store: Reader, state: MarketState, names: Names, night: date) -> Iterator[Liquidation]:
    """Open the night's liquidations on its own terms, so that a later change of size or period rewrites
    nothing.
    """
    runs = [] if night == state.night else store.read("night_run", night=night)["settings"]
    settings = next((Settings.recorded(text, night) for text in runs), state.settings)
    terms = state.settings.catalogue.by_name | settings.catalogue.by_name
    held = store.column("account_backtests/held", night=night)
    for contract in sorted({_at_risk(names, name, night)[0] for name in held}):
        if listed := names.listed.get(contract):
            then = terms[contract.product]
            yield Liquidation(
                night, contract, *listed.source, float(then.size), then.unit, then.policy.horizon
            )


def _at_risk(names: Names, name: str, night: date) -> tuple[ContractId, int]:
    """The contract that a position was margined as, and how many of it. An expired option is its future."""
    contract = names.stored(name)
    if isinstance(option := names.listed.get(contract), FutureOption) and option.series.expiry <= night:
        return ContractId(contract.product, option.underlying), option.series.sign
    return contract, 1


def _revalue(
    store: Reader, names: Names, night: date, liquidations: list[Liquidation], currency: str
) -> list[Rows]:
    found = []
    if any(liquidation.gains for liquidation in liquidations):
        positions = store.read("account_backtests/positions", night=night)
        for name in filter(option_id, positions["contract"].unique()):
            contract, lots = _at_risk(names, name, night)
            if not option_id(contract):
                rows = positions["contract"] == name
                positions.loc[rows, "contract"] = contract
                positions.loc[rows, "quantity"] *= lots
        charged = store.mapping("account_backtests/charged", night=night)
        found = list(outcomes(positions, liquidations, charged, smallest_coin(currency)))
    return [
        Rows.at("account_outcomes", pd.DataFrame(found).assign(currency=currency), night=night),
        Rows.at("liquidations", pd.DataFrame(liquidations), night=night),
    ]
