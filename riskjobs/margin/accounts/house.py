"""What the house would be left to pay under each stress, if every account defaulted on its loss."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array

from riskjobs.margin.accounts.holdings import Account
from riskjobs.margin.accounts.listings import Board
from riskjobs.margin.accounts.scenarios import account_losses
from riskjobs.margin.accounts.statements import Statement, exposures
from riskjobs.margin.money import LARGEST, ZERO
from riskjobs.models.portfolio import stress
from riskjobs.models.portfolio.assets import Asset, aligned_changes, gains, logarithmic
from riskjobs.models.portfolio.stress import Scenario, Stress

_NAMED = 3


class Uncovered(NamedTuple):
    """One account's gain pays for no other's loss. `cover_two` is what the two costliest leave unpaid."""

    scenario: str
    kind: str
    start_date: date | None
    end_date: date | None
    uncovered: Decimal
    accounts: int
    first_account: str | None
    first_uncovered: Decimal
    second_account: str | None
    second_uncovered: Decimal
    cover_two: Decimal
    note: str


def house_stress(
    accounts: Sequence[Account],
    statements: Sequence[Statement],
    boards: Sequence[Board],
    stresses: Mapping[str, Stress],
    coin: Decimal,
) -> Iterator[Uncovered]:
    held = {h.mark.listing.factor for a in accounts for h in a.holdings.values() if h.mark.exposure}
    factors = [factor for board in boards for factor in board.factors if factor.name in held]
    if not factors:
        return
    places = {factor.name: place for place, factor in enumerate(factors)}
    equity = np.array([float(statement.equity) for statement in statements])
    by_factor = {name: _on_factors(given, boards) for name, given in stresses.items()}
    named = stress.scenarios(factors, np.zeros(len(factors)), by_factor, together=False)
    worst = _worst_moves(factors, exposures([account.holdings for account in accounts], places), equity)
    incomplete = sum(not statement.complete for statement in statements)
    for scenario in (*worst, *(scenario for scenario in named if scenario.kind != "worst")):
        unpaid = _unpaid(scenario, factors, accounts, statements, coin)
        costliest = heapq.nlargest(2, unpaid.items(), key=lambda item: item[1])
        first, second = (*costliest, (None, ZERO), (None, ZERO))[:2]
        when = (scenario.name, scenario.kind, scenario.start, scenario.end)
        total, note = sum(unpaid.values(), ZERO), _note(scenario, factors, incomplete)
        yield Uncovered(*when, total, len(unpaid), *first, *second, first[1] + second[1], note)


def _on_factors(given: Stress, boards: Sequence[Board]) -> Stress:
    """A shock to an instrument moves every one of its maturities."""
    shocked = [board for board in boards if board.instrument in given.shocks]
    shocks = {factor.name: given.shocks[board.instrument] for board in shocked for factor in board.factors}
    return given.model_copy(update={"shocks": shocks})


def _worst_moves(factors: Sequence[Asset], exposure: csr_array, equity: np.ndarray) -> Iterator[Scenario]:
    """The runs of days that would leave most unpaid, or failing that cost the losers most.

    A clearing house's own position nets to nothing, so they are found account by account.
    """
    days = np.unique(np.concatenate([factor.days for factor in factors]))
    changes = aligned_changes(factors, days)
    for length in (length for length in stress.WORST_OVER if length < len(days)):
        moves = sliding_window_view(changes, length, axis=0).sum(axis=2)
        unit_gains = np.ascontiguousarray(gains(moves, logarithmic(factors)).T)
        lost, unpaid = np.zeros(len(moves)), np.zeros(len(moves))
        for block, losses in account_losses(exposure, unit_gains):
            lost += np.maximum(losses, 0).sum(axis=0)
            losses -= equity[block, None]
            unpaid += np.maximum(losses, 0, out=losses).sum(axis=0)
        worst = int(np.lexsort((lost, unpaid))[-1])
        start, end = days[worst], days[worst + length]
        listed = [factor.days[0] < end and start < factor.days[-1] for factor in factors]
        move = np.where(listed, moves[worst], np.nan)
        yield Scenario(f"Worst {length}-day move", "worst", start.item(), end.item(), move)


def _unpaid(
    scenario: Scenario,
    factors: Sequence[Asset],
    accounts: Sequence[Account],
    statements: Sequence[Statement],
    coin: Decimal,
) -> dict[str, Decimal]:
    # Twelve digits give back a shock of 10% as exactly a tenth, after its trip through logarithms.
    moved = gains(np.nan_to_num(scenario.changes), logarithmic(factors))
    gain = {factor.name: Decimal(f"{value:.12g}") for factor, value in zip(factors, moved, strict=True)}
    unpaid = {}
    for account, statement in zip(accounts, statements, strict=True):
        left = statement.equity
        for holding in account.holdings.values():
            if holding.mark.exposure:
                left += holding.quantity * holding.mark.exposure * gain[holding.mark.listing.factor]
        if (owed := min(-left, LARGEST).quantize(coin)) > 0:
            unpaid[statement.account] = owed
    return unpaid


def _note(scenario: Scenario, factors: Sequence[Asset], incomplete: int) -> str:
    still = [factor.name for factor, move in zip(factors, scenario.changes, strict=True) if np.isnan(move)]
    notes = []
    if still:
        more = f" and {len(still) - _NAMED} more" if len(still) > _NAMED else ""
        notes.append(f"no history for these dates, so left unmoved: {', '.join(still[:_NAMED])}{more}")
    if incomplete:
        notes.append(f"incomplete accounts, counted only as far as they are known: {incomplete}")
    return "; ".join(notes)
