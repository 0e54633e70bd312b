"""Every test and score of one track record."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from riskjobs.backtest.record import Record, TestResult
from riskjobs.backtest.scores.losses import all_scores
from riskjobs.backtest.statistics import coverage, density, durations, shortfall
from riskjobs.backtest.statistics.dynamic_quantile import dynamic_quantile
from riskjobs.backtest.statistics.null import Breaches, batched


@dataclass(frozen=True)
class Backtest:
    """One statistical test in the suite.

    `run` takes the observed days that have what it `needs` besides a loss and a VaR, and their breaches.
    `label` heads its column in the report, and `term` is its entry in `templates/report/terms.toml`.
    """

    run: Callable[[Record, Breaches], TestResult]
    label: str
    term: str
    needs: Literal["", "es", "pit"] = ""


def _of_breaches(test: Callable[[Breaches], TestResult]) -> Callable[[Record, Breaches], TestResult]:
    return lambda _, seen: test(seen)


# A line here is all that the commands, the store, the view `backtest_tests` and the report need.
TESTS = {
    "kupiec": Backtest(_of_breaches(coverage.kupiec), "Kupiec", "kupiec"),
    "independence": Backtest(_of_breaches(coverage.independence), "Indep.", "independence"),
    "conditional_coverage": Backtest(
        _of_breaches(coverage.conditional_coverage), "Cond. cov.", "coverage_test"
    ),
    "binomial": Backtest(_of_breaches(coverage.binomial), "Binomial", "binomial"),
    "first_failure": Backtest(_of_breaches(durations.first_failure), "First", "first_failure"),
    "time_between_failures": Backtest(
        _of_breaches(durations.time_between_failures), "Haas", "time_between_failures"
    ),
    "duration": Backtest(_of_breaches(durations.duration), "Duration", "duration"),
    "dynamic_quantile": Backtest(
        lambda days, seen: dynamic_quantile(seen, days.var), "DQ", "dynamic_quantile"
    ),
    "acerbi_szekely_z1": Backtest(shortfall.acerbi_szekely_z1, "Z1", "acerbi_szekely", "es"),
    "acerbi_szekely_z2": Backtest(shortfall.acerbi_szekely_z2, "Z2", "acerbi_szekely", "es"),
    "mcneil_frey": Backtest(shortfall.mcneil_frey, "McN-Frey", "mcneil_frey", "es"),
    "du_escanciano": Backtest(_of_breaches(density.du_escanciano), "DE", "du_escanciano", "pit"),
    "du_escanciano_conditional": Backtest(
        _of_breaches(density.du_escanciano_conditional), "DE cond.", "du_escanciano", "pit"
    ),
    "berkowitz": Backtest(density.berkowitz, "Berkowitz", "berkowitz", "pit"),
}


@dataclass(frozen=True)
class Evaluation:
    """The tests and scores of one track record.

    `n` days had a forecast and an outcome, and `missing` more had an outcome alone. With no days, there is no
    `zone`.
    """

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
    return evaluate_all([record])[0]


def evaluate_all(records: Sequence[Record]) -> list[Evaluation]:
    """Evaluate all the records, which is quicker than calling `evaluate` for each."""
    samples = [_samples(record.observed()) for record in records]
    flat = list(dict.fromkeys(sample for of_record in samples for sample in of_record.values()))
    for sample, seen in zip(flat, batched([sample.seen for sample in flat]), strict=True):
        sample.seen = seen
    return list(map(_evaluation, records, samples))


def _evaluation(record: Record, samples: dict[str, "_Sample"]) -> Evaluation:
    seen = samples[""].seen
    breaches = len(seen.day)
    if seen.n:
        zone = coverage.traffic_light(breaches, seen.n, seen.p, seen.horizon)
        tests = {name: _result(test, samples.get(test.needs)) for name, test in TESTS.items()}
    else:
        zone = None
        tests = dict.fromkeys(TESTS, TestResult.undefined("no day has both a forecast and a loss"))
    scores = all_scores(samples[""].days)
    return Evaluation(record.level, record.horizon, seen.n, breaches, record.missing, zone, tests, scores)


@dataclass(eq=False)
class _Sample:
    """The days that a test can use. `note` says how many it cannot."""

    days: Record
    seen: Breaches
    note: str = ""


def _result(test: Backtest, sample: _Sample | None) -> TestResult:
    if sample is None:
        return TestResult.undefined(f"needs {test.needs}")
    found = test.run(sample.days, sample.seen)
    return replace(found, note=f"{found.note}; {sample.note}") if sample.note else found


def _samples(observed: Record) -> dict[str, _Sample]:
    """Return the days that have what each kind of test needs. Of the PIT, a breach is one above the level."""
    found = {"": _Sample(observed, Breaches.of(observed))}
    if observed.es is not None and (usable := np.isfinite(observed.es) & (observed.es > 0)).any():
        note = _left_out(usable, "a finite, positive es")
        days = observed.select(usable) if note else observed
        found["es"] = _Sample(days, Breaches.of(days), note) if note else found[""]
    if observed.pit is not None and (usable := np.isfinite(observed.pit)).any():
        seen = Breaches.of_pit(observed.pit[usable], observed.p, observed.horizon)
        found["pit"] = _Sample(observed.select(usable), seen, _left_out(usable, "a pit"))
    return found


def _left_out(usable: np.ndarray, lacking: str) -> str:
    return "" if usable.all() else f"days left out for want of {lacking}: {np.sum(~usable)}"
