"""What a backtest reads, and what each test answers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False)
class Record:
    """One model's track record on one side and at one level, oldest first.

    Figures are in percent and positive for a loss. A NaN `var` is a day with no forecast, and a NaN `loss`
    a day whose outcome is not known yet. `pit` is the forecast CDF of the loss at the realised loss, so it
    is near 1 on a breach. Over a horizon of several days, consecutive rows are taken to overlap.
    """

    loss: Floats
    var: Floats
    level: float
    horizon: int = 1
    es: Floats | None = None
    pit: Floats | None = None

    @cached_property
    def p(self) -> float:
        """The chance of a breach that the model claims."""
        return round(1 - self.level, 12)

    @cached_property
    def hits(self) -> NDArray[np.bool_]:
        return self.loss > self.var

    @property
    def missing(self) -> int:
        """Days that have an outcome and had no forecast."""
        return int(np.sum(np.isfinite(self.loss) & ~np.isfinite(self.var)))

    def select(self, days: slice | NDArray[np.bool_]) -> "Record":
        es, pit = (None if column is None else column[days] for column in (self.es, self.pit))
        return Record(self.loss[days], self.var[days], self.level, self.horizon, es, pit)

    def equals(self, other: "Record") -> bool:
        pairs = ((self.var, other.var), (self.loss, other.loss), (self.es, other.es), (self.pit, other.pit))
        return (self.level, self.horizon) == (other.level, other.horizon) and all(
            a is b if a is None or b is None else a.tobytes() == b.tobytes() for a, b in pairs
        )

    def observed(self) -> "Record":
        """The days that have both a forecast and an outcome."""
        return self.select(np.isfinite(self.loss) & np.isfinite(self.var))


@dataclass(frozen=True)
class TestResult:
    """The result of one statistical test.

    `p_value` holds in small samples. `asymptotic_p_value` is the textbook one, which papers print.
    """

    __test__ = False  # pytest collects classes by this prefix

    statistic: float | None
    p_value: float | None
    note: str = ""
    asymptotic_p_value: float | None = None

    @classmethod
    def undefined(cls, why: str) -> "TestResult":
        return cls(None, None, why)

    @property
    def rejects(self) -> bool:
        return self.p_value is not None and self.p_value < SIGNIFICANCE
