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

from riskjobs.errors import some_of
from riskjobs.margin.accounts.account import Account
from riskjobs.margin.accounts.margin_rates import MarginRates, account_losses, quantities
from riskjobs.margin.accounts.marks import Mark, unit_profits
from riskjobs.margin.accounts.scenarios import Moves, Scenarios, with_rates
from riskjobs.margin.accounts.statements import with_collateral
from riskjobs.margin.money import LARGEST, ZERO, rounded, significant, written
from riskjobs.margin.valuation.currencies import Currencies
from riskjobs.margin.valuation.market import Market, PriceSource
from riskjobs.models.portfolio import stress
from riskjobs.models.portfolio.assets import Asset, aligned_changes
from riskjobs.models.portfolio.stress import Scenario, Stress

_DIGITS = 12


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

    percents: Mapping[PriceSource, float]
    others: float | None

    def on(self, source: PriceSource) -> float | None:
        return self.percents.get(source, self.percents.get(PriceSource(source.instrument), self.others))


@dataclass(frozen=True)
class Exposure:
    """The house's accounts, with the night's marks and margin rates. `members` are by account."""

    accounts: Mapping[str, Account]
    marks: Mapping[str, Mark]
    rates: MarginRates
    members: Mapping[str, str]

    @cached_property
    def _marks(self) -> list[Mark]:
        held = {name for account in self.accounts.values() for name in account.positions}
        return [self.marks[name] for name in sorted(held)]

    def in_history(self, scenarios: Scenarios, stresses: Mapping[str, Stress]) -> Iterator[Uncovered]:
        """Under the worst moves that there have been, and the periods among the `stresses`."""
        held = {mark.listing.factor for mark in self._marks if mark.moves}
        currencies = scenarios.currencies
        assets = with_rates([factor for factor in scenarios.factors if factor.name in held], currencies)
        if not held:
            return
        for scenario in (*self._worst_moves(assets, currencies), *stress.periods(assets, stresses, False)):
            moves = Moves.of(assets, np.nan_to_num(scenario.changes)[None], currencies)
            shares = {code: share[0] for code, share in moves.currencies.items()}
            prices = {
                mark.product.source: mark.price_after(
                    significant(moves.factors[mark.listing.factor][0], _DIGITS)
                )
                for mark in self._marks
                if mark.moves
            }
            still = [own.name for own, move in zip(assets, scenario.changes, strict=True) if np.isnan(move)]
            when = (scenario.name, scenario.kind, scenario.start, scenario.end)
            yield self._uncovered(when, prices, shares, still)

    def under_shocks(self, shocks: Mapping[str, Shock], currencies: Currencies) -> Iterator[Uncovered]:
        """A fall of more than 100% takes a price below zero. An exchange rate moves if it is named."""
        for name, shock in shocks.items():
            named = {own: np.array(pct / 100) for (own, month), pct in shock.percents.items() if not month}
            shares = currencies.compounded(named)
            prices = {
                mark.product.source: price + abs(price) * written(percent) / 100
                for mark in self._marks
                if (percent := shock.on(mark.product.source)) is not None
                for price in [mark.listing.price or ZERO]
            }
            if prices or shares:
                yield self._uncovered((name, "shock", None, None), prices, shares, [])

    def _worst_moves(self, assets: Sequence[Asset], currencies: Currencies) -> Iterator[Scenario]:
        """The runs of days that would leave most unpaid, or failing that cost the losers most.

        A clearing house's own position nets to nothing, so they are found account by account.
        """
        days = np.unique(np.concatenate([asset.days for asset in assets]))
        changes = aligned_changes(assets, days)
        places: dict[str, int] = {mark.name: place for place, mark in enumerate(self._marks)}
        accounts = list(self.accounts.values())
        held = quantities([account.positions for account in accounts], places)
        equity = np.array([float(account.equity) for account in accounts])
        for length in (length for length in stress.WORST_OVER if length < len(days)):
            runs = sliding_window_view(changes, length, axis=0).sum(axis=2)
            moves = Moves.of(assets, runs, currencies)
            lost, unpaid = np.zeros(len(runs)), np.zeros(len(runs))
            for block, losses in account_losses(
                *with_collateral(accounts, held, unit_profits(self._marks, moves), self.rates, moves)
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
        prices: Mapping[PriceSource, Decimal],
        currencies: Mapping[str, np.ndarray],
        still: Sequence[str],
    ) -> Uncovered:
        """At these `prices`, when each of the `currencies` has gained its share."""
        shares = {code: significant(float(share), _DIGITS) for code, share in currencies.items()}
        gains = self.rates.unit_gains(Market(prices, self.rates.market.rates_after(shares)))
        unpaid: dict[str, Decimal] = defaultdict(Decimal)
        count = 0
        for name, account in self.accounts.items():
            if (owed := rounded(min(-account.equity - gains.of(account), LARGEST), self.rates.coin)) > 0:
                unpaid[self.members.get(name, name)] += owed
                count += 1
        costliest = heapq.nlargest(2, unpaid.items(), key=lambda item: item[1])
        first, second = (*costliest, (None, ZERO), (None, ZERO))[:2]
        note = _note(still, sum(not account.complete for account in self.accounts.values()))
        return Uncovered(
            *when, sum(unpaid.values(), ZERO), count, *first, *second, first[1] + second[1], note
        )


def _note(still: Sequence[str], incomplete: int) -> str:
    notes = []
    if still:
        notes.append(f"no history for these dates, so left unmoved: {some_of(still)}")
    if incomplete:
        notes.append(f"incomplete accounts, counted only as far as they are known: {incomplete}")
    return "; ".join(notes)
