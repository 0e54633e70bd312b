"""Options that have expired in the money, and whose exercise is not yet confirmed."""

from collections.abc import Mapping
from decimal import Decimal

from riskjobs.margin.accounts.account import Account
from riskjobs.margin.accounts.rates.marks import Mark
from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.money import ZERO
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.option import FutureOption


def enter_expired(account: Account, quantity: Decimal, today: Settlement, marks: Mapping[str, Mark]) -> None:
    """Count options whose exercise is not yet confirmed as the futures that it would leave, at the strike."""
    option = today.product
    assert isinstance(option, FutureOption)
    mark = marks.get(ContractId(today.contract.product, option.underlying))
    if mark is None or (price := mark.listing.price) is None:
        return
    if today.price is None and not option.series.intrinsic(price):
        posted = today.base if option.settled_daily else ZERO
        account.option_value += quantity * today.gain(posted or ZERO, ZERO)
        return
    posted = (today.base if today.price is None else today.price) if option.settled_daily else ZERO
    worth = option.series.sign * (price - option.series.strike)
    account.option_value += quantity * today.gain(posted or ZERO, worth)
    if not mark.finished:
        held = account.positions.pop(mark.name, ZERO) + option.series.sign * quantity
        account.positions |= {mark.name: held} if held else {}
