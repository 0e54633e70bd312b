"""Each account's variation margin, initial margin, and excess or call."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from riskjobs.margin.accounts.account import Account, Book
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.rates.profits import Profits, quantities
from riskjobs.margin.accounts.rates.scenarios import Moves
from riskjobs.margin.accounts.requirement import Requirement
from riskjobs.margin.money import ZERO, rounded
from riskjobs.margin.valuation.market import Market, profit


class Statement(NamedTuple):
    """One account's figures for a night.

    `standalone` is the sum of the positions' margins, and `portfolio` their margin with full offsets. The
    provisional figures are `variation` and `call` if all that is suspect is true. `kept_back` is left out of
    the `excess`.
    """

    account: str
    status: str
    complete: bool
    positions: int
    collateral: Decimal
    variation: Decimal
    equity: Decimal
    standalone: Decimal
    portfolio: Decimal
    initial: Decimal
    maintenance: Decimal
    excess: Decimal
    call: Decimal
    expected_uncovered: Decimal
    provisional_variation: Decimal | None
    provisional_call: Decimal | None
    kept_back: Decimal
    option_value: Decimal


def statements(
    accounts: Mapping[str, Account], margins: Mapping[str, Requirement], rates: MarginRates, moves: Moves
) -> Iterator[Statement]:
    books = [margins[name].book for name in accounts]
    # A position with no scenarios is taken to lose its margin in all of them.
    cover = np.array(
        [float(accounts[name].equity - _undrawn(margins[name].book, rates)) for name in accounts]
    )
    held, profits = with_collateral(
        list(accounts.values()), quantities(books, rates.places), rates.profits, rates, moves
    )
    beyond = np.zeros(len(books))
    for block, losses in profits.losses(held):
        losses -= cover[block, None]
        beyond[block] = np.maximum(losses, 0, out=losses).mean(axis=1)
    for (name, account), uncovered in zip(accounts.items(), beyond, strict=True):
        yield _statement(name, account, margins[name], rounded(uncovered, rates.coin))


def with_collateral(
    accounts: Sequence[Account], held: csr_array, profits: Profits, rates: MarginRates, moves: Moves
) -> tuple[csr_array, Profits]:
    """Return what is `held` and its `profits`, with one more line for each asset whose currency moves."""
    moving = {name: asset for name, asset in rates.assets.items() if asset.currency in moves.currencies}
    if not moving:
        return held, profits
    base = rates.market.inexact()
    shocked = base.but(Market({}, rates.market.rates_after(moves.currencies)))
    deposits = quantities(
        [account.deposits for account in accounts], {name: at for at, name in enumerate(moving)}
    )
    gains = [profit(asset, base, shocked) for asset in moving.values()]
    return hstack([held, deposits], format="csr"), profits.extended(np.array(gains))


def _undrawn(book: Book, rates: MarginRates) -> Decimal:
    charges = ((abs(quantity), rates.lines[name].charge(quantity)) for name, quantity in book.items())
    return sum((count * charge.initial for count, charge in charges if not charge.risk), ZERO)


def _statement(name: str, account: Account, margin: Requirement, uncovered: Decimal) -> Statement:
    call, gained = margin.call(account), account.provisional
    if_true = margin.shortfall(account.equity + (gained or ZERO) - account.disputed, account.owed)
    return Statement(
        account=name,
        status="incomplete" if not account.complete else "call" if call else "ok",
        complete=account.complete,
        positions=account.open_positions,
        collateral=account.collateral,
        variation=account.variation,
        equity=account.equity,
        standalone=margin.steps.standalone,
        portfolio=margin.portfolio,
        initial=margin.initial,
        maintenance=margin.maintenance,
        excess=margin.excess(account),
        call=call,
        expected_uncovered=uncovered,
        provisional_variation=None if gained is None else account.variation + gained,
        provisional_call=None if gained is None and if_true == call else if_true,
        kept_back=account.kept_back,
        option_value=account.option_value,
    )
