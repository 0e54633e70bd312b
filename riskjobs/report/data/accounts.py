"""The accounts' rows as the pages show them: faults by their cause, and positions that add up."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from riskjobs.margin.money import ZERO, apportioned, rounded, smallest_coin
from riskjobs.report.data.results import Results, Row

OF_THE_MARKET = ("price", "rate", "margin")
"""The kinds of problem that every holder of a contract has alike."""


def by_account(rows: Iterable[Row]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for row in rows:
        found.setdefault(row.account, []).append(row)
    return found


def causes(problems: Sequence[Row]) -> list[Row]:
    """One row for each cause, with the `accounts` that it touches."""
    found: dict[tuple, Row] = {}
    for row in problems:
        file, line = (None, None) if row.kind in OF_THE_MARKET else (row.file, row.line)
        first = Row(file=file, line=line, message=row.message, break_id=row.break_id, accounts={})
        cause = found.setdefault((file, line, row.message, row.break_id), first)
        if row.account is not None:
            cause.accounts[row.account] = None
    return list(found.values())


def positions_in_coins(results: Results) -> Iterator[Row]:
    """The positions, with their money rounded so that it adds up to that of their account."""
    held = by_account(results.rows("positions"))
    for account in results.rows("accounts"):
        rows, coin = held.get(account.account, []), smallest_coin(account.currency)
        variations, margins = (
            _in_coins([getattr(row, name) for row in rows], getattr(account, name), coin)
            for name in ("variation", "standalone")
        )
        for row, variation, standalone in zip(rows, variations, margins, strict=True):
            yield Row(**vars(row) | {"variation": variation, "standalone": standalone})


def _in_coins(amounts: Sequence[Decimal], total: Decimal, coin: Decimal) -> list[Decimal]:
    """Round amounts so that they add up to `total`, unless it includes more, such as a correction."""
    if abs(sum(amounts, ZERO) - total) <= coin:
        return apportioned(amounts, coin, total)
    return [rounded(amount, coin) for amount in amounts]
