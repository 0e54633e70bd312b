"""What a night stored, as the queries of `sql/queries/report` return it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa

from riskjobs.settings.risk import Risk
from riskjobs.settings.root import Settings

Row = SimpleNamespace
"""One row of a query, with None for NULL. The query's columns are its attributes."""

SIDES = ("long", "short", "both")

Columns = dict[str, np.ndarray]

_CUSTOMARY_LEVEL = 0.99


def headline_case(risk: Risk) -> tuple[float, int]:
    """The level and horizon of the first screen."""
    return _CUSTOMARY_LEVEL if _CUSTOMARY_LEVEL in risk.levels else max(risk.levels), min(risk.horizons)


def moves_in(tracks: Mapping[str, Columns]) -> np.ndarray:
    """The price's moves, from the losses of any side. Those of `both` have lost their sign."""
    side = next(side for side in SIDES if side in tracks)
    return tracks[side]["loss"] * (-1 if side == "long" else 1)


@dataclass(frozen=True)
class Results:
    """`settings` are those that the night ran with, and `earlier_settings` those of the night before.

    `windows` holds each subject's latest returns.
    """

    night: date
    settings: Settings
    tables: Mapping[str, pd.DataFrame]
    windows: Mapping[str, np.ndarray]
    earlier_settings: Settings | None = None
    _rows: dict[str, list[Row]] = field(default_factory=dict)
    _grouped: dict[str, dict[str, list[Row]]] = field(default_factory=dict)
    _positions: dict[str, dict] = field(default_factory=dict)

    @property
    def level(self) -> float:
        return headline_case(self.settings.risk)[0]

    @property
    def horizon(self) -> int:
        return headline_case(self.settings.risk)[1]

    @property
    def run(self) -> Row:
        return self.rows("runs")[0]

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
        table = self.tables[query]
        if query not in self._positions:
            self._positions[query] = table.groupby("instrument").indices
        own = table.take(self._positions[query].get(instrument, []))
        columns = {str(name): values.to_numpy() for name, values in own.items() if name != "instrument"}
        return {
            key: {name: values[columns[by] == key] for name, values in columns.items()}
            for key in dict.fromkeys(columns[by])
        }
