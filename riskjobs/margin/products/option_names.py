"""Resolve the name that a file gives an option."""

import re
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from riskjobs.errors import some_of
from riskjobs.margin.problems import Fault
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.listings import ListedContracts, ListedOptions
from riskjobs.margin.products.option import OptionSeries
from riskjobs.market.readers.codes import contract_month, split_code

_NAME = re.compile(r"(.+) (\d{4}-\d\d(?:-\d\d)?) ([CP]) (-?\d+(?:\.\d+)?)")


def option_named(
    name: str, listed: ListedContracts, future_named: Callable[[str], ContractId | Fault]
) -> ContractId | Fault | None:
    """The option that has this code, or a name such as "CL 2020-04-16 C 25.5". None if it is no option's.

    The first part may be the contract or one of its maturities, and the expiry may be only a month.
    """
    if not (parts := _NAME.fullmatch(name)):
        return _coded(name, listed)
    first, when, right, strike = parts.groups()
    future = ContractId(first) if first in listed.products else future_named(first)
    if isinstance(future, Fault):
        return future
    options = listed.options_on(future.product)
    if options and len(when) < len("2020-04-16"):
        if len(days := _expiries_in(when, future.maturity, options)) != 1:
            choice = f"it may be {some_of(days)}" if days else f"no option on {first} expires then"
            return Fault("unknown", f'"{name}" gives only a month, and {choice}; give the day of its expiry')
        when = days[0]
    series = OptionSeries.parse(f"{when} {right} {Decimal(strike)}")
    contract = ContractId(future.product, str(series) if series else f"{when} {right} {strike}")
    if isinstance(option := listed.option(contract), Fault):
        return option
    if future.maturity not in (None, option.underlying):
        return Fault(
            "unknown", f"the options that expire on {when} are on {option.underlying}, not on {first}"
        )
    return contract


def _coded(code: str, listed: ListedContracts) -> ContractId | Fault | None:
    """Find an option by its exchange's code.

    A code alone must belong to one contract. It may also follow the contract's name.
    """
    found = [
        ContractId(product, series)
        for product in listed.products
        if (options := listed.options_on(product))
        and (series := options.codes.get(code.removeprefix(f"{product} ")))
    ]
    if len(found) > 1:
        return Fault(
            "unknown", f'"{code}" is an option of several contracts; write "{found[0].product} {code}"'
        )
    return next((fault if isinstance(fault := listed.option(each), Fault) else each for each in found), None)


def _expiries_in(month: str, maturity: str | None, options: ListedOptions) -> list[str]:
    """Return the expiries that a month may mean: the option's own month, or its future's."""
    return [
        str(day)
        for day, expiry in sorted(options.expiries.items())
        if maturity in (None, expiry.maturity)
        for code in [expiry.maturity or ""]
        if month in (f"{day:%Y-%m}", split_code(code) and str(contract_month(code, np.datetime64(day))))
    ]
