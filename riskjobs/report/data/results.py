"""What a night stored, as the queries of `sql/queries/report` return it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
    beside the list of all subjects. A large night has only the last days of each history, and `read_tracks`
    gives some subjects' track records in full.
    """

    night: date
    settings: Settings
    tables: Mapping[str, pa.Table]
    windows: Mapping[str, np.ndarray]
    earlier_settings: Settings | None = None
    chunk: frozenset[str] | None = None
    read_tracks: Callable[[Collection[str]], "Results"] | None = None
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
            table = self.tables[query]
            names, columns = table.column_names, map(_cells, table.columns if len(table) else ())
            self._rows[query] = [
                Row(**dict(zip(names, row, strict=True))) for row in zip(*columns, strict=True)
            ]
        return self._rows[query]

    def rows_of(self, query: str, instrument: str) -> list[Row]:
        if query not in self._grouped:
            self._grouped[query] = defaultdict(list)
            for row in self.rows(query):
                self._grouped[query][row.instrument].append(row)
        return self._grouped[query].get(instrument, [])

    def with_whole_tracks(self, names: Collection[str]) -> "Results":
        return self.read_tracks(names) if self.read_tracks and names else self

    def tracks_of(self, instrument: str) -> dict[str, Columns]:
        """The published VaR and its outcomes by side, leaving out any that only a margin policy asked for."""
        tracks = self.history_of("track", instrument, "side")
        return {side: tracks[side] for side in SIDES if side in tracks and side in self.settings.risk.sides}

    def history_of(self, query: str, instrument: str, by: str) -> dict[str, Columns]:
        """A long table's rows for one instrument as arrays, split by a column by which it is sorted."""
        if query not in self._histories:
            self._histories[query] = _runs(self.tables[query], by)
        return self._histories[query].get(instrument, {})

    def of_chunk(self, names: Collection[str], tables: Mapping[str, pa.Table]) -> "Results":
        """These results for some subjects, with `tables` in place of any of the same names."""
        kept = {name: rows for name, rows in self._rows.items() if name not in tables}
        return Results(
            self.night, self.settings, {**self.tables, **tables}, {}, chunk=frozenset(names), _rows=kept
        )


def _cells(column: pa.ChunkedArray) -> list[Any]:
    """A column's values, with dates as datetimes, and None for NULL and NaN."""
    if pa.types.is_floating(column.type):
        values = column.to_numpy()
        return np.where(np.isnan(values), np.array(None), values).tolist()
    if pa.types.is_date(column.type):
        return column.to_numpy().astype("datetime64[us]").tolist()
    return column.to_pylist()


def _runs(table: pa.Table, by: str) -> dict[str, dict[str, Columns]]:
    found: dict[str, dict[str, Columns]] = defaultdict(dict)
    if not len(table):
        return found
    names, keys = table["instrument"], table[by]
    columns = {name: table[name].to_numpy() for name in table.column_names if name not in ("instrument", by)}
    changes = pc.or_(pc.not_equal(names[1:], names[:-1]), pc.not_equal(keys[1:], keys[:-1]))
    starts = [0, *(np.flatnonzero(changes.to_numpy()) + 1).tolist()]
    runs = names.take(starts).to_pylist(), keys.take(starts).to_pylist(), starts, [*starts[1:], None]
    for name, key, start, end in zip(*runs, strict=True):
        found[name][key] = {column: values[start:end] for column, values in columns.items()}
    return found
