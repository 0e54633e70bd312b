"""Net positions against the limits of the house, or of the account."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.accounts.account import Book
from riskjobs.margin.accounts.rates.margin_rates import MarginRate
from riskjobs.margin.money import figure, rounded
from riskjobs.margin.products.identity import ContractId

_HUNDREDTH = Decimal("0.01")


class Breach(NamedTuple):
    """A net position that is over its limit."""

    contract: str
    quantity: Decimal
    position_limit: Decimal

    def __str__(self) -> str:
        return f"{self.contract}: {figure(self.quantity)} against a limit of {figure(self.position_limit)}"


class PositionLimits(NamedTuple):
    """Position limits, by contract (its maturities netted) or by the full name of one maturity.

    An option counts by its delta.
    """

    house: dict[str, Decimal]
    accounts: dict[str, dict[str, Decimal]]

    def breaches(self, account: str, book: Book, lines: Mapping[str, MarginRate]) -> Iterator[Breach]:
        account_limits = self.accounts.get(account, {})
        net: dict[str, Decimal] = defaultdict(Decimal)
        for name, quantity in book.items():
            line = lines[name]
            for key in {ContractId(line.contract, line.underlying.maturity), line.contract}:
                if key in account_limits or key in self.house:
                    net[key] += rounded(quantity * line.delta, _HUNDREDTH) if line.is_option else quantity
        for key, quantity in sorted(net.items()):
            if abs(quantity) > (limit := account_limits[key] if key in account_limits else self.house[key]):
                yield Breach(key, quantity, limit)
