"""Backtest the accounts' margins, within the night's transaction.

Every night follows each past contract again, which is cheap. Accounts are revalued only for the nights on
which some contract's outcome has changed: ordinarily the one whose liquidation period has just ended.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache, partial

import pandas as pd

from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.margin.evaluation.accounts import Liquidation, outcomes
from riskjobs.margin.ledger.prices import PriceBoard
from riskjobs.margin.ledger.problems import Problem
from riskjobs.margin.ledger.rates import Rate, rate_of
from riskjobs.margin.money import exactly, smallest_coin
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader, Writer
from riskjobs.store.rows import Rows


def backtest_accounts(store: Writer, state: MarketState, board: PriceBoard) -> None:
    stored = defaultdict(list)
    for row in store.tuples("account_backtests/liquidations", night=state.night):
        stored[row[0]].append(Liquidation(*row))
    expiries = {(own.instrument, own.maturity): own.expiry or date.max for own in board.listed.values()}

    @cache
    def rate(currency: str, day: date) -> Rate:
        return rate_of(currency, board.rates(day))

    def followed(own: Liquidation, next_night: date) -> Liquidation:
        source, listed = (own.instrument, own.maturity), board.listed.get(own.contract)
        if source not in expiries:  # it has left the settings, and keeps what is known of it
            return own
        expiry = (listed.expiry or date.max) if listed else expiries[source]
        return own.followed(board.series(*source), expiry, partial(rate, own.currency), next_night)

    for night, currency, held, next_night in store.tuples("account_backtests/nights", night=state.night):
        if currency != board.currency or not (held or night == state.night):
            continue
        with exactly():
            before = stored.get(night) or _opened(store, state, board, night)
            now = [followed(own, next_night or night) for own in before]
            if now != stored.get(night):
                _revalue(store, night, now, currency)


def note_failure(store: Writer, state: MarketState, board: PriceBoard, cause: str) -> None:
    """In place of the backtest. The next one that works makes up for it."""
    problem = Problem(None, None, None, "backtest", f"the accounts' backtest broke down: {cause}")
    store.merge(Rows.at("account_problems", pd.DataFrame([problem]), night=state.night, kind="backtest"))


def _opened(store: Reader, state: MarketState, board: PriceBoard, night: date) -> Iterator[Liquidation]:
    """On the night's own terms, so that a later change of size or liquidation period rewrites nothing."""
    runs = [] if night == state.night else store.read("night_run", night=night)["settings"]
    settings = next((Settings.recorded(text) for text in runs), state.settings)
    terms = {own.name: own for given in (state.settings, settings) for own in given.catalogue.terms}
    for (name,) in store.tuples("account_backtests/held", night=night):
        if listed := board.listed.get(name):
            own = terms[name.removesuffix(f" {listed.maturity}") if listed.maturity else name]
            what = (listed.instrument, listed.maturity, float(own.size), own.unit, own.policy.horizon)
            yield Liquidation(night, name, *what)


def _revalue(store: Writer, night: date, liquidations: list[Liquidation], currency: str) -> None:
    found = []
    if any(own.gains for own in liquidations):
        positions = store.read("account_backtests/positions", night=night)
        charged = dict(store.tuples("account_backtests/charged", night=night))
        found = list(outcomes(positions, liquidations, charged, smallest_coin(currency)))
    store.merge(Rows.at("account_outcomes", pd.DataFrame(found).assign(currency=currency), night=night))
    store.merge(Rows.at("liquidations", pd.DataFrame(liquidations), night=night))
