"""The two things that an account's event can do: change a position, or move an asset."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple, Protocol


class Fill(NamedTuple):
    """`quantity` more of a contract, as the file names it. With no `price`, at the previous settlement."""

    account: str
    contract: str
    quantity: Decimal
    price: Decimal | None


class Payment(NamedTuple):
    """`amount` more of an `asset`, which is a currency or the face value of a security."""

    account: str
    asset: str
    amount: Decimal
    kind: str
    reference: str


class Event(Protocol):
    """Something that happened to one account or two. All of its legs are booked, or none."""

    def legs(self) -> Iterator[Fill | Payment]: ...
