"""Every test and score of one track record."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from riskjobs.backtest.record import Record, TestResult
from riskjobs.backtest.scores.losses import all_scores
from riskjobs.backtest.statistics import coverage, density, durations, shortfall
from riskjobs.backtest.statistics.dynamic_quantile import dynamic_quantile
from riskjobs.backtest.statistics.null import Breaches

BREACH_TESTS = {
    "kupiec": coverage.kupiec,
    "independence": coverage.independence,
    "conditional_coverage": coverage.conditional_coverage,
    "binomial": coverage.binomial,
    "first_failure": durations.first_failure,
    "time_between_failures": durations.time_between_failures,
    "duration": durations.duration,
}
ES_TESTS = {
    "acerbi_szekely_z1": shortfall.acerbi_szekely_z1,
    "acerbi_szekely_z2": shortfall.acerbi_szekely_z2,
    "mcneil_frey": shortfall.mcneil_frey,
}
PIT_TESTS = ("du_escanciano", "du_escanciano_conditional", "berkowitz")
TESTS = (*BREACH_TESTS, "dynamic_quantile", *ES_TESTS, *PIT_TESTS)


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
    """Run every test and score. A test that lacks its input, or is undefined, says why."""
    observed = record.observed()
    seen = Breaches.of(observed)
    breaches = len(seen.day)
    if seen.n:
        zone = coverage.traffic_light(breaches, seen.n, seen.p, seen.horizon)
        tests = {name: test(seen) for name, test in BREACH_TESTS.items()}
        tests["dynamic_quantile"] = dynamic_quantile(seen, observed.var)
        tests |= _es_tests(observed) | _pit_tests(observed)
    else:
        zone = None
        tests = dict.fromkeys(TESTS, TestResult.undefined("no day has both a forecast and a loss"))
    scores = all_scores(observed)
    return Evaluation(record.level, record.horizon, seen.n, breaches, record.missing, zone, tests, scores)


def _es_tests(observed: Record) -> dict[str, TestResult]:
    if observed.es is None or not np.any(usable := np.isfinite(observed.es) & (observed.es > 0)):
        return dict.fromkeys(ES_TESTS, TestResult.undefined("needs es"))
    record, es = observed.select(usable), observed.es[usable]
    seen = Breaches.of(record)
    tests = {name: test(record, es, seen) for name, test in ES_TESTS.items()}
    return _noting_gaps(tests, int(np.sum(~usable)), "a finite, positive es")


def _pit_tests(observed: Record) -> dict[str, TestResult]:
    if observed.pit is None or not np.any(usable := np.isfinite(observed.pit)):
        return dict.fromkeys(PIT_TESTS, TestResult.undefined("needs pit"))
    pit = observed.pit[usable]
    tail = Breaches.of_pit(pit, observed.p, observed.horizon)
    tests = {
        "du_escanciano": density.du_escanciano(tail),
        "du_escanciano_conditional": density.du_escanciano_conditional(tail),
        "berkowitz": density.berkowitz(pit, observed.horizon),
    }
    return _noting_gaps(tests, int(np.sum(~usable)), "a pit")


def _noting_gaps(tests: dict[str, TestResult], gaps: int, lacking: str) -> dict[str, TestResult]:
    if not gaps:
        return tests
    note = f"days left out for want of {lacking}: {gaps}"
    return {name: replace(test, note=f"{test.note}; {note}") for name, test in tests.items()}
