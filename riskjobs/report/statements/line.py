"""One line of a statement."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple


class StatementLine(NamedTuple):
    """A row of the CSV. `amount` is in the house's currency, and `quantity` in lots or in the `asset`."""

    section: str
    item: str
    amount: Decimal | None = None
    contract: str | None = None
    day: date | None = None
    quantity: Decimal | None = None
    price: Decimal | None = None
    previous_price: Decimal | None = None
    exchange_rate: Decimal | None = None
    asset: str | None = None
    reference: str | None = None
    due: datetime | None = None
