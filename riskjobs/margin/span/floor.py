"""The exchange's risk for books of our own contracts, which is a floor under their initial margins."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from riskjobs.margin.money import MILLIONTH, rounded, rounded_up
from riskjobs.margin.span.margins import span_margins
from riskjobs.market.readers.span.parameters import FUTURE, SpanParameters


class MatchedFile(NamedTuple):
    """One clearing house's file. `places` has the position among its contracts of each of ours that it has.

    `rates` convert into the house's currency. A file that is `late` stands in for the night's own.
    """

    parameters: SpanParameters
    places: Mapping[str, int]
    rates: Mapping[str, float]
    late: bool = False


class ExchangeRisk(NamedTuple):
    """A book's risk by SPAN. If there is a `fault`, the `amount` is only that of what could be computed."""

    amount: Decimal
    fault: str = ""


class SpanFloor(NamedTuple):
    """The night's files. They need not have the contracts of the settings that are `exempt`.

    `faults` say why one of our maturities has no place. `lateness` is said of what is not in a current file.
    """

    files: tuple[MatchedFile, ...]
    exempt: tuple[str, ...]
    faults: Mapping[str, str]
    lateness: str = ""

    def risks(
        self, books: Sequence[Mapping[str, Decimal]], contracts: Mapping[str, str], coin: Decimal
    ) -> list[ExchangeRisk | None]:
        """Each book's risk, or None if it holds nothing under SPAN. `contracts` are by what is held."""
        amounts, faults = np.zeros(len(books)), dict[int, str]()
        for file in self.files:
            risk, refusals = _file_risks(file, books)
            amounts, faults = amounts + risk, refusals | faults
        covered = {
            name: self._fault(name) for name, contract in contracts.items() if contract not in self.exempt
        }
        found: list[ExchangeRisk | None] = []
        for row, book in enumerate(books):
            causes = [covered[name] for name in book if name in covered]
            # The last bits of a float must not add a coin.
            amount = rounded_up(rounded(amounts[row], MILLIONTH), coin)
            found.append(
                ExchangeRisk(amount, next(filter(None, causes), faults.get(row, ""))) if causes else None
            )
        return found

    def _fault(self, name: str) -> str:
        if file := next((file for file in self.files if name in file.places), None):
            return self.lateness if file.late else ""
        lack = f"the SPAN file lacks {name}. Name its product with the contract's `span`, or set it false"
        return self.lateness or self.faults.get(name, lack)


def _file_risks(
    file: MatchedFile, books: Sequence[Mapping[str, Decimal]]
) -> tuple[np.ndarray, dict[int, str]]:
    contracts = file.parameters.contracts
    cells = [
        (float(quantity), row, file.places[name])
        for row, book in enumerate(books)
        for name, quantity in book.items()
        if name in file.places
    ]
    quantities, rows, columns = np.array(cells).reshape(-1, 3).T
    rows, columns = rows.astype(int), columns.astype(int)
    held = coo_array((quantities, (rows, columns)), shape=(len(books), len(contracts))).tocsr()
    figures, refusals = span_margins(file.parameters, held, file.rates)
    # A book of options that were all bought and paid for can lose no more than they are worth.
    paid_for = np.array([each.right != FUTURE and each.value > 0 for each in contracts], bool)
    open_ended = np.isin(np.arange(len(books)), rows[(quantities < 0) | ~paid_for[columns]])
    return np.where(open_ended, figures.risk, np.minimum(figures.risk, figures.option_value)), refusals
