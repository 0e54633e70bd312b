"""What an account's event can do: change a position, move an asset, or end some options."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple, Protocol


class Fill(NamedTuple):
    """A fill of `quantity` in a contract, as the file names it.

    With no `price`, it is at the previous settlement. A price that is `agreed` comes from an option's terms,
    and so may be far from the market's.
    """

    account: str
    contract: str
    quantity: Decimal
    price: Decimal | None
    agreed: bool = False


class Ending(NamedTuple):
    """A number of options that end by this `kind` of event. Their terms say which fills that makes."""

    account: str
    contract: str
    lots: Decimal
    kind: str


class Payment(NamedTuple):
    """A payment of `amount` in an `asset`, which is a currency or the face value of a security."""

    account: str
    asset: str
    amount: Decimal
    kind: str
    reference: str


class Event(Protocol):
    """Something that happened to one account or two. All of its legs are posted, or none."""

    def legs(self) -> Iterator[Fill | Payment | Ending]: ...
