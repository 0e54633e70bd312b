"""Alerts about margin calls, both those to be collected and those that are provisional."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from riskjobs.margin.accounts.calls import UNMET
from riskjobs.report.alerts.kinds import AlertKind, Check, OfAccount, of_the_accounts
from riskjobs.report.data.accounts import by_account
from riskjobs.report.data.results import Results, Row
from riskjobs.report.formats import Dates, charge, counted

_ON_WHAT_IS_HELD = AlertKind(
    "provisional-call",
    "provisional call",
    check=Check.ACCOUNTS,
    todo="Decide on the price or the trade now, and warn the account.",
)


def _provisional(cause: str, todo: str) -> AlertKind:
    noun, plural = (f"provisional {calls} on {cause}" for calls in ("call", "calls"))
    return replace(_ON_WHAT_IS_HELD, noun=noun, plural=plural, todo=f"Do not ask for it yet. {todo}")


_ON_A_LATE_LEG = _provisional("a late price", "Warn the account, get the price, and run the night again.")
_ON_A_BALANCE = _provisional(
    "a lower balance", "Find out where the money went, and then add the movement or decide on the break."
)
_ON_A_CORRECTION = _provisional(
    "a correction", "Warn the account. The next night books the correction, and calls what is then short."
)


@of_the_accounts(AlertKind("margin-call", "margin call", check=Check.ACCOUNTS, todo="Collect the money."))
def margin_call(results: Results, dates: Dates) -> Iterator[OfAccount]:
    yield from unmet_calls(results, dates, "open")
    followed = by_account(results.rows("calls"))
    for row in results.rows("accounts"):
        if row.call and row.account not in followed:  # a night from before calls were kept
            text = f"Must pay {charge(row.call, row.currency)}: {_under(row)}{_unless(row)}"
            yield OfAccount(row.account, text, amount=row.call)


@of_the_accounts(_ON_WHAT_IS_HELD)
def provisional_call(results: Results, dates: Dates) -> Iterator[tuple[str, str, AlertKind]]:
    calls, problem_kinds = by_account(results.rows("calls")), defaultdict(set)
    for problem in results.rows("account_problems"):
        problem_kinds[problem.account].add(problem.kind)
    for row in results.rows("accounts"):
        sentences = defaultdict(list)
        for kind, text in _unconfirmed(row, calls.get(row.account, ()), problem_kinds.get(row.account, ())):
            sentences[kind].append(text)
        for kind, texts in sentences.items():
            yield row.account, ". ".join(texts), kind


def unmet_calls(results: Results, dates: Dates, status: str) -> Iterator[OfAccount]:
    """The account and the description of each call that has this `status`."""
    accounts, calls = (
        {row.account: row for row in results.rows("accounts")},
        by_account(results.rows("calls")),
    )
    for call in results.rows("calls"):
        if call.status == status:
            row, left = accounts[call.account], charge(call.outstanding, call.currency)
            age = f"{counted(call.age, 'business day')} old" if call.age else "new"
            owed, due = _owed(calls[call.account]), dates.moment(call.due)
            if row.call < owed:  # its statement asks only for the smaller payment
                text = f"Has {left} outstanding, due at {due}"
            else:
                text = f"Must pay {left} {'by' if status == 'open' else 'that was due at'} {due}"
            text = f"{text} (call {call.id}, {age}){_standing(row, owed)}{_unless(row)}"
            yield OfAccount(call.account, text, amount=call.outstanding)


def _standing(row: Row, owed: Decimal) -> str:
    """Where the account stands tonight, which may be better than when it was called."""
    if not row.call:
        return ". Its equity seems to cover its initial margin, but the call remains while it is incomplete"
    under = f": {_under(row)}" if row.equity < row.maintenance else ""
    least = (
        f". A payment of {charge(row.call, row.currency)} would restore its initial margin, and end the call"
    )
    return under + (least if row.call < owed else "")


def _under(row: Row) -> str:
    equity, least = (charge(amount, row.currency) for amount in (row.equity, row.maintenance))
    return f"equity of {equity} is under maintenance of {least}"


def _unless(row: Row) -> str:
    return ". It would owe nothing if what is held is true" if row.provisional_call == 0 else ""


def _unconfirmed(
    row: Row, calls: Sequence[Row], problem_kinds: Collection[str]
) -> Iterator[tuple[AlertKind, str]]:
    """Yield what an account may have to pay besides its calls, by cause.

    `problem_kinds` are its kinds of problem.
    """
    is_held = row.provisional_variation is not None
    is_corrected = (
        "settled" in problem_kinds and "price" not in problem_kinds and "trade_price" not in problem_kinds
    )
    kind = _ON_A_CORRECTION if is_corrected else _ON_WHAT_IS_HELD if is_held else _ON_A_LATE_LEG
    told = row.call
    for call in (call for call in calls if call.status not in UNMET):
        told = _owed(calls) + call.outstanding
        gain = (
            "a correction" if is_corrected else f"a position whose price is {'held' if is_held else 'late'}"
        )
        short = charge(call.outstanding, call.currency)
        yield kind, f"Is short of {short} (call {call.id}), which {gain} may have made good"
    if not row.provisional_call or row.provisional_call in (row.call, told):
        return
    least, lost = (charge(x, row.currency) for x in (row.provisional_call, row.provisional_variation))
    if not is_held:
        yield _ON_A_BALANCE, f"Must pay {least} if the collateral file’s lower balance is true"
    else:
        premise = "once the correction is posted" if is_corrected else "if what is held is true"
        premise += ", and if its collateral file is right" if "cash" in problem_kinds else ""
        yield kind, f"Must pay at least {least} {premise}: its variation would be {lost}"


def _owed(calls: Sequence[Row]) -> Decimal:
    return sum((call.outstanding for call in calls if call.status in UNMET), Decimal(0))
