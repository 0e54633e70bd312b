"""Margin calls, from the night that issues them until they are met."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import count
from typing import Literal, NamedTuple

from riskjobs.margin.accounts.account import Account
from riskjobs.margin.accounts.requirement import Requirement
from riskjobs.margin.money import ZERO
from riskjobs.margin.options import Calls
from riskjobs.margin.problems import break_id

CallStatus = Literal["open", "overdue", "provisional", "paid", "covered", "cancelled"]
UNMET = ("open", "overdue")


class Call(NamedTuple):
    """A margin call as it stands after a night, `age` business days after it was `issued`.

    It is `paid` in full, or `covered` once the account is back at its initial margin. One that is
    `provisional` is not to be collected, and the next night has `cancelled` it.
    """

    id: str
    account: str
    currency: str
    issued: date
    due: datetime
    amount: Decimal
    outstanding: Decimal
    status: CallStatus
    age: int = 0


class CallNight(NamedTuple):
    """The night on which calls are issued and followed up.

    `business_days` are in order, and reach past the `night` to the day on which its calls are due.
    """

    night: date
    currency: str
    business_days: Sequence[date]
    terms: Calls

    def issue(self, account: str, amount: Decimal, status: CallStatus, taken: Iterable[str] = ()) -> Call:
        """Issue a new call. Its id is the same whenever the night is run."""
        names = (f"{self.night:%Y%m%d}-{break_id(account, status, number)}" for number in count())
        used = set(taken)
        day = self.business_days[bisect_right(self.business_days, self.night) + self.terms.due_days - 1]
        due = datetime.combine(day, self.terms.due_time)
        name = next(name for name in names if name not in used)
        return Call(name, account, self.currency, self.night, due, amount, amount, status)

    def aged(self, call: Call) -> Call:
        age = bisect_right(self.business_days, self.night) - bisect_right(self.business_days, call.issued)
        late = call.status == "open" and call.due.date() <= self.night
        return call._replace(age=age, status="overdue" if late else call.status)


def after_payment(calls: Iterable[Call], paid: Decimal) -> list[Call]:
    """Return one account's calls once it has `paid` so much. The oldest is met first."""
    found = []
    for call in sorted(calls, key=lambda call: (call.issued, call.id)):
        if call.status in UNMET and paid > 0:
            left, paid = max(call.outstanding - paid, ZERO), paid - call.outstanding
            found.append(call._replace(outstanding=left, status=call.status if left else "paid"))
        else:
            found.append(call)
    return found


def reopened(history: Iterable[Call], paid: Decimal, taken_back: Decimal) -> list[Call]:
    """The calls that are owed again, because so much of an account's payments has been `taken_back`.

    `history` has its calls as each night left them, from the night before the payments on. `paid` is what it
    has paid since then, as is now known. The newest call is opened first.
    """
    first: dict[str, Call] = {}
    last: dict[str, Call] = {}
    for call in history:
        first.setdefault(call.id, call)
        last[call.id] = call
    met = {
        name: call.outstanding - last[name].outstanding
        for name, call in first.items()
        if call.status in UNMET
    }
    found, lacking = [], min(taken_back, sum(met.values(), ZERO) - paid)
    for call in sorted((last[name] for name in met), key=lambda call: (call.issued, call.id), reverse=True):
        if (again := min(lacking, met[call.id])) > 0:
            found.append(call._replace(outstanding=call.outstanding + again, status="open"))
            lacking -= again
    return found


def owed_on(calls: Iterable[Call]) -> Decimal:
    return sum((call.outstanding for call in calls if call.status in UNMET), ZERO)


def followed(
    name: str, account: Account, margin: Requirement, calls: Sequence[Call], night: CallNight
) -> list[Call]:
    """Return the account's `calls` after the night, with any new one.

    A shortfall that exists only while a gain is awaited is called provisionally.
    """
    covered = account.complete and account.equity >= margin.initial
    found = {}
    for call in calls:
        if call.status == "provisional":
            found[call.id] = call._replace(outstanding=ZERO, status="cancelled")
        else:
            met = covered and call.status in UNMET
            found[call.id] = call._replace(outstanding=ZERO, status="covered") if met else call
    firm = max(margin.call(account), account.owed)
    if firm > account.owed:
        call = night.issue(name, firm - account.owed, "open", found)
        found[call.id] = call
    if (unconfirmed := margin.shortfall(account.equity, account.owed) - firm) > 0:
        call = night.issue(name, unconfirmed, "provisional")
        found[call.id] = call
    return [night.aged(call) for call in found.values()]
