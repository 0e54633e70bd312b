"""Each account's variation margin, initial margin, and excess or call."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from riskjobs.margin.accounts.holdings import Account, Holding
from riskjobs.margin.accounts.scenarios import Scenarios
from riskjobs.margin.money import ONE, ZERO, rounded_down, rounded_up, written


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


class Requirement(NamedTuple):
    initial: Decimal
    maintenance: Decimal
    standalone: Decimal
    portfolio: Decimal
    expected_uncovered: Decimal


Holdings = Mapping[str, Holding]


class _Sums(NamedTuple):
    """`undrawn` is the margin of the positions that have no scenarios; `risk` the others' measures, added."""

    initial: Decimal
    maintenance: Decimal
    offsettable: Decimal
    undrawn: Decimal
    risk: float


def exposures(accounts: Sequence[Holdings], places: Mapping[str, int]) -> csr_array:
    """(account, factor): what each account gains for a gain of 1 in each factor."""
    rows, columns, values = [], [], []
    for row, holdings in enumerate(accounts):
        for _, holding in sorted(holdings.items()):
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
    collateral = {name: rounded_down(account.collateral, coin) for name, account in accounts.items()}
    versions = [(name, account.holdings) for name, account in accounts.items()]
    versions += [(name, own.holdings | own.claimed) for name, own in accounts.items() if own.claimed]
    found = requirements(
        [holdings for _, holdings in versions],
        [collateral[name] + accounts[name].variation for name, _ in versions],
        [accounts[name].sound for name, _ in versions],
        scenarios,
        offset_cap,
        coin,
    )
    highest: dict[str, Requirement] = {}
    for (name, _), requirement in zip(versions, found, strict=True):
        highest[name] = max(requirement, highest.get(name, requirement))
    for name, account in accounts.items():
        required = highest[name]
        if not account.complete and name in floors:
            initial, maintenance = (max(pair) for pair in zip(required[:2], floors[name], strict=True))
            required = required._replace(initial=initial, maintenance=maintenance)
        yield _statement(name, account, collateral[name], required, coin)


def requirements(
    accounts: Sequence[Holdings],
    equities: Sequence[Decimal],
    offset: Sequence[bool],
    scenarios: Scenarios,
    offset_cap: Decimal,
    coin: Decimal,
) -> Iterator[Requirement]:
    sums = [_sums(holdings) for holdings in accounts]
    # A position with no scenarios is taken to lose its margin in all of them.
    cover = [float(equity - total.undrawn) for equity, total in zip(equities, sums, strict=True)]
    joint, beyond = scenarios.revalue(exposures(accounts, scenarios.places), np.array(cover))
    for at, total in enumerate(sums):
        standalone = rounded_up(total.initial, coin)
        portfolio = standalone - (_diversification(total, joint[at], coin) if offset[at] else ZERO)
        initial = rounded_up((ONE - offset_cap) * standalone + offset_cap * portfolio, coin)
        maintenance = rounded_up(initial * total.maintenance / total.initial, coin) if initial else ZERO
        yield Requirement(initial, maintenance, standalone, portfolio, written(beyond[at]).quantize(coin))


def call_of(equity: Decimal, required: Requirement) -> Decimal:
    """Below the maintenance margin, the call restores the initial margin."""
    return required.initial - equity if equity < required.maintenance else ZERO


def _statement(
    name: str, account: Account, collateral: Decimal, required: Requirement, coin: Decimal
) -> Statement:
    variation = account.variation.quantize(coin)
    equity = collateral + variation
    call = call_of(equity, required)
    if_true = None if account.provisional is None else variation + account.provisional.quantize(coin)
    return Statement(
        account=name,
        status="incomplete" if not account.complete else "call" if call else "ok",
        complete=account.complete,
        positions=account.positions,
        collateral=collateral,
        variation=variation,
        equity=equity,
        excess=max(equity - required.initial, ZERO) if account.complete else ZERO,
        call=call,
        provisional_variation=if_true,
        provisional_call=None if if_true is None else call_of(collateral + if_true, required),
        **required._asdict(),
    )


def _diversification(total: _Sums, joint: float, coin: Decimal) -> Decimal:
    """The share of their risk that the positions cancel in the scenarios, taken off their margins.

    Where the margins are lower than the scenarios would have them, what is left is still the `joint` measure.
    """
    if total.risk <= joint:
        return ZERO
    by_share = Decimal(f"{1 - joint / total.risk:.6f}") * total.offsettable
    return rounded_down(max(min(by_share, total.offsettable - written(joint).quantize(coin)), ZERO), coin)


def _sums(holdings: Holdings) -> _Sums:
    initial = maintenance = offsettable = undrawn = ZERO
    risk = 0.0
    for _, holding in sorted(holdings.items()):
        count, charge = abs(holding.quantity), holding.charge
        initial += count * charge.initial
        maintenance += count * charge.maintenance
        offsettable += count * charge.offsettable
        undrawn += ZERO if charge.risk else count * charge.initial
        risk += float(count) * charge.risk
    return _Sums(initial, maintenance, offsettable, undrawn, risk)
