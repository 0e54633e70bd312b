"""The ledger's entries. A night only adds entries, so an earlier night's money never changes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.money import ZERO
from riskjobs.margin.products.identity import ContractId

Holder = tuple[str, ContractId]
"""An account and a contract."""

MOVE, MISSED, ROUNDING = "move", "missed night", "rounding"


class Entry(NamedTuple):
    """An entry of variation margin. `amount` is added to what earlier nights posted for `day`.

    The quantities replace theirs. An entry for rounding has no contract.
    """

    day: date
    account: str
    contract: ContractId | None
    cause: str
    amount: Decimal
    quantity: Decimal = ZERO
    traded: Decimal = ZERO
    assumed: Decimal = ZERO
    file: str = ""
    line: int = 0


class CashEntry(NamedTuple):
    """An entry of cash: any change but variation margin in an account's `asset`, a currency or a security."""

    day: date
    account: str
    asset: str
    kind: str
    reference: str
    amount: Decimal


class Variation(NamedTuple):
    """What a `night` posted to an account for a `day`. It is `first` unless it corrects an earlier night."""

    account: str
    currency: str
    night: date
    day: date
    first: bool
    amount: Decimal


def netted(entries: Iterable[CashEntry]) -> Iterator[CashEntry]:
    """One entry for all that differ only in their amounts, unless those cancel."""
    sums: dict[CashEntry, Decimal] = defaultdict(Decimal)
    for entry in entries:
        sums[entry._replace(amount=ZERO)] += entry.amount
    return (entry._replace(amount=amount) for entry, amount in sorted(sums.items()) if amount)
