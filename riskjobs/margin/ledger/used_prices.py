"""The prices and terms at which earlier nights settled."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from riskjobs.margin.ledger.settlement import Settlement
from riskjobs.margin.products.identity import ContractId

Key = tuple[date, ContractId]


class UsedPrices:
    """Earlier settlements by day and contract. A later one replaces an earlier one of its day.

    A store that holds years of them gives a subclass, which reads only those that are asked for.
    """

    def __init__(self, settlements: Iterable[Settlement] = ()) -> None:
        self._given: dict[ContractId, dict[date, Settlement]] = defaultdict(dict)
        for each in settlements:
            self._given[each.contract][each.day] = each

    def get(self, day: date, contract: ContractId) -> Settlement | None:
        return self._given[contract].get(day)

    def days(self, contract: ContractId, since: date) -> Sequence[date]:
        """The days on which the contract was settled, in order. Those before `since` may be left out."""
        return sorted(self._given[contract])

    def to_check(self) -> Sequence[Key]:
        """The settlements that might now be made otherwise, oldest first."""
        return sorted((day, contract) for contract, days in self._given.items() for day in days)
