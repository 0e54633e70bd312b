"""What one of each contract gains in each scenario, and from that what books lose."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from riskjobs.margin.accounts.account import Book

# Books are revalued a few at a time, so that memory does not grow with their number.
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Profits:
    """A matrix (line, scenario), kept as `blocks` of lines, so that adding or scaling lines copies nothing.

    A large house has most of a gigabyte of them. The first lines are multiplied by any `scales`.
    """

    blocks: tuple[np.ndarray, ...]
    scales: Sequence[float] = ()

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Profits":
        return cls((matrix,))

    @property
    def scenarios(self) -> int:
        return self.blocks[0].shape[1]

    def extended(self, block: np.ndarray) -> "Profits":
        """The same with further lines at the end."""
        return Profits((*self.blocks, block), self.scales)

    def first_block(self) -> "Profits":
        """The same without the lines that it was extended by."""
        return Profits(self.blocks[:1], self.scales)

    def scaled(self, scales: Sequence[float]) -> "Profits":
        """The same with each line multiplied by its scale."""
        return Profits(self.blocks, self._all_scales * scales)

    def rows(self, places: Sequence[int]) -> np.ndarray:
        """These lines as one matrix."""
        blocks = np.searchsorted(self._starts, places, "right") - 1
        found = np.array([self.blocks[n][at - self._starts[n]] for n, at in zip(blocks, places, strict=True)])
        return found * self._all_scales[places, None] if len(self.scales) else found

    def losses(self, held: csr_array) -> Iterator[tuple[slice, np.ndarray]]:
        """The losses (book, scenario) of what is `held` (book, line), a few books at a time."""
        sold = csr_array((-held.data * self._all_scales[held.indices], held.indices, held.indptr), held.shape)
        parts = [
            (part, block)
            for start, block in zip(self._starts, self.blocks, strict=False)
            if (part := sold[:, start : start + len(block)]).nnz
        ] or [(sold[:, :0], self.blocks[0][:0])]
        step = max(_CELLS_AT_ONCE // max(self.scenarios, 1), 1)
        for first in range(0, held.shape[0], step):
            books = slice(first, first + step)
            losses, *others = (part[books] @ block for part, block in parts)
            for more in others:
                losses += more
            yield books, losses

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.cumsum([0, *map(len, self.blocks)])

    @cached_property
    def _all_scales(self) -> np.ndarray:
        return np.append(self.scales, np.ones(self._starts[-1] - len(self.scales)))


def quantities(books: Sequence[Book], places: Mapping[str, int]) -> csr_array:
    """The books as a matrix (book, line), leaving out what has no place."""
    cells = [
        (float(quantity), row, places[name])
        for row, book in enumerate(books)
        for name, quantity in book.items()
        if name in places
    ]
    values, *where = np.array(cells).reshape(-1, 3).T
    return coo_array((values, np.array(where, int)), shape=(len(books), len(places))).tocsr()
