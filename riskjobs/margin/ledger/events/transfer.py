"""A transfer between two accounts of the house."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from riskjobs.margin.ledger.events.legs import Fill, Payment
from riskjobs.margin.ledger.rows import FileRow

TRANSFER = "transfer"


@dataclass(frozen=True, slots=True)
class Transfer:
    """A transfer of a position or an asset from one account to another.

    A position goes at the previous settlement, unless priced.
    """

    given: Fill | Payment
    received: Fill | Payment

    @classmethod
    def of_position(cls, account: str, row: FileRow) -> Self:
        given = Fill(account, row.item, -row.amount, row.price)
        return cls(given, Fill(row.counterparty, row.item, row.amount, row.price))

    @classmethod
    def of_cash(cls, account: str, row: FileRow) -> Self:
        given = Payment(account, row.item, -row.amount, TRANSFER, row.reference)
        return cls(given, Payment(row.counterparty, row.item, row.amount, TRANSFER, row.reference))

    def legs(self) -> Iterator[Fill | Payment]:
        yield from (self.given, self.received)
