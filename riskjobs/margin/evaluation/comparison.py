"""Margin policies replayed over the same days, and judged on the same moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskjobs.errors import InputError, suggestion
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.evaluation.adequacy import Charged, adequacy
from riskjobs.margin.evaluation.replay import ContractHistory, Replay

INCUMBENT = "incumbent"
# Each tool at the strength that EMIR's technical standards name.
TOOLS: dict[str, dict[str, object]] = {
    "buffer": {"buffer": Decimal("0.25")},
    "stressed": {"stressed_weight": Decimal("0.25")},
    "long-run": {"volatility_floor_years": 10},
}


def with_each_tool(name: str, policy: Policy) -> dict[str, Policy]:
    """Return the policy with each tool against procyclicality that it does not use yet."""
    unused = {tool: keys for tool, keys in TOOLS.items() if not any(getattr(policy, key) for key in keys)}
    return {f"{name}+{tool}": policy.model_copy(update=keys) for tool, keys in unused.items()}


def contenders(terms: Terms, named: Mapping[str, Policy], asked: Sequence[str]) -> dict[str, Policy]:
    """Return the policies to compare.

    They are those asked for, or else the contract's own, that with each tool added, the presets and the named
    ones.
    """
    policies = (
        {terms.policy_name: terms.policy} | with_each_tool(terms.policy_name, terms.policy) | dict(named)
    )
    for name in asked:
        if name != INCUMBENT and name not in policies:
            raise InputError(f'--policy: no policy is named "{name}"; {suggestion(name, policies)}')
    return {name: policies[name] for name in asked or policies if name in policies}


def summary(sides: Sequence[Charged]) -> dict[str, Any]:
    """Summarise a policy's long and short margins.

    `coverage` counts them as two observations a day; their changes are averaged.
    """
    long, short, both = adequacy(sides[:1]), adequacy(sides[1:]), adequacy(sides)
    if not (long and short and both):
        raise InputError("no liquidation period has ended in these days; give a longer span")
    counts = {"days": both.days, "long_breaches": long.breaches, "short_breaches": short.breaches}
    rest = {key: value for key, value in both._asdict().items() if key not in ("days", "breaches")}
    figures = {
        "coverage": (long.coverage + short.coverage) / 2,
        "changes_a_year": np.mean([side.changes_a_year for side in sides]),
        "uncovered_sum": sum(np.nansum(side.rate(side.uncovered)) for side in sides),
    }
    return counts | rest | {key: round(float(value), 10) for key, value in figures.items()}


@dataclass(frozen=True)
class PolicyComparison:
    """Each policy's long and short margins, on the days that all of them have."""

    terms: Terms
    horizon: int
    charged: Mapping[str, tuple[Charged, Charged]]
    notes: tuple[str, ...]

    @property
    def days(self) -> pd.DatetimeIndex:
        return next(iter(self.charged.values()))[0].days

    @property
    def sentence(self) -> str:
        return (
            f"{self.terms.name}: margins set from {self.days[0]:%Y-%m-%d} to {self.days[-1]:%Y-%m-%d}, "
            f"against the worst move within {self.horizon} day{'s' * (self.horizon > 1)}."
        )

    @property
    def benchmark(self) -> str:
        """The policy to whose average margin the others are scaled."""
        return INCUMBENT if INCUMBENT in self.charged else next(iter(self.charged))

    @cached_property
    def table(self) -> pd.DataFrame:
        """Return a row for each policy, as it is and scaled to the benchmark's average margin."""
        found = {name: summary(sides) for name, sides in self.charged.items()}
        rows = []
        for name, figures in found.items():
            scale = found[self.benchmark]["mean_rate"] / figures["mean_rate"]
            equal = summary([side.scaled(scale) for side in self.charged[name]])
            scaled = {
                "scale": round(scale, 10),
                "scaled_breaches": equal["long_breaches"] + equal["short_breaches"],
                "scaled_uncovered_sum": equal["uncovered_sum"],
            }
            rows.append({"policy": name} | figures | scaled)
        return pd.DataFrame(rows)


def compared(
    history: ContractHistory, replays: Mapping[str, Replay], since: date = date.min
) -> PolicyComparison:
    """Compare the replayed policies on the margins that were set from `since` on."""
    firsts = {name: _first_night(replay, since) for name, replay in replays.items()}
    notes = [f"{name} gave no margin in these days, and is left out." for name in firsts if not firsts[name]]
    starts = {name: first for name, first in firsts.items() if first}
    if not starts:
        name = history.terms.name
        raise InputError(f"no policy gives {name} a margin in these days; it may have too few prices")
    last_in = max(starts, key=starts.__getitem__)
    if min(starts.values()) < (first := starts[last_in]):
        notes.append(f"All start on {first}, since {last_in} gives no margin before.")
    charged = {name: history.charged(replays[name], first) for name in starts}
    return PolicyComparison(history.terms, history.horizon, charged, tuple(notes))


def _first_night(replay: Replay, since: date) -> date | None:
    long, short = (set(rows["as_of"].dt.date) for rows in replay.values())
    return min((night for night in long & short if night >= since), default=None)
