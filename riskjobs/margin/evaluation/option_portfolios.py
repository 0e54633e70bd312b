"""The standard portfolios of options, chosen afresh each night from the series that settled."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from riskjobs.margin.accounts.account import Book
from riskjobs.margin.evaluation.standard_portfolios import Held
from riskjobs.margin.money import significant
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.option import OptionSeries
from riskjobs.margin.volatility.chains import Chain
from riskjobs.margin.volatility.smiles import DAYS_IN_YEAR

_LEAST_DAYS, _FAR_DELTA, _WING_DELTA = 10, 0.1, 0.25


def of_options(product: str, chains: Sequence[Chain]) -> dict[Held, Book]:
    """Return the standard portfolios in the nearest expiry that has ten days left.

    The `chains` are in the order of their expiries. The straddle is at the strike nearest the future, and is
    hedged by its delta. A far option has a delta of 0.1. The vertical is short the straddle's put and long
    one with a delta of 0.25. The calendar is long a call at the money in the next expiry, and short it in
    this one.
    """
    usable = [chain for chain in chains if chain.years * DAYS_IN_YEAR >= _LEAST_DAYS and chain.settlements]
    if not usable:
        return {}
    chain = usable[0]
    series = list(filter(None, map(OptionSeries.parse, chain.settlements)))
    deltas = dict(zip(series, chain.greeks(series)[:, 0], strict=True))
    paired = [option for option in series if option.right == "C" and option._replace(right="P") in deltas]

    def at_the_money(options: Iterable[OptionSeries]) -> OptionSeries | None:
        return min(options, key=lambda option: abs(float(option.strike) - chain.future), default=None)

    def with_delta(right: str, delta: float) -> OptionSeries:
        return min(
            (option for option in series if option.right == right),
            key=lambda option: abs(abs(deltas[option]) - delta),
        )

    if not (call := at_the_money(paired)):
        return {}
    put, wing = call._replace(right="P"), with_delta("P", _WING_DELTA)
    hedge = significant(deltas[call] + deltas[put], 4)
    books: dict[Held, dict[object, Decimal | int]] = {
        ("straddle", "short"): {call: -1, put: -1},
        ("hedged straddle", "short"): {call: -1, put: -1, chain.underlying.maturity: hedge},
        ("far put", "short"): {with_delta("P", _FAR_DELTA): -1},
        ("far call", "short"): {with_delta("C", _FAR_DELTA): -1},
    }
    if wing != put:
        books["vertical", "short"] = {put: -1, wing: 1}
    for later in usable[1:2]:
        both = (option for option in paired if str(option._replace(expiry=later.expiry)) in later.settlements)
        if near := at_the_money(both):
            books["calendar", "long"] = {near._replace(expiry=later.expiry): 1, near: -1}
    return {
        held: {ContractId(product, str(leg)): Decimal(lots) for leg, lots in legs.items() if lots}
        for held, legs in books.items()
    }
