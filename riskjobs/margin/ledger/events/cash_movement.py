"""Money or a security that enters or leaves an account."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from riskjobs.margin.ledger.events.legs import Payment
from riskjobs.margin.ledger.rows import FileRow


@dataclass(frozen=True, slots=True)
class CashMovement:
    """A payment into or out of one account."""

    payment: Payment

    @classmethod
    def signed(cls, account: str, row: FileRow) -> Self:
        """Make a movement whose sign says which way it went, such as interest."""
        return cls(Payment(account, row.item, row.amount, row.event, row.reference))

    @classmethod
    def outgoing(cls, account: str, row: FileRow) -> Self:
        """Make a movement that leaves the account, with whichever sign the file writes it."""
        return cls(Payment(account, row.item, -abs(row.amount), row.event, row.reference))

    def legs(self) -> Iterator[Payment]:
        yield self.payment
