"""Alerts about the accounts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from riskjobs.margin.products.listings import option_id
from riskjobs.report.alerts.kinds import AlertKind, Check, of_the_accounts
from riskjobs.report.data.accounts import OF_THE_MARKET
from riskjobs.report.data.results import Results, Row
from riskjobs.report.formats import Dates, amount, charge, counted

_BREAK = AlertKind(
    "break",
    "reconciliation break",
    check=Check.ACCOUNTS,
    todo="Fix the file, or decide on the Risk page or with `riskjobs break accept ID --reason ...` "
    "(or reject). Then run the night again.",
)
_DECIDE = "on the Risk page or with `riskjobs break accept ID --reason ...`"


def _break(noun: str, plural: str, todo: str) -> AlertKind:
    return replace(_BREAK, noun=noun, plural=plural, todo=f"{todo} Then run the night again.")


_NEVER_CAME = _break(
    "missing price or rate",
    "missing prices or rates",
    f"Add it to a price file, or accept that there is none, {_DECIDE}.",
)
_OPTION_PRICE = _break(
    "option price that is held or missing",
    "option prices that are held or missing",
    f"Correct the file of options, or accept the price as it is {_DECIDE}.",
)
_BREAKS = {
    "cash": _break(
        "balance that differs from the ledger",
        "balances that differ from the ledger",
        f"Add the missing movement to a cash file, or fix the balance. Or book the difference {_DECIDE}, "
        "or keep the ledger’s balance with reject.",
    ),
    "repeated": _break(
        "possible repeat of rows",
        "possible repeats of rows",
        f"Find out whether the rows are new, a copy or a correction, and say so {_DECIDE} (or reject, or "
        "replace).",
    ),
    "missing_file": _break(
        "missing file of trades",
        "missing files of trades",
        f"Have the file sent, or accept that there were no trades, {_DECIDE}.",
    ),
    "terms": _break(
        "change of a contract’s instrument",
        "changes of a contract’s instrument",
        f"Put the setting back, or say whether the difference in price is to be paid, {_DECIDE} (or reject).",
    ),
    "exercise": _break(
        "exercise that is not confirmed",
        "exercises that are not confirmed",
        f"Add it to a file of exercises, or confirm it {_DECIDE}. Reject it if the options lapsed.",
    ),
    "price": _NEVER_CAME,
    "rate": _NEVER_CAME,
}
_TOLD_APART = ("unbalanced", "withdrawal", "settled")


@of_the_accounts(
    AlertKind(
        "withdrawal",
        "withdrawal beyond the excess",
        "withdrawals beyond the excess",
        todo="Find out who allowed it, and whether the money must come back. If the row is wrong, fix it.",
    )
)
def withdrawal(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    return _of_kind(results, "withdrawal")


@of_the_accounts(_BREAK)
def reconciliation_break(results: Results, dates: Dates) -> Iterator[tuple[str, str, AlertKind]]:
    for problem in results.rows("account_problems"):
        if problem.break_id:
            text = f"{_placed(problem)} (break {problem.break_id})"
            kind = _BREAKS.get(problem.kind, _BREAK)
            is_held = kind is _NEVER_CAME and option_id(problem.contract or "")
            yield problem.account or "Accounts", text, _OPTION_PRICE if is_held else kind


@of_the_accounts(
    AlertKind(
        "late-correction",
        "correction to a settled night",
        "corrections to a settled night",
        check=Check.ACCOUNTS,
        todo="Tell the account, and pay nothing out of it. Make no entry by hand: the next night books it.",
    )
)
def late_correction(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    return _of_kind(results, "settled")


@of_the_accounts(
    AlertKind(
        "span-file",
        "SPAN file problem",
        check=Check.ACCOUNTS,
        todo="Get the night’s file, remove any that is damaged, and run the night again.",
    )
)
def span_file(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    return (("Accounts", text) for account, text in _of_kind(results, "span") if account is None)


@of_the_accounts(
    AlertKind(
        "incomplete-account",
        "incomplete account",
        check=Check.ACCOUNTS,
        todo="Pay nothing out of it. Supply what is missing, and run the night again.",
    )
)
def incomplete_account(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    problems = {account: texts for account, texts in _problems(results).items() if account is not None}
    holders = Counter(text for texts in problems.values() for text in set(texts))
    for account, texts in problems.items():
        yield from ((account, text) for text in texts if holders[text] > 1)
        if specific := [text for text in texts if holders[text] == 1]:
            yield account, specific[0] + (f" (and {len(specific) - 1} more)" if specific[1:] else "")


@of_the_accounts(
    AlertKind(
        "account-file",
        "fault in the accounts’ files",
        "faults in the accounts’ files",
        check=Check.ACCOUNTS,
        todo="Fix the file, and run the night again.",
    )
)
def account_file(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    for text in _problems(results).get(None, ()):
        yield "Accounts", text


@of_the_accounts(
    AlertKind(
        "position-limit",
        "position over its limit",
        "positions over their limits",
        check=Check.LIMITS,
        todo="Have the account reduce the position, or change its limit.",
    )
)
def position_limit(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    for row in results.rows("limit_breaches"):
        held, limit = (amount(x) for x in (row.quantity, row.position_limit))
        yield row.account, f"Holds {held} of {row.contract}, against a limit of {limit}"


@of_the_accounts(
    AlertKind(
        "missed-night",
        "missed night",
        todo="Find why that night did not run. Its money needs no entry by hand.",
        needs_action=False,
    )
)
def missed_night(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    for row in results.rows("missed_nights"):
        yield "Accounts", f"No night was run for {dates.short(row.day)}, so that day is settled tonight"


@of_the_accounts(
    AlertKind(
        "ledger-correction",
        "corrected account",
        todo="Check the correction against its cause, and tell the account.",
        needs_action=False,
    )
)
def ledger_correction(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    for row in results.rows("account_corrections"):
        posted = charge(row.amount, results.rows("accounts")[0].currency, exact=False)
        days = " to ".join(dict.fromkeys(dates.short(day) for day in (row.first_day, row.last_day)))
        yield row.account, f"Its variation includes {posted} for {days} ({row.causes})"


@of_the_accounts(
    AlertKind(
        "assumed-trades",
        "assumption about trades",
        "assumptions about trades",
        todo="Supply the trades, so that each is settled at its own price.",
        needs_action=False,
    )
)
def assumed_trades(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    if assumed := results.rows("assumed_trades"):
        changes = counted(len(assumed), "change of position", "changes of position")
        price, accounts = "day’s" if results.keeps_cash else "previous", results.rows("accounts")
        text = f"With no trades to go by, {changes} assumed to be traded at the {price} settlement"
        if kept := sum(account.kept_back for account in accounts):
            text += (
                f". {charge(kept, accounts[0].currency)} that may have been lost is kept back from the excess"
            )
        yield "Accounts", text


def _of_kind(results: Results, kind: str) -> Iterator[tuple[str, str]]:
    return ((row.account, row.message) for row in results.rows("account_problems") if row.kind == kind)


def _problems(results: Results) -> dict[str | None, list[str]]:
    """Those that no other alert tells of, by account; those of a whole file are under None."""
    problems: dict[str | None, list[str]] = {}
    held = {row.reason for row in results.rows("subjects") if row.state == "held"}  # each has its own alert
    for problem in results.rows("account_problems"):
        told = problem.kind in _TOLD_APART or (problem.kind, problem.account) == ("span", None)
        if not problem.break_id and not told:
            text = _placed(problem)
            if problem.cause in held:
                text = f"{problem.message.removesuffix(f': {problem.cause}')}, since its price is held"
            problems.setdefault(problem.account, []).append(text)
    return problems


def _placed(problem: Row) -> str:
    """Return the problem's message with its file and line, unless the fault lies in a price or a rate."""
    is_placed = problem.line and problem.kind not in OF_THE_MARKET
    return f"{problem.file} line {problem.line}: {problem.message}" if is_placed else problem.message
