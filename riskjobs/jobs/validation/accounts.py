"""Margin standard portfolios on past nights, as a house with just their contracts would have.

Each night's margin comes from the same functions as an account's, on the prices up to that night.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.night.snapshot import Snapshot, Task
from riskjobs.jobs.subjects import Market
from riskjobs.jobs.validation.past_contract import PastContract
from riskjobs.jobs.validation.past_house import PastHouse, past_contracts
from riskjobs.jobs.validation.past_options import PastOptions
from riskjobs.margin.accounts.account import Account, Book
from riskjobs.margin.accounts.requirement import required
from riskjobs.margin.evaluation.accounts import worst_loss
from riskjobs.margin.evaluation.option_portfolios import of_options
from riskjobs.margin.evaluation.standard_portfolios import (
    Held,
    along_the_curve,
    coverages,
    hedge_pairs,
    hedged,
)
from riskjobs.margin.money import exactly
from riskjobs.margin.products.listings import option_id
from riskjobs.margin.products.option import OptionSeries
from riskjobs.margin.valuation.currencies import fixed_parts
from riskjobs.settings.root import Settings
from riskjobs.store.rows import Rows


def contract_groups(settings: Settings, market: Market) -> Iterator[tuple[str, ...]]:
    """Each instrument's first contract alone, and the pairs in one currency that hedge each other."""
    changes: dict[str, dict[str, pd.Series]] = defaultdict(dict)
    for terms in settings.catalogue.terms if settings.accounts else ():
        if terms.contract and terms.main and terms.instrument in market:
            changes[terms.unit][terms.name] = market[terms.instrument]["change"]
            yield (terms.name,)
    for group_changes in changes.values():
        yield from hedge_pairs(pd.DataFrame(group_changes))


def validate_portfolios(snapshot: Snapshot, task: Task) -> Rows:
    """Backtest the standard portfolios, in the house's currency if a rate converts theirs."""
    plan, settings, options = snapshot.plan, snapshot.settings, snapshot.settings.accounts
    assert options
    first = settings.catalogue.by_name[task.contracts[0]]
    if first.unit not in fixed_parts(options.currency, options.rates):
        options = options.model_copy(update={"currency": first.unit, "rates": {}})
    contracts = past_contracts(snapshot, task.contracts, options)
    house = PastHouse.of(snapshot, contracts, options)
    past = house.options.get(first.name) if len(contracts) == 1 else None
    with exactly():
        books = dict(_books(contracts, past, plan.restate_from or date.min))
        losses = _table(
            {night: _losses(contracts, past, night, night_books) for night, night_books in books.items()}
        )
        if (losses := losses.dropna(how="all")).empty:
            raise InputError("no night with a margin has been followed by a whole liquidation period")
        every = plan.every or 1
        margins = _table({night: _margins(house, night, books[night]) for night in losses.index[::every]})
    rows = [
        {"portfolio": portfolio, "side": side, "currency": options.currency} | found._asdict()
        for (portfolio, side), found in coverages(losses, margins, every, first.policy.level)
    ]
    whose = " / ".join(task.contracts)
    return Rows.at("account_validations", pd.DataFrame(rows), night=plan.as_of, contracts=whose)


def _books(
    contracts: Sequence[PastContract], past: PastOptions | None, start: date
) -> Iterator[tuple[date, dict[Held, Book]]]:
    """Yield the standard portfolios of each night that has margins and rates, from the day at risk
    `start`.
    """
    first, last = contracts[0], contracts[-1]
    correlation = first.known["change"].corr(last.known["change"])
    for night, side_margins in first.margins.items():
        is_margined = all(night in each.margins and night in each.holdable for each in contracts)
        if side_margins[0].day.date < start or not is_margined or not first.rate_on(night).value:
            continue
        if first is last:
            yield (
                night,
                along_the_curve(first.holdable[night])
                | of_options(first.terms.name, past.chains(night) if past else ()),
            )
        else:
            margins = [contract.margins[night][0].initial for contract in contracts]
            yield night, hedged([contract.hedging_leg(night) for contract in contracts], margins, correlation)


def _losses(
    contracts: Sequence[PastContract], past: PastOptions | None, night: date, books: dict[Held, Book]
) -> dict[Held, float]:
    names = {name for book in books.values() for name in book}
    gains = {
        name: contract.gains(name, night)
        for contract in contracts
        for name in names
        if name in contract.series
    }
    for contract in filter(None, map(option_id, names)):
        if past and (option := OptionSeries.parse(contract.maturity)):
            gains[contract] = past.gains(option, night)
    return {held: worst_loss(book, gains) for held, book in books.items()}


def _margins(house: PastHouse, night: date, books: dict[Held, Book]) -> dict[Held, float]:
    rates = house.rates(night, {name for book in books.values() for name in book})
    found = required({str(held): Account(dict(book)) for held, book in books.items()}, rates)
    return {held: float(found[str(held)].initial) for held in books}


def _table(by_night: dict[date, dict[Held, float]]) -> pd.DataFrame:
    return pd.DataFrame(list(by_night.values()), list(by_night), dtype=float)
