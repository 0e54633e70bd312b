"""What the house would be left to pay under each stress, if every member defaulted on its losses."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskjobs.errors import some_of
from riskjobs.margin.accounts.account import Account
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.accounts.rates.option_scenarios import NO_OPTIONS, OptionNight
from riskjobs.margin.accounts.rates.scenarios import Moves, Scenarios, with_rates
from riskjobs.margin.house.defaults import Defaults, Losses, RetainedEquity
from riskjobs.margin.money import LARGEST, ZERO, rounded, significant, written
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.valuation.currencies import Currencies
from riskjobs.margin.valuation.market import Market, PriceSource
from riskjobs.models.portfolio import stress
from riskjobs.models.portfolio.assets import Asset, aligned_changes, attendance
from riskjobs.models.portfolio.stress import Scenario, Stress
from riskjobs.parallel import in_pieces

_DIGITS = 12
_MOST_EXTREME = 50
# The runs of days are tried a few at a time, so that memory stays bounded with thousands of contracts.
_CELLS_AT_ONCE, _FEWEST_RUNS = 1_500_000, 400


class Uncovered(NamedTuple):
    """The losses beyond the margin that is required and held. One account's gain pays for no other's loss.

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


class Stressed(NamedTuple):
    """One stress: its `totals`, what each member leaves `unpaid`, and the prices and rates that it
    `shocked`."""

    totals: Uncovered
    unpaid: Mapping[str, Decimal]
    shocked: Market


class Shock(NamedTuple):
    """A stress in percent, by instrument and maturity (None stands for all maturities), and for the `others`.

    Implied `volatility` moves by that percent of itself.
    """

    percents: Mapping[PriceSource, float]
    others: float | None
    volatility: float = 0.0

    def on(self, source: PriceSource) -> float | None:
        return self.percents.get(source, self.percents.get(PriceSource(source.instrument), self.others))


class _Runs(NamedTuple):
    """Every run of some days in the history of the `assets`. `windows` has the changes (run, asset, day)."""

    assets: Sequence[Asset]
    currencies: Currencies
    days: np.ndarray
    windows: np.ndarray

    def changes(self, runs: Sequence[int]) -> np.ndarray:
        """The total change (run, asset) over each of these runs."""
        at = np.asarray(runs)
        return sum((self.windows[at, :, day] for day in range(self.windows.shape[2])), np.zeros(1))

    def moves(self, runs: Sequence[int]) -> Moves:
        at = np.asarray(runs)
        periods = self.days[at], self.days[at + self.windows.shape[2]]
        return Moves.of(self.assets, self.changes(runs), self.currencies, periods)


@dataclass(frozen=True)
class Exposure:
    """The house's accounts, with the night's marks and margin rates. `members` and `initial` are by
    account."""

    accounts: Mapping[str, Account]
    initial: Mapping[str, Decimal]
    marks: Mapping[str, Mark]
    rates: MarginRates
    members: Mapping[str, str]
    options: OptionNight = NO_OPTIONS

    @cached_property
    def defaults(self) -> Defaults:
        covers = {
            name: RetainedEquity.of(account, self.initial[name]) for name, account in self.accounts.items()
        }
        return Defaults(self.accounts, covers, self.members, self.rates)

    @cached_property
    def _marks(self) -> list[Mark]:
        """The futures that are held, or that an option which is held is on."""
        lines = (self.rates.lines[name] for name in self.defaults.held)
        return [
            self.marks[name]
            for name in sorted({ContractId(line.contract, line.underlying.maturity) for line in lines})
        ]

    def in_history(self, scenarios: Scenarios, stresses: Mapping[str, Stress]) -> Iterator[Stressed]:
        """Stress the house with the worst moves in history, and with the periods among the `stresses`."""
        held = {mark.listing.factor for mark in self._marks if mark.moves}
        currencies = scenarios.currencies
        assets = with_rates([factor for factor in scenarios.factors if factor.name in held], currencies)
        if not held:
            return
        for scenario in (*self._worst_moves(assets, currencies), *stress.periods(assets, stresses)):
            period = np.array([[scenario.start], [scenario.end]], "datetime64[D]")
            moves = Moves.of(
                assets, np.nan_to_num(scenario.changes)[None], currencies, (period[0], period[1])
            )
            prices = {
                mark.product.source: mark.price_after(
                    significant(moves.factors[mark.listing.factor][0], _DIGITS)
                )
                for mark in self._marks
                if mark.moves
            }
            rates = self._rates_after({code: share[0] for code, share in moves.currencies.items()})
            shocked = Market(prices, rates, self.options.in_history(self._marks, moves).volatilities)
            still = [
                asset.name for asset, move in zip(assets, scenario.changes, strict=True) if np.isnan(move)
            ]
            yield self._stressed((scenario.name, scenario.kind, scenario.start, scenario.end), shocked, still)

    def under_shocks(self, shocks: Mapping[str, Shock], currencies: Currencies) -> Iterator[Stressed]:
        """Stress the house with each hypothetical shock.

        A fall of more than 100% takes a price below zero. An exchange rate moves if it is named.
        """
        for name, shock in shocks.items():
            named = {
                instrument: np.array(pct / 100)
                for (instrument, month), pct in shock.percents.items()
                if not month
            }
            prices = {
                mark.product.source: price + abs(price) * written(percent) / 100
                for mark in self._marks
                if (percent := shock.on(mark.product.source)) is not None
                for price in [mark.listing.price or ZERO]
            }
            growth, options = np.log1p([shock.volatility / 100]), self.defaults.options
            volatilities = {option.source.instrument: growth for option in options if shock.volatility}
            if any(shocked := Market(prices, self._rates_after(currencies.compounded(named)), volatilities)):
                yield self._stressed((name, "shock", None, None), shocked, [])

    def _rates_after(self, shares: Mapping[str, np.ndarray]) -> dict[str, Decimal]:
        exact = {code: significant(float(share), _DIGITS) for code, share in shares.items()}
        return self.rates.market.rates_after(exact)

    def _worst_moves(self, assets: Sequence[Asset], currencies: Currencies) -> Iterator[Scenario]:
        """The runs of days that would leave most unpaid, in all and by two members, or else lose most.

        A clearing house's own position nets to nothing, so they are found account by account.
        """
        days = attendance(assets)[0]
        changes = aligned_changes(assets, days)
        for length in (length for length in stress.WORST_OVER if length < len(days)):
            runs = _Runs(assets, currencies, days, sliding_window_view(changes, length, axis=0))
            tried = self._worth_trying(runs)
            at_once = max(_CELLS_AT_ONCE // len(self.defaults.held), _FEWEST_RUNS)
            lost, unpaid, cover_two = np.hstack(list(in_pieces(partial(self._losses, runs), tried, at_once)))
            in_all, for_two = np.lexsort((lost, unpaid))[-1], np.lexsort((lost, unpaid, cover_two))[-1]
            for worst, whose in ({for_two: " for two members"} | {in_all: ""}).items():
                start, end = days[tried[worst]], days[tried[worst] + length]
                listed = [asset.days[0] < end and start < asset.days[-1] for asset in assets]
                move = np.where(listed, runs.changes([tried[worst]])[0], np.nan)
                yield Scenario(f"Worst {length}-day move{whose}", "worst", start.item(), end.item(), move)

    def _losses(self, runs: _Runs, tried: Sequence[int]) -> list[Losses]:
        moves = runs.moves(tried)
        prices = {
            mark.product.source: mark.price_after(moves.factors[mark.listing.factor])
            for mark in self._marks
            if mark.moves
        }
        rates = self.rates.market.rates_after(moves.currencies)
        shocked = Market(prices, rates, self.options.in_history(self._marks, moves).volatilities)
        return [self.defaults.losses(shocked, len(tried))]

    def _worth_trying(self, runs: _Runs) -> Sequence[int]:
        """Choose the runs of days to revalue: all, or with options those in which some price or
        volatility moved furthest.
        """
        every = range(len(runs.windows))
        if not self.defaults.options:
            return every
        volatilities = self.options.in_history(self._marks, runs.moves(every)).volatilities.values()
        order = np.argsort(np.vstack([runs.changes(every).T, *volatilities]), kind="stable")
        return np.union1d(order[:, :_MOST_EXTREME], order[:, -_MOST_EXTREME:]).tolist()

    def _stressed(
        self, when: tuple[str, str, date | None, date | None], shocked: Market, still: Sequence[str]
    ) -> Stressed:
        gains = self.rates.unit_gains(self.rates.moved(shocked))
        unpaid: dict[str, Decimal] = defaultdict(Decimal)
        count = 0
        for name, account in self.accounts.items():
            cover = self.defaults.covers[name]
            beyond = -cover.amount - gains.of(account, cover.share)
            if (owed := rounded(min(beyond, LARGEST), self.rates.coin)) > 0:
                unpaid[self.members.get(name, name)] += owed
                count += 1
        costliest = heapq.nlargest(2, unpaid.items(), key=lambda item: item[1])
        first, second = (*costliest, (None, ZERO), (None, ZERO))[:2]
        note = _note(still, sum(not account.complete for account in self.accounts.values()))
        totals = Uncovered(
            *when, sum(unpaid.values(), ZERO), count, *first, *second, first[1] + second[1], note
        )
        return Stressed(totals, dict(unpaid), shocked)


def _note(still: Sequence[str], incomplete: int) -> str:
    notes = []
    if still:
        notes.append(f"no history for these dates, so left unmoved: {some_of(still)}")
    if incomplete:
        notes.append(f"incomplete accounts, counted only as far as they are known: {incomplete}")
    return "; ".join(notes)
