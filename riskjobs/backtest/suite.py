"""Every test and score of one track record."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from riskjobs.backtest import coverage
from riskjobs.backtest.null import Breaches
from riskjobs.backtest.record import Record, TestResult
from riskjobs.backtest.scores import all_scores

BREACH_TESTS: dict[str, Callable[[Breaches], TestResult]] = {
    "kupiec": coverage.kupiec,
    "independence": coverage.independence,
    "conditional_coverage": coverage.conditional_coverage,
    "binomial": coverage.binomial,
}


@dataclass(frozen=True)
class Evaluation:
    """`n` days had a forecast and an outcome; `missing` more had an outcome alone. With no days, no zone."""

    level: float
    horizon: int
    n: int
    breaches: int
    missing: int
    zone: str | None
    tests: dict[str, TestResult]
    scores: dict[str, float | None]

    @property
    def expected(self) -> float:
        return round(self.n * (1 - self.level), 9)

    @property
    def rejected(self) -> bool:
        """Stage one of choosing a model: conditional coverage rejects it at 5%."""
        return self.tests["conditional_coverage"].rejects

    def as_dict(self) -> dict[str, Any]:
        figures = asdict(self)
        tests, scores = figures.pop("tests"), figures.pop("scores")
        return figures | {
            "expected": self.expected,
            "rejected": self.rejected,
            "tests": tests,
            "scores": scores,
        }


def evaluate(record: Record) -> Evaluation:
    observed = record.observed()
    seen = Breaches.of(observed)
    breaches = len(seen.day)
    if seen.n:
        zone = coverage.traffic_light(breaches, seen.n, seen.p, seen.horizon)
        tests = {name: test(seen) for name, test in BREACH_TESTS.items()}
    else:
        zone = None
        tests = dict.fromkeys(BREACH_TESTS, TestResult.undefined("no day has both a forecast and a loss"))
    return Evaluation(
        record.level, record.horizon, seen.n, breaches, record.missing, zone, tests, all_scores(observed)
    )
