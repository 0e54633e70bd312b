"""Alerts about the accounts."""

from collections.abc import Iterator

from riskjobs.report.alerts.kinds import AlertKind, Check, of_the_accounts
from riskjobs.report.data.results import Results
from riskjobs.report.formats import Dates, charge


@of_the_accounts(AlertKind("margin-call", "margin call", check=Check.ACCOUNTS, todo="Collect the money."))
def margin_call(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    for row in results.rows("accounts"):
        if row.call:
            call, equity, least = (charge(x, row.currency) for x in (row.call, row.equity, row.maintenance))
            yield row.account, f"Must pay {call}: equity of {equity} is under maintenance of {least}"


@of_the_accounts(
    AlertKind(
        "incomplete-account",
        "incomplete account",
        check=Check.ACCOUNTS,
        todo="Pay nothing out of it. Supply what is missing, and run the night again.",
    )
)
def incomplete_account(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    problems = _problems(results)
    for row in results.rows("accounts"):
        if not row.complete:
            first, *others = problems.get(row.account, ["The accounts’ files have a fault"])
            yield row.account, first + (f" (and {len(others)} more)" if others else "")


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


def _problems(results: Results) -> dict[str | None, list[str]]:
    """By account, with those of a whole file under None."""
    problems: dict[str | None, list[str]] = {}
    for fault in results.rows("account_problems"):
        place = f"{fault.file} line {fault.line}: " if fault.line else ""
        problems.setdefault(fault.account, []).append(place + fault.message)
    return problems
