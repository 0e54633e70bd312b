"""One account, as the night, a what-if, a stress and a validation all see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.money import ONE, ZERO

Book = Mapping[str, Decimal]
"""Net quantities, by the name of the contract or maturity."""


def legs(book: Book, matched: Book) -> list[tuple[str, Decimal]]:
    """Return each contract's quantity, with longs and shorts apart where some of them are `matched`."""
    found = [(name, quantity) for name, quantity in book.items() if name not in matched]
    for name, both in matched.items():
        net = book.get(name, ZERO)
        found += [(name, max(net, ZERO) + both), (name, min(net, ZERO) - both)]
    return found


class Floor(NamedTuple):
    """The margins that an incomplete account may not go below."""

    initial: Decimal = ZERO
    maintenance: Decimal = ZERO


@dataclass(slots=True)
class Account:
    """One account's positions and collateral on a night.

    `positions` are at risk tomorrow. Those that a file states otherwise are also `claimed`.

    `deposits` are its assets after their haircuts, each in its own units, and `collateral` is their worth.
    `option_value` is the net value of its options, as far as it has not been paid as variation margin. It
    would gain `provisional` besides if the suspect prices and trades were true, and have `disputed` less if
    its collateral file were. `kept_back` may have been lost, and `awaited` may have been gained. `owed` is
    what its open calls still ask for. It earns offsets only if it is `sound`.

    A `gross` account has its longs and shorts margined apart. `matched` is how many of each it has beyond its
    net position.
    """

    positions: dict[str, Decimal] = field(default_factory=dict)
    claimed: dict[str, Decimal] = field(default_factory=dict)
    open_positions: int = 0
    deposits: dict[str, Decimal] = field(default_factory=dict)
    collateral: Decimal = ZERO
    variation: Decimal = ZERO
    option_value: Decimal = ZERO
    provisional: Decimal | None = None
    disputed: Decimal = ZERO
    kept_back: Decimal = ZERO
    awaited: Decimal = ZERO
    owed: Decimal = ZERO
    floor: Floor = field(default_factory=Floor)
    multiplier: Decimal = ONE
    sound: bool = True
    complete: bool = True
    gross: bool = False
    matched: dict[str, Decimal] = field(default_factory=dict)

    @property
    def equity(self) -> Decimal:
        return self.collateral + self.variation + self.option_value

    @property
    def books(self) -> list[Book]:
        """Return its positions by the ledger, and then by the positions file if that states others."""
        versions = [self.positions, self.positions | self.claimed] if self.claimed else [self.positions]
        return [{name: quantity for name, quantity in sorted(held.items()) if quantity} for held in versions]


class UnitGains(NamedTuple):
    """What one of each contract, and of each asset, gains in a scenario. One not named stays still."""

    contracts: Mapping[str, Decimal]
    assets: Mapping[str, Decimal]

    def of(self, account: Account, share: Decimal = ONE) -> Decimal:
        """Return what the account gains on its positions, and on this `share` of its deposits."""
        positions, deposits = (
            sum((count * gains.get(name, ZERO) for name, count in held.items()), ZERO)
            for held, gains in ((account.positions, self.contracts), (account.deposits, self.assets))
        )
        return positions + share * deposits
