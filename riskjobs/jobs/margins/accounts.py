"""Settle and margin every account, and stress the house, within the night's transaction."""

import logging
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from riskjobs.jobs.margins.account_files import Selection, file_rows, rows_by_date, take_in
from riskjobs.jobs.margins.account_risk import Margined
from riskjobs.jobs.margins.ledger import LEDGER_TABLES, Bounds, Ledger
from riskjobs.jobs.margins.market_state import MarketState
from riskjobs.jobs.margins.marks import draw_scenarios, mark_contracts
from riskjobs.jobs.margins.settlement_prices import SettlementPrices
from riskjobs.margin.accounts.collateral import add_unbooked, check_collateral, enter_collateral
from riskjobs.margin.accounts.explanation import shares
from riskjobs.margin.accounts.holdings import House
from riskjobs.margin.accounts.marks import tariff_of
from riskjobs.margin.accounts.references import References
from riskjobs.margin.accounts.requirement import Floor
from riskjobs.margin.accounts.statements import required, statements
from riskjobs.margin.accounts.tables import (
    breach_table,
    margin_table,
    mark_table,
    maturity_table,
    position_table,
)
from riskjobs.margin.ledger.names import Names
from riskjobs.margin.ledger.prices import PriceBoard
from riskjobs.margin.ledger.problems import Problem
from riskjobs.margin.ledger.rates import Rate, rate_of
from riskjobs.margin.money import exactly, rounded_up
from riskjobs.store.access import Reader, Writer
from riskjobs.store.calculators import Calculators
from riskjobs.store.rows import Rows

log = logging.getLogger(__name__)

_TABLES = (
    *("accounts", "positions", "marks", "account_problems", "house_stress"),
    *("account_margins", "maturity_margins", "limit_breaches", "account_scenarios", *LEDGER_TABLES),
)


def margin_accounts(store: Writer, state: MarketState, root: Path) -> PriceBoard | None:
    """Only the latest night's accounts are replaced: what an earlier one published is money that moved.

    Return the prices that they were settled at, if they were.
    """
    options = state.settings.accounts
    bounds = Bounds.read(store, state.night, options.currency if options else "")
    if bounds.why_closed:
        if options:
            log.warning(bounds.why_closed)
        return None
    frames, board = {}, None
    # One thread, so that the last bits of a sum are the same wherever the night runs.
    with exactly(), threadpool_limits(1):
        if options:
            prices = SettlementPrices(store, state)
            ledger = Ledger.open(store, root, options, prices, bounds)
            frames, board = _tables(store, state, root, prices, ledger), ledger.board
        elif state.settings.catalogue.maturity_overrides:
            frames = {"maturity_margins": _maturities_alone(store, state)}
    for table in _TABLES:
        store.merge(Rows.at(table, frames.get(table, pd.DataFrame()), night=state.night))
    return board


def _tables(
    store: Writer, state: MarketState, root: Path, prices: SettlementPrices, ledger: Ledger
) -> dict[str, pd.DataFrame]:
    options, night = ledger.schedule.options, state.night
    settled, rates = ledger.settle(), ledger.board.rates(night)
    if missed := ledger.missed_days():
        log.warning(
            "no night was run for %s, so tonight also settles those positions and trades",
            ", ".join(map(str, missed)),
        )
    scenarios, references = draw_scenarios(state, prices), References(Names(prices.listed, {}))
    marks = mark_contracts(store, state, prices, ledger.board, scenarios, references)

    house = House(ledger.day)
    house.enter(settled, marks)
    _enter_collateral(store, root, house, ledger, rates)
    house.check_files(settled, ledger.schedule.positions, ledger.schedule.trades)
    accounts = dict(sorted(house.accounts.items()))
    held = {name for account in accounts.values() for name in (*account.holdings, *account.claimed)}
    tariff = tariff_of(
        [own for own in marks.values() if not own.finished or own.name in held], scenarios, options
    )
    floors = _floors(store, night, rates, tariff.coin)
    margins = required(accounts, tariff, options.multipliers, floors)
    stated = list(statements(accounts, margins, tariff, scenarios.moves))
    limits = references.limits(options, state.settings.contracts)
    references.check_accounts(options, _ever_known(store, options.terms, accounts))

    margined = Margined(state, options, accounts, margins, stated, tariff, references)
    tables, parts, changes = {}, {}, {}
    with _optional(house, "the house's stresses"):
        tables["house_stress"] = margined.stresses(scenarios)
    with _optional(house, "the explanation of the margins"):
        parts = {name: shares(margin, tariff) for name, margin in margins.items()}
        changes = margined.changes(store, ledger.bounds.closed, marks)
    with _optional(house, "keeping the scenarios for what-ifs"):
        quote = partial(ledger.board.preview, house.day)
        tables["account_scenarios"] = margined.kept(store, Calculators(root), limits, floors, quote)
    members = list(map(options.members.get, accounts))
    tables |= {
        "accounts": pd.DataFrame(stated).assign(currency=options.currency, member=members),
        "account_margins": margin_table(margins, changes),
        "positions": position_table(settled, accounts, marks, parts),
        "marks": mark_table(marks, ledger.board, night),
        "maturity_margins": maturity_table(marks),
        "limit_breaches": breach_table(margins, limits, tariff),
        "account_problems": pd.DataFrame(list(dict.fromkeys([*house.problems, *references.problems]))),
    }
    # A night with no accounts yet does not open the ledger.
    return tables | ledger.tables() if accounts or ledger.schedule.settled else tables


@contextmanager
def _optional(house: House, work: str) -> Iterator[None]:
    """It sets no margin, so it must not cost one."""
    try:
        yield
    except Exception as error:
        log.exception("%s broke down", work)
        house.flag([Problem(None, None, None, "stress", f"{work} broke down: {error!r}")])


def _maturities_alone(store: Reader, state: MarketState) -> pd.DataFrame:
    """With no accounts, the clearing file lists the maturities while an override names one."""
    prices = SettlementPrices(store, state)
    board = PriceBoard("", prices.listed, prices.series, lambda _: {}, {})
    references = References(Names(prices.listed, {}))
    marks = mark_contracts(store, state, prices, board, draw_scenarios(state, prices), references)
    for problem in references.problems:
        log.warning(problem.message)
    return maturity_table(marks)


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
    dates = enter_collateral(house, deposits, rates, options.haircuts)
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


def _ever_known(store: Reader, named: Collection[str], accounts: Collection[str]) -> set[str]:
    """Tonight's `accounts`, and those `named` that an earlier night had."""
    absent = pd.DataFrame({"account": [name for name in named if name not in accounts]}, dtype="str")
    earlier = store.tuples("accounts/ever_known", wanted=absent) if len(absent) else []
    return {*accounts, *(name for (name,) in earlier)}


def _floors(store: Reader, night: date, rates: Mapping[str, Rate], coin: Decimal) -> dict[str, Floor]:
    floors: dict[str, Floor] = {}
    for row in store.read("accounts/floors", night=night).itertuples():
        if rate := rate_of(row.currency, rates).value:
            last = (rounded_up(row.initial * rate, coin), rounded_up(row.maintenance * rate, coin))
            floors[row.account] = max(last, floors.get(row.account, last))
    return floors
