"""Each account's variation margin, initial margin, and excess or call."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from riskjobs.margin.accounts.ledger import Account
from riskjobs.margin.accounts.scenarios import Scenarios
from riskjobs.margin.money import ONE, ZERO, apportioned, rounded_down, rounded_up, written


class Statement(NamedTuple):
    """`standalone` is the sum of the positions' margins, and `portfolio` their margin with full offsets."""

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


class _Sums(NamedTuple):
    """`undrawn` is the margin of the positions that have no scenarios; `risk` the others' measures, added."""

    initial: Decimal
    maintenance: Decimal
    offsettable: Decimal
    undrawn: Decimal
    risk: float


def exposures(accounts: Sequence[Account], places: Mapping[str, int]) -> csr_array:
    """(account, factor): what each account gains for a gain of 1 in each factor."""
    rows, columns, values = [], [], []
    for row, account in enumerate(accounts):
        for _, holding in sorted(account.holdings.items()):
            if holding.mark.exposure:
                rows.append(row)
                columns.append(places[holding.mark.listing.factor])
                values.append(float(holding.quantity * holding.mark.exposure))
    cells = (np.array(values, float), (np.array(rows, int), np.array(columns, int)))
    return coo_array(cells, shape=(len(accounts), len(places))).tocsr()


def statements(
    accounts: Mapping[str, Account],
    scenarios: Scenarios,
    offset_cap: Decimal,
    coin: Decimal,
    floors: Mapping[str, tuple[Decimal, Decimal]],
) -> Iterator[Statement]:
    """`floors` are the initial and maintenance margins below which an incomplete account may not go."""
    books = list(accounts.values())
    sums = [_sums(account) for account in books]
    gained = [sum((holding.variation for holding in account.holdings.values()), ZERO) for account in books]
    variations = apportioned(gained, coin)
    collaterals = [rounded_down(account.collateral, coin) for account in books]
    # A position with no scenarios is taken to lose its margin in all of them.
    cover = [float(c + v - s.undrawn) for c, v, s in zip(collaterals, variations, sums, strict=True)]
    joint, beyond = scenarios.revalue(exposures(books, scenarios.places), np.array(cover))

    for at, (name, account) in enumerate(accounts.items()):
        total, equity = sums[at], collaterals[at] + variations[at]
        standalone = rounded_up(total.initial, coin)
        portfolio = standalone - (_diversification(total, joint[at], coin) if account.sound else ZERO)
        initial = rounded_up((ONE - offset_cap) * standalone + offset_cap * portfolio, coin)
        maintenance = rounded_up(initial * total.maintenance / total.initial, coin) if initial else ZERO
        if not account.complete and name in floors:
            initial, maintenance = max(initial, floors[name][0]), max(maintenance, floors[name][1])
        call = initial - equity if equity < maintenance else ZERO
        yield Statement(
            name,
            "incomplete" if not account.complete else "call" if call else "ok",
            account.complete,
            sum(1 for holding in account.holdings.values() if holding.quantity),
            collaterals[at],
            variations[at],
            equity,
            standalone,
            portfolio,
            initial,
            maintenance,
            max(equity - initial, ZERO) if account.complete else ZERO,
            call,
            written(beyond[at]).quantize(coin),
        )


def _diversification(total: _Sums, joint: float, coin: Decimal) -> Decimal:
    """The share of their risk that the positions cancel in the scenarios, taken off their margins.

    Where the margins are lower than the scenarios would have them, what is left is still the `joint` measure.
    """
    if total.risk <= joint:
        return ZERO
    by_share = Decimal(f"{1 - joint / total.risk:.6f}") * total.offsettable
    return rounded_down(max(min(by_share, total.offsettable - written(joint).quantize(coin)), ZERO), coin)


def _sums(account: Account) -> _Sums:
    initial = maintenance = offsettable = undrawn = ZERO
    risk = 0.0
    for _, holding in sorted(account.holdings.items()):
        for count, charge in holding.charges():
            initial += count * charge.initial
            maintenance += count * charge.maintenance
            offsettable += count * charge.offsettable
            undrawn += ZERO if charge.risk else count * charge.initial
            risk += float(count) * charge.risk
    return _Sums(initial, maintenance, offsettable, undrawn, risk)
