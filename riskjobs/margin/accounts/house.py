"""What the house would be left to pay under each stress, if every member defaulted on its losses."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskjobs.margin.accounts.currencies import Currencies
from riskjobs.margin.accounts.holdings import Account
from riskjobs.margin.accounts.marks import Mark, unit_profits
from riskjobs.margin.accounts.scenarios import Moves, Scenarios, with_rates
from riskjobs.margin.accounts.statements import Statement, with_cash
from riskjobs.margin.accounts.tariff import account_losses, quantities
from riskjobs.margin.money import LARGEST, ZERO, written
from riskjobs.models.portfolio import stress
from riskjobs.models.portfolio.assets import Asset, aligned_changes
from riskjobs.models.portfolio.stress import Scenario, Stress
from riskjobs.models.portfolio.valuation import Linear, Move, profit

_NAMED = 3


class Uncovered(NamedTuple):
    """One account's gain pays for no other's loss.

    `cover_two` is what the two costliest members leave unpaid. An account that has no member counts as one.
    """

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


class Shock(NamedTuple):
    """Percent moves by instrument and maturity, None standing for all of them, and of the `others`."""

    percents: Mapping[tuple[str, str | None], float]
    others: float | None

    def on(self, mark: Mark) -> float | None:
        instrument = mark.terms.instrument
        whole = self.percents.get((instrument, None), self.others)
        return self.percents.get((instrument, mark.listing.maturity), whole)


@dataclass(frozen=True)
class Exposure:
    """The house's accounts, in the order of their `statements`. `members` are by account."""

    accounts: Sequence[Account]
    statements: Sequence[Statement]
    members: Mapping[str, str]
    coin: Decimal

    @cached_property
    def _marks(self) -> list[Mark]:
        held = {name: own.mark for account in self.accounts for name, own in account.holdings.items()}
        return [held[name] for name in sorted(held)]

    def in_history(self, scenarios: Scenarios, stresses: Mapping[str, Stress]) -> Iterator[Uncovered]:
        """Under the worst moves that there have been, and the periods among the `stresses`."""
        held = {mark.listing.factor for mark in self._marks if mark.exposure}
        currencies = scenarios.currencies
        assets = with_rates([factor for factor in scenarios.factors if factor.name in held], currencies)
        if not held:
            return
        for scenario in (*self._worst_moves(assets, currencies), *stress.periods(assets, stresses, False)):
            moves = Moves.of(assets, np.nan_to_num(scenario.changes)[None], currencies)
            shares = {code: _decimal(share[0]) for code, share in moves.currencies.items()}
            gains = {
                mark.name: profit(
                    Linear(mark.exposure),
                    Move(_decimal(moves.factors[mark.listing.factor][0]), shares.get(mark.terms.unit, 0)),
                )
                for mark in self._marks
                if mark.exposure
            }
            still = [own.name for own, move in zip(assets, scenario.changes, strict=True) if np.isnan(move)]
            when = (scenario.name, scenario.kind, scenario.start, scenario.end)
            yield self._uncovered(when, gains, shares, still)

    def under_shocks(self, shocks: Mapping[str, Shock], currencies: Currencies) -> Iterator[Uncovered]:
        """A fall of more than 100% takes a price below zero. An exchange rate moves if it is named."""
        for name, shock in shocks.items():
            named = {own: np.array(pct / 100) for (own, month), pct in shock.percents.items() if not month}
            shares = {code: _decimal(share) for code, share in currencies.compounded(named).items()}
            gains = {
                mark.name: profit(
                    Linear(mark.point * abs(mark.listing.price or ZERO)),
                    Move(written(percent) / 100, shares.get(mark.terms.unit, 0)),
                )
                for mark in self._marks
                if (percent := shock.on(mark)) is not None
            }
            if gains or shares:
                yield self._uncovered((name, "shock", None, None), gains, shares, [])

    def _worst_moves(self, assets: Sequence[Asset], currencies: Currencies) -> Iterator[Scenario]:
        """The runs of days that would leave most unpaid, or failing that cost the losers most.

        A clearing house's own position nets to nothing, so they are found account by account.
        """
        days = np.unique(np.concatenate([asset.days for asset in assets]))
        changes = aligned_changes(assets, days)
        places = {mark.name: place for place, mark in enumerate(self._marks)}
        held = quantities([account.books[0] for account in self.accounts], places)
        equity = np.array([float(statement.equity) for statement in self.statements])
        for length in (length for length in stress.WORST_OVER if length < len(days)):
            runs = sliding_window_view(changes, length, axis=0).sum(axis=2)
            moves = Moves.of(assets, runs, currencies)
            lost, unpaid = np.zeros(len(runs)), np.zeros(len(runs))
            for block, losses in account_losses(
                *with_cash(self.accounts, held, unit_profits(self._marks, moves), moves)
            ):
                lost += np.maximum(losses, 0).sum(axis=0)
                losses -= equity[block, None]
                unpaid += np.maximum(losses, 0, out=losses).sum(axis=0)
            worst = int(np.lexsort((lost, unpaid))[-1])
            start, end = days[worst], days[worst + length]
            listed = [asset.days[0] < end and start < asset.days[-1] for asset in assets]
            move = np.where(listed, runs[worst], np.nan)
            yield Scenario(f"Worst {length}-day move", "worst", start.item(), end.item(), move)

    def _uncovered(
        self,
        when: tuple[str, str, date | None, date | None],
        gains: Mapping[str, Decimal],
        currencies: Mapping[str, Decimal],
        still: Sequence[str],
    ) -> Uncovered:
        """From what one of each contract `gains`, and the share that each of the `currencies` does."""
        unpaid: dict[str, Decimal] = defaultdict(Decimal)
        count = 0
        for account, statement in zip(self.accounts, self.statements, strict=True):
            left = statement.equity
            for name, holding in account.holdings.items():
                left += holding.quantity * gains.get(name, ZERO)
            for code, worth in account.deposits.items():
                left += profit(Linear(ZERO, worth), Move(ZERO, currencies.get(code, 0)))
            if (owed := max(min(-left, LARGEST), ZERO).quantize(self.coin)) > 0:
                unpaid[self.members.get(statement.account, statement.account)] += owed
                count += 1
        costliest = heapq.nlargest(2, unpaid.items(), key=lambda item: item[1])
        first, second = (*costliest, (None, ZERO), (None, ZERO))[:2]
        note = _note(still, sum(not statement.complete for statement in self.statements))
        return Uncovered(
            *when, sum(unpaid.values(), ZERO), count, *first, *second, first[1] + second[1], note
        )


def _decimal(share: np.ndarray | float) -> Decimal:
    return Decimal(f"{float(share):.12g}")


def _note(still: Sequence[str], incomplete: int) -> str:
    notes = []
    if still:
        more = f" and {len(still) - _NAMED} more" if len(still) > _NAMED else ""
        notes.append(f"no history for these dates, so left unmoved: {', '.join(still[:_NAMED])}{more}")
    if incomplete:
        notes.append(f"incomplete accounts, counted only as far as they are known: {incomplete}")
    return "; ".join(notes)
