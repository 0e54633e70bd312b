"""Margin policies replayed over the same days, and judged on the same moves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.margin.contracts.days import Close, Evidence
from riskjobs.margin.contracts.policy import Policy, PositionSide
from riskjobs.margin.contracts.succession import succession
from riskjobs.margin.contracts.terms import Incumbent, Terms
from riskjobs.margin.contracts.units import PriceUnits
from riskjobs.margin.evaluation.adequacy import Charged, adequacy
from riskjobs.margin.evaluation.incumbent import incumbent_margin
from riskjobs.margin.money import exactly, written
from riskjobs.market.returns import ReturnKind

INCUMBENT = "incumbent"
# Each tool at the strength that EMIR's technical standards name.
TOOLS: dict[str, dict[str, object]] = {
    "buffer": {"buffer": Decimal("0.25")},
    "stressed": {"stressed_weight": Decimal("0.25")},
    "long-run": {"volatility_floor_years": 10},
}
_COLUMNS = ["as_of", "initial", "modelled", "buffered"]

Replay = Mapping[PositionSide, pd.DataFrame]
"""Each side's margins, as `Charged` takes them."""


def with_each_tool(name: str, policy: Policy) -> dict[str, Policy]:
    """`policy` with each tool against procyclicality that it does not use yet."""
    unused = {tool: keys for tool, keys in TOOLS.items() if not any(getattr(policy, key) for key in keys)}
    return {f"{name}+{tool}": policy.model_copy(update=keys) for tool, keys in unused.items()}


def replay(
    evidence: Evidence, side: PositionSide, closes: Sequence[Close], units: PriceUnits
) -> pd.DataFrame:
    """What the policy would have charged, night by night, with nobody overriding it."""
    evidence = replace(evidence, terms=replace(evidence.terms, overrides=()))
    with exactly():
        margins = [found.margin for found in succession(evidence, side, closes, {}, units)]
    return _frame([(m.day.as_of, m.initial, m.after("model"), m.after("buffer")) for m in margins])


def replay_incumbent(
    constants: Sequence[Incumbent], closes: Sequence[Close], averages: pd.Series
) -> pd.DataFrame:
    """`averages` is each day's mean settlement over the maturities, where there are several."""
    rows = []
    with exactly():
        for close in closes:
            average = written(round(averages.get(pd.Timestamp(close.as_of), float(close.price)), 10))
            if margin := incumbent_margin(constants, close.date, average):
                rows.append((close.as_of, margin, math.nan, math.nan))
    return _frame(rows)


def _frame(rows: list) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=_COLUMNS)
    return frame.astype(dict.fromkeys(_COLUMNS[1:], float) | {"as_of": "datetime64[s]"})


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

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each policy. `coverage` counts a long and a short on each day as two observations."""
        rows = []
        for name, sides in self.charged.items():
            long, short, both = adequacy(sides[:1]), adequacy(sides[1:]), adequacy(sides)
            if not (long and short and both):
                raise InputError(
                    f"no liquidation period of {self.horizon} days has ended; give a longer span"
                )
            counts = {
                "policy": name,
                "days": both.days,
                "long_breaches": long.breaches,
                "short_breaches": short.breaches,
            }
            coverage = {"coverage": round((long.coverage + short.coverage) / 2, 10)}
            rest = {key: value for key, value in both._asdict().items() if key not in ("days", "breaches")}
            rows.append(counts | rest | coverage)
        return pd.DataFrame(rows)


def compared(
    terms: Terms, replays: Mapping[str, Replay], known: pd.DataFrame, kind: ReturnKind, horizon: int
) -> PolicyComparison:
    """`known` has the instrument's `price` and `change` by date."""
    days = {
        name: np.intersect1d(*(rows["as_of"] for rows in sides.values())) for name, sides in replays.items()
    }
    notes = [f"{name} gave no margin in these days, and is left out." for name in days if not len(days[name])]
    days = {name: own for name, own in days.items() if len(own)}
    if not days:
        raise InputError(f"no policy gives {terms.name} a margin in these days; it may have too few prices")
    last_in = max(days, key=lambda name: days[name][0])
    first = days[last_in][0]
    if any(own[0] < first for own in days.values()):
        notes.append(f"All start on {pd.Timestamp(first):%Y-%m-%d}, since {last_in} gives no margin before.")

    def charged(name: str, side: PositionSide) -> Charged:
        rows = replays[name][side]
        return Charged.of(rows[rows["as_of"] >= first], known, kind, terms, side, horizon)

    return PolicyComparison(
        terms, horizon, {n: (charged(n, "long"), charged(n, "short")) for n in days}, tuple(notes)
    )
