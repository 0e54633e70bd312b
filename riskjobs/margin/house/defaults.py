"""What the members would leave unpaid if they all defaulted, in many scenarios at once and in floats."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, hstack

from riskjobs.margin.accounts.account import Account
from riskjobs.margin.accounts.rates.margin_rates import MarginRates
from riskjobs.margin.accounts.rates.profits import quantities
from riskjobs.margin.money import ONE
from riskjobs.margin.products.option import FutureOption
from riskjobs.margin.valuation.market import Market, profit

_BLOCK_CELLS = 2_000_000


class RetainedEquity(NamedTuple):
    """The `amount` of an account's equity that must stay in it, and the `share` of its cash that this takes.

    An excess is left out, since it may be withdrawn before the default. The value of options cannot be.
    """

    amount: Decimal
    share: Decimal

    @classmethod
    def of(cls, account: Account, initial: Decimal) -> "RetainedEquity":
        equity, options = account.equity, account.option_value
        tied = max(initial, options)
        return cls(tied, (tied - options) / (equity - options)) if equity > tied else cls(equity, ONE)


class Losses(NamedTuple):
    """The accounts' losses in each scenario.

    `lost` sums those that lose, and `unpaid` is the part beyond their margins. `cover_two` is the two
    costliest members' share of that.
    """

    lost: np.ndarray
    unpaid: np.ndarray
    cover_two: np.ndarray


@dataclass(frozen=True)
class Defaults:
    """The accounts' positions and the equity that would cover them in a default.

    `members` and `covers` are by account. No account's gain or margin pays for another's loss.
    """

    accounts: Mapping[str, Account]
    covers: Mapping[str, RetainedEquity]
    members: Mapping[str, str]
    rates: MarginRates

    @cached_property
    def held(self) -> list[str]:
        """The contracts that are held, the options last."""
        names = {name for account in self.accounts.values() for name in account.positions}
        return sorted(names, key=lambda name: (self.rates.lines[name].is_option, name))

    @cached_property
    def options(self) -> list[FutureOption]:
        products = (self.rates.lines[name].product for name in self.held)
        return [product for product in products if isinstance(product, FutureOption)]

    def losses(self, shocked: Market, count: int) -> Losses:
        """Return the losses in each of the `count` scenarios of a market whose prices and rates are
        arrays.
        """
        profits, found = self._profits(shocked, count), np.zeros((3, count))
        cover = np.array([[float(self.covers[name].amount)] for name in self.accounts])
        step = max(_BLOCK_CELLS // len(cover), 1)
        for at in (slice(first, first + step) for first in range(0, count, step)):
            losses = self._quantities @ -profits[:, at]
            unpaid = self._by_member @ np.maximum(losses - cover, 0)
            costliest = np.partition(unpaid, -2, axis=0)[-2:] if len(unpaid) > 2 else unpaid
            found[:, at] = np.maximum(losses, 0).sum(axis=0), unpaid.sum(axis=0), costliest.sum(axis=0)
        return Losses(*found)

    def _profits(self, shocked: Market, count: int) -> np.ndarray:
        """What one of each contract that is held, and then of each asset, gains in each scenario."""
        base, rates = self.rates.market.inexact(), self.rates
        moved, futures = base.but(shocked), len(self.held) - len(self.options)
        found = np.zeros((len(self.held) + len(rates.assets), count))
        for row, name in zip(found, self.held[:futures], strict=False):
            if (future := rates.lines[name].product).source in base.prices:
                row[:] = profit(future, base, moved)
        rates.options.fill(found[futures : len(self.held)], self.options, base, shocked, later=False)
        for row, asset in zip(found[len(self.held) :], rates.assets.values(), strict=True):
            row[:] = profit(asset, base, moved)
        return found

    @cached_property
    def _quantities(self) -> csr_array:
        deposits = [
            {asset: amount * self.covers[name].share for asset, amount in account.deposits.items()}
            for name, account in self.accounts.items()
        ]
        parts = (
            ([account.positions for account in self.accounts.values()], self.held),
            (deposits, self.rates.assets),
        )
        return hstack(
            [quantities(books, {name: at for at, name in enumerate(names)}) for books, names in parts], "csr"
        )

    @cached_property
    def _by_member(self) -> csr_array:
        _, rows = np.unique([self.members.get(name, name) for name in self.accounts], return_inverse=True)
        return coo_array((np.ones(len(rows)), (rows, np.arange(len(rows))))).tocsr()
