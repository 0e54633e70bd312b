"""The variants of a policy that a validation replays, and the figures by which each is judged."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from riskjobs.margin.contracts.policy import POSITION_SIDES, Policy
from riskjobs.margin.evaluation.adequacy import Charged
from riskjobs.margin.evaluation.comparison import TOOLS, summary
from riskjobs.margin.evaluation.targets import STEPPING
from riskjobs.models.request import LONGEST_HORIZON

AS_IT_IS = "As it is"
_TOOLS = {
    "the buffer": ("buffer",),
    "the weight on stressed days": ("stressed_weight",),
    "the long-run volatility floor": ("volatility_floor_years",),
    "the blend with the ten-year level": ("long_run_weight",),
    "the floor": ("floor_rate", "floor_limits"),
    "the band and steps": STEPPING,
}
_ADDED = {
    "buffer": "With a 25% buffer",
    "stressed": "With 25% on stressed days",
    "long-run": "With a ten-year volatility floor",
}
# The shares of days left uncovered that are tried, as multiples of the policy's own.
_TAILS = (2.5, 0.5)
_SHORTEST_WINDOW, _USUAL_WINDOW = 250, 1000
_SHARED = (
    *("days", "long_breaches", "short_breaches", "peak_uncovered_rate", "mean_rate", "peak_to_trough"),
    *("rise_1", "rise_5", "rise_30", "changes_a_year"),
)


class Variant(NamedTuple):
    """A `policy` that is held against the losses of `horizon` days. It may have its own `window`."""

    name: str
    policy: Policy
    horizon: int
    window: int | None = None


def of_tools(policy: Policy) -> Iterator[Variant]:
    """Yield the policy and its variants by their tools against procyclicality.

    They are the policy without each of its tools, without all, and with each of EMIR's that it lacks.
    """
    plain = {key: field.default for key, field in Policy.model_fields.items()}
    used = {name: keys for name, keys in _TOOLS.items() if any(getattr(policy, k) != plain[k] for k in keys)}
    if len(used) > 1:
        used["any tool"] = sum(used.values(), ())
    changes: dict[str, dict[str, Any]] = {AS_IT_IS: {}}
    changes |= {f"Without {name}": {key: plain[key] for key in keys} for name, keys in used.items()}
    changes |= {
        _ADDED[tool]: keys for tool, keys in TOOLS.items() if not any(getattr(policy, k) for k in keys)
    }
    return (Variant(name, policy.model_copy(update=keys), policy.horizon) for name, keys in changes.items())


def of_parameters(policy: Policy, window: int | None) -> Iterator[Variant]:
    """Yield the policy, and then it with another level, liquidation period or window.

    `window` None is all history.
    """
    days = policy.horizon
    yield Variant(AS_IT_IS, policy, days)
    for level in (round(1 - tail * (1 - policy.level), 8) for tail in _TAILS):
        if 0.5 < level < 1:
            yield Variant(f"Level of {100 * level:g}%", policy.model_copy(update={"level": level}), days)
    if (longer := min(2 * days, LONGEST_HORIZON)) > days:
        yield Variant(
            f"Liquidation period of {longer} days", policy.model_copy(update={"horizon": longer}), longer
        )
        yield Variant(f"Same margin, but closing out takes {longer} days", policy, longer)
    windows = (max(window // 2, _SHORTEST_WINDOW), 2 * window) if window else (_USUAL_WINDOW,)
    for other in dict.fromkeys(windows):
        if other != window:
            yield Variant(f"Window of {other:,} days", policy, days, other)


def figures(variant: Variant, sides: Sequence[Charged]) -> dict[str, Any]:
    """A row of `margin_validations`. Losses of several days overlap, and so have no `coverage_p`."""
    found, policy = summary(sides), variant.policy
    days, ended = found["days"], sides[0].days[~np.isnan(sides[0].worst)]
    breaches = _breaches(policy, sides)
    at_maintenance = _breaches(policy, [side.scaled(float(policy.maintenance)) for side in sides])
    return {key: found[key] for key in _SHARED} | {
        "variant": variant.name,
        "first_night": ended[0],
        "last_night": ended[-1],
        "target": policy.level,
        "coverage": 1 - breaches / days,
        "coverage_p": chance_of(breaches, days, policy.level) if variant.horizon == 1 else math.nan,
        "maintenance_coverage": 1 - at_maintenance / days,
    }


def chance_of(breaches: int, days: int, level: float) -> float:
    """The probability of so many breaches or more, on independent days that are covered at `level`."""
    return float(bdtrc(breaches - 1, days, 1 - level)) if breaches else 1.0


def _breaches(policy: Policy, sides: Sequence[Charged]) -> int:
    """Count the breaches of the worse side.

    If one figure is to cover both, a day counts when either is breached.
    """
    days = [side.days[side.uncovered > 0] for side in sides]
    return len(days[0].union(days[1])) if policy.sides == "both" else max(map(len, days))


def monthly_ranges(sides: Sequence[Charged]) -> pd.DataFrame:
    """Each side's lowest and highest rate in each month."""
    tables = []
    for name, side in zip(POSITION_SIDES, sides, strict=True):
        rates = pd.Series(side.rate(side.initial), side.days.to_period("M").to_timestamp().rename("month"))
        tables.append(rates.groupby("month").agg(lowest="min", highest="max").dropna().assign(side=name))
    return pd.concat(tables).reset_index()


def breaches(sides: Sequence[Charged]) -> pd.DataFrame:
    """Each margin that was less than the loss which followed it."""
    tables = []
    for name, side in zip(POSITION_SIDES, sides, strict=True):
        columns = {"as_of": side.days, "margin": side.initial, "loss": side.worst}
        table = pd.DataFrame(columns).assign(loss_rate=side.rate(side.worst), side=name)
        tables.append(table[side.uncovered > 0])
    return pd.concat(tables)
