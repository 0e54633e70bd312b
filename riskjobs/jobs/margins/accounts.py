"""Margin every account and stress the house, within the night's transaction."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.jobs.night.subjects import request_for
from riskjobs.margin.accounts.books import Book, read_collateral, read_positions
from riskjobs.margin.accounts.house import house_stress
from riskjobs.margin.accounts.ledger import Ledger
from riskjobs.margin.accounts.listings import Board, futures_board, plain_board
from riskjobs.margin.accounts.marks import Marks, Product
from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.accounts.rates import Rate, house_rates, rate_of
from riskjobs.margin.accounts.scenarios import Scenarios
from riskjobs.margin.accounts.statements import statements
from riskjobs.margin.accounts.tables import mark_table, position_table
from riskjobs.margin.contracts.table import from_row, records
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import exactly, rounded_up, smallest_coin, written
from riskjobs.settings.margins import margin_terms
from riskjobs.store.access import Reader, Writer
from riskjobs.store.rows import Rows

_TABLES = ("accounts", "positions", "marks", "account_problems", "house_stress")


def margin_accounts(store: Writer, state: MarketState, root: Path) -> None:
    """A past night whose files have been overwritten by later ones keeps the accounts that it published."""
    frames: Mapping[str, pd.DataFrame] = {}
    if options := state.settings.accounts:
        books = read_positions(root, options, state.night), read_collateral(root, options, state.night)
        if any(book.moved_on for book in books) and len(store.read("accounts/statements", night=state.night)):
            return
        # One thread, so that the last bits of a sum are the same wherever the night runs.
        with exactly(), threadpool_limits(1):
            frames = _tables(store, state, options, *books)
    for table in _TABLES:
        store.merge(Rows.at(table, frames.get(table, pd.DataFrame()), night=state.night))


def _tables(
    store: Reader, state: MarketState, options: Accounts, positions: Book, collateral: Book
) -> dict[str, pd.DataFrame]:
    settings, night, coin = state.settings, state.night, smallest_coin(options.currency)
    contracts = [terms for terms in margin_terms(settings) if terms.contract]
    rates = house_rates(options.currency, {pair: _rate(rate, state) for pair, rate in options.rates.items()})
    products = list(_products(store, state, contracts, rates))
    boards = _boards(store, state, contracts)
    # Every contract is drawn, held or not, so that one account's trades cannot move another's margin.
    scenarios = Scenarios.draw(list(boards.values()), request_for(settings, None), settings.margin)
    marks = _marks(store, night, products, boards, scenarios)

    floors = _floors(store, night, rates, coin)
    ledger = Ledger(night, _trading_day(state, products))
    ledger.enter_positions(positions, marks, floors)
    ledger.enter_collateral(collateral, rates)
    accounts = dict(sorted(ledger.accounts.items()))
    stated = list(statements(accounts, scenarios, options.offset_cap, coin, floors))
    stressed = house_stress(list(accounts.values()), stated, list(boards.values()), settings.stress, coin)
    return {
        "accounts": pd.DataFrame(stated).assign(currency=options.currency),
        "positions": position_table(accounts),
        "marks": mark_table(marks, night),
        "account_problems": pd.DataFrame(dict.fromkeys(ledger.problems).keys()),
        "house_stress": pd.DataFrame(stressed).assign(currency=options.currency),
    }


def _trading_day(state: MarketState, products: list[Product]) -> date:
    """The last day on which any contract settled, or should have."""
    days = [product.day for product in products]
    for product in products:
        if product.fault and product.day > date.min:
            days.append(state.calendar(product.terms.instrument).previous_day(state.night + timedelta(1)))
    return max(days)


def _rate(given: str | float, state: MarketState) -> Rate:
    if not isinstance(given, str):
        return Rate(written(given))
    prices, fault = state.known(given)["price"], state.price_fault(given)
    if len(prices) and prices.iloc[-1] <= 0:
        return Rate(None, f"the latest price of {given} is not positive")
    return Rate(written(prices.iloc[-1]) if len(prices) else None, fault)


def _products(
    store: Reader, state: MarketState, contracts: list[Terms], rates: Mapping[str, Rate]
) -> Iterator[Product]:
    published = defaultdict(list)
    for row in records(store.read("accounts/margins", night=state.night)):
        published[row["instrument"], row["contract"]].append(from_row(row))
    for terms in contracts:
        known = state.known(terms.instrument)
        margins = (margin.on(terms) for margin in published[terms.instrument, terms.contract])
        yield Product(
            terms,
            state.night,
            known.index[-1].date() if len(known) else date.min,
            state.settings.contracts[terms.name].expiry,
            state.price_fault(terms.instrument),
            rate_of(terms.unit, rates),
            {margin.side: margin for margin in margins if margin},
        )


def _boards(store: Reader, state: MarketState, contracts: list[Terms]) -> dict[str, Board]:
    instruments = {
        name: state.settings.instruments[name] for name in sorted({t.instrument for t in contracts})
    }
    found = store.read("accounts/settlements", instruments=list(instruments), night=state.night)
    settlements = dict(list(found.groupby("instrument")))
    boards = {}
    for name, instrument in instruments.items():
        if instrument.futures and name in settlements:
            at_risk = state.calendar(name).next_day(state.night)
            boards[name] = futures_board(
                name, settlements[name], instrument.futures, instrument.returns, at_risk
            )
        else:
            boards[name] = plain_board(name, state.known(name), instrument.returns)
    return boards


def _marks(
    store: Reader, night: date, products: list[Product], boards: Mapping[str, Board], scenarios: Scenarios
) -> Marks:
    stored = store.read("accounts/last_marks", night=night)
    last = {row.contract: (row.night.date(), written(row.price)) for row in stored.itertuples()}
    return Marks.of(
        [
            product.mark(listing, scenarios, last.get(product.name_of(listing)))
            for product in products
            for listing in boards[product.terms.instrument].listings
        ]
    )


def _floors(
    store: Reader, night: date, rates: Mapping[str, Rate], coin: Decimal
) -> dict[str, tuple[Decimal, Decimal]]:
    floors: dict[str, tuple[Decimal, Decimal]] = {}
    for row in store.read("accounts/floors", night=night).itertuples():
        if rate := rate_of(row.currency, rates).value:
            last = (rounded_up(row.initial * rate, coin), rounded_up(row.maintenance * rate, coin))
            floors[row.account] = max(last, floors.get(row.account, last))
    return floors
