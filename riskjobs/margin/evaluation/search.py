"""Search for the cheapest stepped policy that met a goal in earlier years.

The later years are left to judge it.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from riskjobs.errors import InputError
from riskjobs.margin.contracts.policy import POSITION_SIDES, Policy, PositionSide
from riskjobs.margin.evaluation.comparison import PolicyComparison, summary
from riskjobs.margin.evaluation.replay import ContractHistory, EvidenceSource
from riskjobs.margin.evaluation.targets import Targets, unstepped
from riskjobs.margin.money import ZERO, written

SEARCHED = "searched"
# A coarse grid, since a few dozen breaches cannot tell finer values apart.
_SHAPES = {
    "long_run_weight": tuple(map(Decimal, ("0", "0.3", "0.5"))),
    "headroom": tuple(map(Decimal, ("0.05", "0.15", "0.25"))),
    "fall_gap": tuple(map(Decimal, ("0.05", "0.15", "0.25"))),
    "fall_after_days": (5, 20),
}
# The model's tail as a multiple of the goal's, cheapest first. Headroom covers more than its level says.
_TAILS = (5, 3, 2, 1.5, 1, 0.5, 0.25)
_FEWEST_DAYS = 250


@dataclass(frozen=True)
class Goal:
    """What a searched policy must achieve.

    `coverage` defaults to the policy's level. The search sees no day from `judge_from` on.
    """

    coverage: float | None = None
    max_changes: float = 8
    max_rise: float = 0.3
    judge_from: date | None = None

    def __post_init__(self) -> None:
        if self.coverage is not None and not 0.9 <= self.coverage < 1:
            raise InputError(
                f"--coverage is {self.coverage:g}; give a share from 0.9 to under 1, such as 0.995"
            )
        if not 0 < self.max_rise <= 1:
            raise InputError(f"--max-rise is {self.max_rise:g}; give a share up to 1, such as 0.3 for 30%")
        if not self.max_changes > 0:
            raise InputError(f"--max-changes is {self.max_changes:g}; give a number above 0, such as 8")

    def levels_of(self, policy: Policy) -> list[Policy]:
        """Return the policy at each level tried, lowest first, with the goal's limit in place of any band."""
        levels = (round(1 - tail * (1 - (self.coverage or policy.level)), 8) for tail in _TAILS)
        keys = {"max_rise": written(self.max_rise), "band": ZERO}
        return [policy.model_copy(update=keys | {"level": level}) for level in levels if 0.5 < level < 1]


class Trial(NamedTuple):
    """A policy, and its `summary` on the earlier years."""

    policy: Policy
    figures: Mapping[str, Any]


class Searched(NamedTuple):
    """The result of a search.

    `first_judged` is the night that sets the margin of the first day that the search did not see.
    """

    policy: Policy
    fitted: Mapping[str, Any]
    first_judged: date
    coverage: float
    max_changes: float

    def notes(self, judged: PolicyComparison) -> Iterator[str]:
        later = summary(judged.charged[SEARCHED])
        met = later["coverage"] >= self.coverage and later["changes_a_year"] <= self.max_changes
        yield f"Fitted on {self.fitted['days']:,} days up to {self.first_judged}: {_in_words(self.fitted)}."
        yield f"On the table's later days it {'meets' if met else 'misses'} the goal: {_in_words(later)}."
        yield f"\n[policies.{SEARCHED}]"
        for key, value in self.policy.model_dump(exclude_defaults=True, exclude={"preset"}).items():
            yield f'{key} = "{value}"' if isinstance(value, str) else f"{key} = {value}"
        yield ""


def search(
    history: ContractHistory, source: EvidenceSource, goal: Goal, progress: Callable[[str, int, int], None]
) -> Searched:
    """Find the policy with the lowest average margin among those that cover enough and are steady enough.

    The contract's other keys, such as its model, floors, rounding and notice period, stay as they are.
    """
    current_policy = history.terms.policy
    earlier, coverage = _earlier(history, source, goal.judge_from), goal.coverage or current_policy.level

    @cache
    def targets(policy: Policy, side: PositionSide) -> Targets:
        return Targets.of(earlier, policy, source, side)

    @cache
    def tried(policy: Policy) -> Trial:
        replay = {side: targets(unstepped(policy), side).under(policy) for side in POSITION_SIDES}
        return Trial(policy, summary(earlier.charged(replay)))

    shapes = [dict(zip(_SHAPES, values, strict=True)) for values in product(*_SHAPES.values())]
    covering: list[Trial] = []
    for done, shape in enumerate(shapes):
        progress("Searching the keys", done, len(shapes))
        levels = [policy.model_copy(update=shape) for policy in goal.levels_of(current_policy)]
        lowest = bisect_left(levels, True, key=lambda policy: tried(policy).figures["coverage"] >= coverage)
        covering += map(tried, levels[lowest : lowest + 1])
    if not covering:
        raise InputError(f"no policy tried covers {coverage:.2%} of the earlier days; lower --coverage")
    steady = [trial for trial in covering if trial.figures["changes_a_year"] <= goal.max_changes]
    if not steady:
        fewest = min(trial.figures["changes_a_year"] for trial in covering)
        raise InputError(
            f"of the policies tried that cover {coverage:.2%}, the steadiest changes {fewest:.2f} times a "
            "year; raise --max-changes"
        )
    best = min(steady, key=lambda trial: trial.figures["mean_rate"])
    return Searched(best.policy, best.figures, earlier.closes[-1].date, coverage, goal.max_changes)


def _earlier(history: ContractHistory, source: EvidenceSource, judge_from: date | None) -> ContractHistory:
    """Return the history that the search may see: by default the first two thirds of the forecast days."""
    first = source.evidence(history.terms, "long").forecasts[0].as_of
    days = [close.date for close in history.closes if close.as_of >= first]
    split = bisect_left(days, judge_from) if judge_from else 2 * len(days) // 3
    if split < _FEWEST_DAYS or split == len(days):
        raise InputError(
            f"a search needs {_FEWEST_DAYS} days to fit on and later ones to judge on; there are {split} and "
            f"{len(days) - split}. Move --judge-from or --start, or give more prices"
        )
    return history.before(days[split])


def _in_words(figures: Mapping[str, Any]) -> str:
    return (
        f"coverage {figures['coverage']:.2%}, {figures['changes_a_year']:.1f} changes a year, "
        f"an average margin of {figures['mean_rate']:.2f}% of the price"
    )
