"""What each account has deposited, in the house's currency."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from riskjobs.margin.accounts.holdings import House
from riskjobs.margin.ledger.files import FileRow
from riskjobs.margin.ledger.problems import Fault, Problem
from riskjobs.margin.ledger.rates import Rate, rate_of
from riskjobs.margin.money import LARGEST, ZERO

Deposit = tuple[date, FileRow]


def enter_collateral(
    house: House, deposits: Sequence[Deposit], rates: Mapping[str, Rate], haircuts: Mapping[str, Decimal]
) -> dict[str, date]:
    """Of two rows for one currency the later counts, or else the smaller. Return each account's date."""
    counted: dict[tuple[str, str], Deposit] = {}
    for day, row in sorted(deposits, key=lambda deposit: deposit[0], reverse=True):
        if row.fault or row.account is None:
            house.flag([_problem(row, Fault("unreadable", row.fault))])
            continue
        first_day, first = counted.setdefault((row.account, row.item), (day, row))
        if first is not row and first_day == day:
            where = f"line {first.line}" if first.file == row.file else f"{first.file} line {first.line}"
            cause = f"{row.item} is also on {where}; keep one row, with the net amount"
            house.flag([_problem(row, Fault("duplicate", cause))])
            counted[row.account, row.item] = day, min(first, row, key=lambda own: own.amount)
    dates: dict[str, date] = {}
    for (name, currency), (day, row) in counted.items():
        account, rate = house.accounts[name], rate_of(currency, rates)
        worth = row.amount * (rate.value or ZERO)
        if abs(worth) >= LARGEST:
            house.flag([_problem(row, Fault("unreadable", "the amount is too large to be real"))])
            continue
        if worth > 0:  # a debt is owed in full
            worth -= worth * haircuts.get(currency, ZERO)
        account.collateral += worth
        account.deposits[currency] = worth
        dates[name] = max(day, dates.get(name, day))
        if rate.fault and row.amount:
            house.flag([_problem(row, Fault("rate", rate.fault))])
        if day < house.day:
            cause = (
                f"its latest {currency} collateral is of {day}, not {house.day}; "
                "give it a row, with 0 if it has none, or remove a file that is no longer sent"
            )
            house.flag([_problem(row, Fault("out_of_date", cause))])
    return dates


def check_collateral(house: House, dates: Mapping[str, date], faults: Sequence[Problem]) -> None:
    """An account with no row has no collateral, provided that every file could be read."""
    house.flag(faults)
    if faults:
        cause = "no collateral found for this account, and not everything could be read"
        lacking = [name for name in house.accounts if name not in dates]
        house.flag(faults[0]._replace(account=name, message=cause) for name in lacking)


def add_unbooked(
    house: House, dates: Mapping[str, date], published: Iterable[tuple[date, str, Decimal]]
) -> None:
    """A day's collateral comes before that day's variation margin, which only a later day's includes."""
    for night, name, variation in published:
        if name in house.accounts and night >= dates.get(name, house.day):
            house.accounts[name].collateral += variation


def _problem(row: FileRow, fault: Fault) -> Problem:
    return Problem(row.account, row.file, row.line, *fault)
