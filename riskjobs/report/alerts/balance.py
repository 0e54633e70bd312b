"""The alert about a book that should balance, and does not."""

from collections.abc import Iterator

from riskjobs.report.alerts.kinds import AlertKind, Check, of_the_accounts
from riskjobs.report.data.results import Results
from riskjobs.report.formats import Dates


@of_the_accounts(
    AlertKind(
        "unbalanced-book",
        "unbalanced book",
        check=Check.ACCOUNTS,
        todo="Find the missing position or the mismatched trade before any money is paid out.",
    )
)
def unbalanced_book(results: Results, dates: Dates) -> Iterator[tuple[str, str]]:
    for problem in results.rows("account_problems"):
        if problem.kind == "unbalanced":
            yield "Accounts", problem.message
