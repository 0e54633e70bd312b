"""Settle and margin every account, and stress the house, within the night's transaction."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from riskjobs.jobs.margins.account_files import Selection, file_rows, rows_by_date, take_in
from riskjobs.jobs.margins.ledger import LEDGER_TABLES, Bounds, Ledger
from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.jobs.margins.settlement_prices import SettlementPrices
from riskjobs.jobs.night.subjects import request_for
from riskjobs.margin.accounts.collateral import add_unbooked, check_collateral, enter_collateral
from riskjobs.margin.accounts.holdings import House
from riskjobs.margin.accounts.house import house_stress
from riskjobs.margin.accounts.marks import Mark, Product, name_of
from riskjobs.margin.accounts.options import Accounts
from riskjobs.margin.accounts.scenarios import Scenarios
from riskjobs.margin.accounts.statements import statements
from riskjobs.margin.accounts.tables import mark_table, position_table
from riskjobs.margin.contracts.table import from_row, records
from riskjobs.margin.ledger.prices import PriceBoard
from riskjobs.margin.ledger.problems import Problem
from riskjobs.margin.ledger.rates import Rate, rate_of
from riskjobs.margin.money import exactly, rounded_up, smallest_coin
from riskjobs.store.access import Reader, Writer
from riskjobs.store.rows import Rows

log = logging.getLogger(__name__)

_TABLES = ("accounts", "positions", "marks", "account_problems", "house_stress", *LEDGER_TABLES)


def margin_accounts(store: Writer, state: MarketState, root: Path) -> None:
    """Only the latest night's accounts are replaced: what an earlier one published is money that moved."""
    options = state.settings.accounts
    bounds = Bounds.read(store, state.night, options.currency if options else "")
    if bounds.why_closed:
        if options:
            log.warning(bounds.why_closed)
        return
    frames: Mapping[str, pd.DataFrame] = {}
    if options:
        # One thread, so that the last bits of a sum are the same wherever the night runs.
        with exactly(), threadpool_limits(1):
            frames = _tables(store, state, root, options, bounds)
    for table in _TABLES:
        store.merge(Rows.at(table, frames.get(table, pd.DataFrame()), night=state.night))


def _tables(
    store: Writer, state: MarketState, root: Path, options: Accounts, bounds: Bounds
) -> dict[str, pd.DataFrame]:
    settings, night, coin = state.settings, state.night, smallest_coin(options.currency)
    prices = SettlementPrices(store, state)
    ledger = Ledger.open(store, root, options, prices, bounds)
    settled, rates, boards = ledger.settle(), ledger.board.rates(night), list(prices.boards.values())
    if missed := ledger.missed_days():
        log.warning(
            "no night was run for %s, so tonight also settles those positions and trades",
            ", ".join(map(str, missed)),
        )
    # Every contract is drawn, held or not, so that one account's trades cannot move another's margin.
    scenarios = Scenarios.draw(boards, request_for(settings, None), settings.margin)
    marks = _marks(store, state, prices, ledger.board, scenarios)

    house = House(ledger.day)
    house.enter(settled, marks)
    _enter_collateral(store, root, house, ledger, rates)
    house.check_files(settled, ledger.schedule.positions, ledger.schedule.trades)
    accounts = dict(sorted(house.accounts.items()))
    stated = list(
        statements(accounts, scenarios, options.offset_cap, coin, _floors(store, night, rates, coin))
    )
    try:
        stressed = list(house_stress(list(accounts.values()), stated, boards, settings.stress, coin))
    except Exception as error:  # it sets no margin, so it must not cost one
        log.exception("the house's stresses could not be computed")
        house.flag([Problem(None, None, None, "stress", f"the house's stresses broke down: {error!r}")])
        stressed = []
    tables = {
        "accounts": pd.DataFrame(stated).assign(currency=options.currency),
        "positions": position_table(settled, accounts, marks),
        "marks": mark_table(marks, ledger.board, night),
        "account_problems": pd.DataFrame(list(dict.fromkeys(house.problems))),
        "house_stress": pd.DataFrame(stressed).assign(currency=options.currency),
    }
    # A night with no accounts yet does not open the ledger.
    return tables | ledger.tables() if accounts or ledger.schedule.settled else tables


def _marks(
    store: Reader, state: MarketState, prices: SettlementPrices, board: PriceBoard, scenarios: Scenarios
) -> dict[str, Mark]:
    published = defaultdict(list)
    for row in records(store.read("accounts/margins", night=state.night)):
        published[row["instrument"], row["contract"]].append(from_row(row))
    marks = {}
    for terms in prices.contracts:
        margins = (margin.on(terms) for margin in published[terms.instrument, terms.contract])
        rate = rate_of(terms.unit, board.rates(state.night))
        obstacle = state.obstacles.get(terms.instrument, "")
        product = Product(terms, obstacle, rate, {margin.side: margin for margin in margins if margin})
        at_risk = prices.next_day(terms.instrument)
        for listing in prices.boards[terms.instrument].listings:
            name = name_of(terms, listing)
            marks[name] = product.mark(listing, scenarios, board.finished(name, state.night, at_risk))
    return marks


def _enter_collateral(
    store: Writer, root: Path, house: House, ledger: Ledger, rates: Mapping[str, Rate]
) -> None:
    options, bounds = ledger.schedule.options, ledger.bounds
    intake = take_in(store, root, options, "collateral", ledger.schedule.positions.period)
    dated = rows_by_date(store, "collateral", intake.latest(bounds.night, house.day), Selection())
    deposits = [(day, row) for day, rows in dated.items() for row in rows]
    if options.absent != "closed":
        given = {row.account for _, row in deposits}
        lacking = [
            name for name, account in house.accounts.items() if account.positions and name not in given
        ]
        wanted = pd.DataFrame({"account": lacking}, dtype="str")
        last = store.tuples(
            "accounts/last_collateral", wanted=wanted, closed=bounds.closed, night=bounds.night
        )
        deposits += [(day, row) for day, *own in last for row in file_rows([own]) if row.amount]
    dates = enter_collateral(house, deposits, rates)
    unknown = [
        Problem(None, row.file, row.line, "unreadable", row.fault)
        for _, row in deposits
        if row.account is None
    ]
    check_collateral(house, dates, [*intake.open_faults(house.day), *unknown])
    since = min([house.day, *dates.values()])
    published = store.tuples(
        "accounts/variations", since=since, night=bounds.night, currency=options.currency
    )
    add_unbooked(house, dates, published)


def _floors(
    store: Reader, night: date, rates: Mapping[str, Rate], coin: Decimal
) -> dict[str, tuple[Decimal, Decimal]]:
    floors: dict[str, tuple[Decimal, Decimal]] = {}
    for row in store.read("accounts/floors", night=night).itertuples():
        if rate := rate_of(row.currency, rates).value:
            last = (rounded_up(row.initial * rate, coin), rounded_up(row.maintenance * rate, coin))
            floors[row.account] = max(last, floors.get(row.account, last))
    return floors
