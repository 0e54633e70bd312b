"""A night's money as postings for the back office. They are only ever added to."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.ledger.entries import CashEntry, Variation
from riskjobs.margin.ledger.events.registry import OPENING
from riskjobs.margin.problems import break_id

VARIATION = "variation margin"


class Posting(NamedTuple):
    """A credit of an `asset` to the `account`, which is debited to the house for its `kind`."""

    id: str
    day: date
    account: str
    asset: str
    kind: str
    reference: str
    amount: Decimal


def brought_forward(variation: Mapping[str, Sequence[Variation]], night: date) -> list[CashEntry]:
    """The variation margin between the opening balances and the first `night` that has postings."""
    earlier = (part for parts in variation.values() for part in parts if part.night < night)
    return [
        CashEntry(part.night, part.account, part.currency, OPENING, VARIATION, part.amount)
        for part in earlier
    ]


def postings(
    night: date,
    currency: str,
    variation: Mapping[str, Decimal],
    cash: Iterable[CashEntry],
    made: Sequence[Posting],
) -> list[Posting]:
    """Return the postings that the night's earlier runs have `made`, and one more for each difference."""
    wanted = [
        *cash,
        *(CashEntry(night, name, currency, VARIATION, "", paid) for name, paid in variation.items()),
    ]
    differences: dict[tuple[date, str, str, str, str], Decimal] = defaultdict(Decimal)
    for entry in wanted:
        differences[entry[:5]] += entry.amount
    for posting in made:
        differences[posting[1:6]] -= posting.amount
    versions = Counter(posting[1:6] for posting in made)
    return [
        *made,
        *(
            Posting(f"{night:%Y%m%d}-{break_id(*key)}-{versions[key] + 1}", *key, amount)
            for key, amount in sorted(differences.items())
            if amount
        ),
    ]
