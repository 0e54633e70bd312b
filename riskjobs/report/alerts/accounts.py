"""Alerts about the accounts."""

from collections.abc import Iterator

from riskjobs.report.alerts.kinds import AlertKind, Check, of_the_accounts
from riskjobs.report.data.results import Results, Row
from riskjobs.report.formats import Dates, amount, charge, counted


@of_the_accounts(AlertKind("margin-call", "margin call", check=Check.ACCOUNTS, todo="Collect the money."))
def margin_call(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    for row in results.rows("accounts"):
        if row.call:
            call, equity, least = (charge(x, row.currency) for x in (row.call, row.equity, row.maintenance))
            # A hedger with one leg held is settled on the other alone.
            unless = ". It would owe nothing if what is held is true" if row.provisional_call == 0 else ""
            yield row.account, f"Must pay {call}: equity of {equity} is under maintenance of {least}{unless}"


@of_the_accounts(
    AlertKind(
        "provisional-call",
        "provisional call",
        check=Check.ACCOUNTS,
        todo="Decide on the price or the trade now, and warn the account.",
    )
)
def provisional_call(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    for row in results.rows("accounts"):
        if row.provisional_call and row.provisional_call != row.call:
            call, lost = (charge(x, row.currency) for x in (row.provisional_call, row.provisional_variation))
            yield (
                row.account,
                f"Must pay at least {call} if what is held is true: its variation would be {lost}",
            )


@of_the_accounts(
    AlertKind(
        "break",
        "reconciliation break",
        check=Check.ACCOUNTS,
        todo="Mend the file, or decide on the Risk page or with `riskjobs break accept ID --reason ...` "
        "(or reject). Then run the night again.",
    )
)
def reconciliation_break(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    for problem in results.rows("account_problems"):
        if problem.break_id:
            yield problem.account or "Accounts", f"{_placed(problem)} (break {problem.break_id})"


@of_the_accounts(
    AlertKind(
        "incomplete-account",
        "incomplete account",
        check=Check.ACCOUNTS,
        todo="Pay nothing out of it. Supply what is missing, and run the night again.",
    )
)
def incomplete_account(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    for account, (first, *others) in _problems(results).items():
        if account is not None:
            yield account, first + (f" (and {len(others)} more)" if others else "")


@of_the_accounts(
    AlertKind(
        "account-file",
        "fault in the accounts’ files",
        "faults in the accounts’ files",
        check=Check.ACCOUNTS,
        todo="Mend the file, and run the night again.",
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
        booked = charge(row.amount, results.rows("accounts")[0].currency)
        days = " to ".join(dict.fromkeys(dates.short(day) for day in (row.first_day, row.last_day)))
        yield row.account, f"Its variation includes {booked} for {days} ({row.causes})"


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
    for row in results.rows("assumed_trades")[:1]:
        changes = counted(row.total, "change of position", "changes of position")
        yield (
            "Accounts",
            f"With no trades to go by, {changes} assumed to be traded at the previous settlement",
        )


def _problems(results: Results) -> dict[str | None, list[str]]:
    """Those that no other alert tells of, by account; those of a whole file are under None."""
    problems: dict[str | None, list[str]] = {}
    for problem in results.rows("account_problems"):
        if not problem.break_id and problem.kind != "unbalanced":
            problems.setdefault(problem.account, []).append(_placed(problem))
    return problems


def _placed(problem: Row) -> str:
    return f"{problem.file} line {problem.line}: {problem.message}" if problem.line else problem.message
