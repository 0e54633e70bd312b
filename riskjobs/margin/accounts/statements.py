"""Each account's variation margin, initial margin, and excess or call."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from riskjobs.margin.accounts.holdings import Account
from riskjobs.margin.accounts.requirement import Floor, MarginCase, Requirement, highest
from riskjobs.margin.accounts.scenarios import Moves
from riskjobs.margin.accounts.tariff import Book, Tariff, account_losses, quantities
from riskjobs.margin.money import ONE, ZERO, rounded_down, written
from riskjobs.models.portfolio.valuation import Linear, Move, profit


class Statement(NamedTuple):
    """`standalone` is the sum of the positions' margins, and `portfolio` their margin with full offsets.

    The provisional figures are `variation` and `call` if the prices and trades in doubt are true.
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


def required(
    accounts: Mapping[str, Account],
    tariff: Tariff,
    multipliers: Mapping[str, Decimal],
    floors: Mapping[str, Floor],
) -> dict[str, Requirement]:
    """An incomplete account may not go below its `floors`."""
    versions = [
        [MarginCase(book, account.sound, multipliers.get(name, ONE)) for book in account.books]
        for name, account in accounts.items()
    ]
    return {
        name: found.at_least(floors[name]) if name in floors and not account.complete else found
        for (name, account), found in zip(accounts.items(), highest(versions, tariff), strict=True)
    }


def statements(
    accounts: Mapping[str, Account], margins: Mapping[str, Requirement], tariff: Tariff, moves: Moves
) -> Iterator[Statement]:
    coin, books = tariff.coin, [margins[name].book for name in accounts]
    collateral = [rounded_down(account.collateral, coin) for account in accounts.values()]
    # A position with no scenarios is taken to lose its margin in all of them.
    cover = np.array(
        [
            float(deposited + account.variation - _undrawn(book, tariff))
            for account, deposited, book in zip(accounts.values(), collateral, books, strict=True)
        ]
    )
    held, profits = with_cash(
        list(accounts.values()), quantities(books, tariff.places), tariff.profits, moves
    )
    beyond = np.zeros(len(books))
    for block, losses in account_losses(held, profits):
        losses -= cover[block, None]
        beyond[block] = np.maximum(losses, 0, out=losses).mean(axis=1)
    for (name, account), deposited, uncovered in zip(accounts.items(), collateral, beyond, strict=True):
        yield _statement(name, account, deposited, margins[name], written(uncovered).quantize(coin), coin)


def with_cash(
    accounts: Sequence[Account], held: csr_array, profits: np.ndarray, moves: Moves
) -> tuple[csr_array, np.ndarray]:
    """What is `held` and its `profits`, with a line more for the collateral in each currency that moves."""
    if not moves.currencies:
        return held, profits
    places = {code: place for place, code in enumerate(moves.currencies)}
    cash = [profit(Linear(0.0, 1.0), Move(0.0, share)) for share in moves.currencies.values()]
    deposits = quantities([account.deposits for account in accounts], places)
    return hstack([held, deposits], format="csr"), np.vstack([profits, *cash])


def _undrawn(book: Book, tariff: Tariff) -> Decimal:
    charges = ((abs(quantity), tariff.lines[name].charge(quantity)) for name, quantity in book.items())
    return sum((count * charge.initial for count, charge in charges if not charge.risk), ZERO)


def _statement(
    name: str, account: Account, collateral: Decimal, margin: Requirement, uncovered: Decimal, coin: Decimal
) -> Statement:
    variation = account.variation.quantize(coin)
    equity = collateral + variation
    call = margin.call(equity)
    if_true = None if account.provisional is None else variation + account.provisional.quantize(coin)
    return Statement(
        account=name,
        status="incomplete" if not account.complete else "call" if call else "ok",
        complete=account.complete,
        positions=account.positions,
        collateral=collateral,
        variation=variation,
        equity=equity,
        standalone=margin.steps.standalone,
        portfolio=margin.portfolio,
        initial=margin.initial,
        maintenance=margin.maintenance,
        excess=max(equity - margin.initial, ZERO) if account.complete else ZERO,
        call=call,
        expected_uncovered=uncovered,
        provisional_variation=if_true,
        provisional_call=None if if_true is None else margin.call(collateral + if_true),
    )
