"""Every kind of event, by the name under which it is stored."""

from collections.abc import Callable
from decimal import Decimal

from riskjobs.margin.ledger.events.adjustments import Adjustment, ContractEvent, Dividend, Splice, Split
from riskjobs.margin.ledger.events.cash_movement import CashMovement
from riskjobs.margin.ledger.events.exercise import ASSIGNMENT, EXERCISE, EXPIRY, Exercise
from riskjobs.margin.ledger.events.legs import Event
from riskjobs.margin.ledger.events.trade import OF_TRADES, Trade
from riskjobs.margin.ledger.events.transfer import Transfer
from riskjobs.margin.ledger.rows import FileRow

OPENING, DEPOSIT, WITHDRAWAL = "opening", "deposit", "withdrawal"
TRADE, POSITION_TRANSFER, CASH_TRANSFER = "trade", "position transfer", "cash transfer"

MOVEMENTS: dict[str, Callable[[str, FileRow], Event]] = {
    OPENING: CashMovement.signed,
    DEPOSIT: CashMovement.signed,
    WITHDRAWAL: CashMovement.outgoing,
    "fee": CashMovement.outgoing,
    "refund": CashMovement.signed,
    "interest": CashMovement.signed,
}
"""What the column `kind` of a cash file may say."""

CHARGES = frozenset({"fee", "refund", "interest", *OF_TRADES})
"""What the house posts to an account, and so is neither a payment nor a withdrawal."""

ACCOUNT_EVENTS: dict[str, Callable[[str, FileRow], Event]] = {
    **MOVEMENTS,
    TRADE: Trade.of,
    POSITION_TRANSFER: Transfer.of_position,
    CASH_TRANSFER: Transfer.of_cash,
    **dict.fromkeys((EXERCISE, ASSIGNMENT, EXPIRY), Exercise.of),
}

PRICE_EVENTS: dict[str, Callable[[Decimal, Decimal], ContractEvent]] = {
    "split": Split,
    "dividend": Dividend,
    "adjustment": Adjustment,
    "roll": Splice,
    "splice": Splice,
}
"""The events of a price history, each made from its factor and its dividend."""
