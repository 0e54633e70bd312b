"""What a night stored, as the queries of `sql/queries/report` return it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa

from riskjobs.settings.root import Settings

Row = SimpleNamespace
"""One row of a query, with None for NULL. The query's columns are its attributes."""

SIDES = ("long", "short", "both")

Columns = dict[str, np.ndarray]


def moves_in(tracks: Mapping[str, Columns]) -> np.ndarray:
    """Return the price's moves, from the losses of any side. Those of `both` have lost their sign."""
    side = next(side for side in SIDES if side in tracks)
    return tracks[side]["loss"] * (-1 if side == "long" else 1)


@dataclass(frozen=True)
class Results:
    """The tables of one night's results.

    `settings` are those that the night ran with, and `earlier_settings` those of the night before. `windows`
    holds each subject's latest returns. With a `chunk`, there is only what the pages of those subjects show,
    beside the list of all subjects. A large night has only the last days of each history, and `read_chunk`
    gives some subjects' in full.
    """

    night: date
    settings: Settings
    tables: Mapping[str, pd.DataFrame]
    windows: Mapping[str, np.ndarray]
    earlier_settings: Settings | None = None
    chunk: frozenset[str] | None = None
    read_chunk: Callable[[Collection[str]], "Results"] | None = None
    _rows: dict[str, list[Row]] = field(default_factory=dict)
    _grouped: dict[str, dict[str, list[Row]]] = field(default_factory=dict)
    _histories: dict[str, dict[str, dict[str, Columns]]] = field(default_factory=dict)

    @property
    def level(self) -> float:
        return self.settings.risk.headline[0]

    @property
    def horizon(self) -> int:
        return self.settings.risk.headline[1]

    @property
    def run(self) -> Row:
        return self.rows("runs")[0]

    @property
    def keeps_cash(self) -> bool:
        """Whether the ledger had cash, calls and postings on this night. Older releases kept none."""
        return bool(self.rows("cash_days"))

    @property
    def subjects(self) -> list[Row]:
        """The instruments and portfolios whose rows have been read."""
        return [row for row in self.rows("subjects") if self.chunk is None or row.instrument in self.chunk]

    @cached_property
    def contracts(self) -> dict[str, list[str]]:
        """The names of the contracts in the settings, by instrument."""
        found = defaultdict(list)
        for name, contract in self.settings.contracts.items():
            found[contract.instrument or name].append(name)
        return found

    @cached_property
    def exchange_rates(self) -> dict[str, float]:
        """The exchange rate into the house's currency, by contract.

        A maturity's name is its contract's, a space and its code.
        """
        found = {row.contract: row.exchange_rate for row in self.rows("exchange_rates")}
        return {name.rpartition(" ")[0]: rate for name, rate in found.items() if " " in name} | found

    def rows(self, query: str) -> list[Row]:
        if query not in self._rows:
            table = pa.Table.from_pandas(self.tables[query], preserve_index=False, nthreads=1)
            self._rows[query] = [Row(**cells) for cells in table.to_pylist()]
        return self._rows[query]

    def rows_of(self, query: str, instrument: str) -> list[Row]:
        if query not in self._grouped:
            self._grouped[query] = defaultdict(list)
            for row in self.rows(query):
                self._grouped[query][row.instrument].append(row)
        return self._grouped[query].get(instrument, [])

    def tracks_of(self, instrument: str) -> dict[str, Columns]:
        """The published VaR and its outcomes by side, leaving out any that only a margin policy asked for."""
        tracks = self.history_of("track", instrument, "side")
        return {side: tracks[side] for side in SIDES if side in tracks and side in self.settings.risk.sides}

    def history_of(self, query: str, instrument: str, by: str) -> dict[str, Columns]:
        """A long table's rows for one instrument as arrays, split by the values of a column."""
        if query not in self._histories:
            table, self._histories[query] = self.tables[query], defaultdict(dict)
            columns = {
                str(name): values.to_numpy()
                for name, values in table.drop(columns=["instrument", by]).items()
            }
            groups = table.groupby(["instrument", by]).indices.items()
            for (name, key), at in sorted(groups, key=lambda group: group[1][0]):
                self._histories[query][name][key] = {column: values[at] for column, values in columns.items()}
        return self._histories[query].get(instrument, {})
