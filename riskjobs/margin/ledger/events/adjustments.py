"""Events that happen to a contract, and so to everyone who holds it."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

from riskjobs.margin.money import ONE, ZERO, rounded

_FINEST_LOT, _NO_PART = Decimal("1e-8"), Decimal("1e-6")
# An adjustment beyond this factor is too large to be a dividend.
LARGEST_DIVIDEND = Decimal("0.8")


class ContractEvent(Protocol):
    """An event that changes a contract's price or its positions without any gain or loss."""

    def opening(self, previous: Decimal, price: Decimal) -> Decimal:
        """The price from which the day's move to `price` starts, `previous` being the last settlement."""

    def converted(self, held: Decimal, stated: Decimal | None) -> Decimal:
        """What a position becomes. The positions file, if it has `stated` one, says how a part is rounded."""


@dataclass(frozen=True)
class Dividend:
    """A dividend. The price falls by what was paid, which is no loss, and positions stay as they are."""

    factor: Decimal = ONE
    dividend: Decimal = ZERO

    def opening(self, previous: Decimal, price: Decimal) -> Decimal:
        return self.factor * (previous - self.dividend)

    def converted(self, held: Decimal, stated: Decimal | None) -> Decimal:
        return held


class Split(Dividend):
    """A split, in which each contract becomes 1/factor of them."""

    def converted(self, held: Decimal, stated: Decimal | None) -> Decimal:
        return _in_lots(held, held / self.factor, stated)


class Adjustment(Dividend):
    """An adjustment by a factor whose nature nobody has stated.

    A small one converts a position only if its file does.
    """

    def converted(self, held: Decimal, stated: Decimal | None) -> Decimal:
        as_split = _in_lots(held, held / self.factor, stated)
        may_be_dividend = LARGEST_DIVIDEND < self.factor < ONE / LARGEST_DIVIDEND
        return held if may_be_dividend and as_split != stated else as_split


class Splice(Dividend):
    """A splice: the series goes on with another contract or basis, so nothing is gained across it."""

    def opening(self, previous: Decimal, price: Decimal) -> Decimal:
        return price


@dataclass(frozen=True)
class SizeChange:
    """A change of the contract's size, so that each contract becomes `lots` of them."""

    lots: Decimal

    def opening(self, previous: Decimal, price: Decimal) -> Decimal:
        return previous

    def converted(self, held: Decimal, stated: Decimal | None) -> Decimal:
        return _in_lots(held, held * self.lots, stated)


def _in_lots(held: Decimal, converted: Decimal, stated: Decimal | None) -> Decimal:
    """Round a converted position.

    A file may round either way, and may have a factor that differs a little.
    """
    whole = rounded(converted, ONE)
    room = abs(converted) / 1000 + (_NO_PART if abs(whole - converted) < _NO_PART else 1)
    if stated is not None and stated != held and abs(stated - converted) < room:
        return stated
    return whole if abs(whole - converted) <= abs(converted) / 10**6 else rounded(converted, _FINEST_LOT)
