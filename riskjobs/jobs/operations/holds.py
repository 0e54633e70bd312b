"""The prices that wait for a decision, each with what a person needs to make it."""

from dataclasses import dataclass
from datetime import date

from riskjobs.store.access import Reader


@dataclass(frozen=True)
class DatedPrice:
    """A price, with its day and the source that gave it."""

    day: date
    price: float
    source: str


@dataclass(frozen=True)
class Hold:
    """A held price, with the prices before and after it.

    `contract` is empty for a plain series. A maturity is held `alone` unless the series follows it.
    """

    instrument: str
    contract: str
    alone: bool
    kind: str
    reason: str
    before: tuple[DatedPrice, ...]
    held: DatedPrice
    after: tuple[DatedPrice, ...]


def open_holds(store: Reader, most: int | None = None, instrument: str | None = None) -> list[Hold]:
    holds = []
    for row in store.read("operations/open_holds", instrument=instrument, most=most).itertuples():
        day = row.date.date()
        around = store.read(
            "operations/price_evidence", instrument=row.instrument, contract=row.contract, day=day
        )
        quotes = [DatedPrice(each.date.date(), each.price, each.source) for each in around.itertuples()]
        held = DatedPrice(day, row.price, next((quote.source for quote in quotes if quote.day == day), ""))
        before, after = tuple(q for q in quotes if q.day < day), tuple(q for q in quotes if q.day > day)
        holds.append(Hold(row.instrument, row.contract, row.alone, row.kind, row.reason, before, held, after))
    return holds
