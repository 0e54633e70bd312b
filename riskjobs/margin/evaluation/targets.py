"""A policy's daily targets, which do not depend on how it steps, so that a search can share them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from typing import Self

import pandas as pd

from riskjobs.margin.contracts.margin_steps import floor_of
from riskjobs.margin.contracts.policy import Policy, PositionSide
from riskjobs.margin.contracts.stepping import StepInputs, StepState, aim, stepped
from riskjobs.margin.contracts.terms import PERCENT, Terms
from riskjobs.margin.evaluation.replay import ContractHistory, EvidenceSource, frame_of
from riskjobs.margin.money import FINEST, ONE, exactly, rounded, rounded_up

STEPPING = ("band", "max_rise", "headroom", "fall_gap", "fall_after_days", "max_fall", "notice_days")


def unstepped(policy: Policy) -> Policy:
    return policy.model_copy(update={key: Policy.model_fields[key].default for key in STEPPING})


@dataclass(frozen=True)
class Targets:
    """One side's unstepped `rows`, each day's `StepInputs`, and the splits between the days."""

    terms: Terms
    rows: pd.DataFrame
    daily_inputs: list[StepInputs]
    splits: list[Decimal]

    @classmethod
    def of(cls, history: ContractHistory, policy: Policy, source: EvidenceSource, side: PositionSide) -> Self:
        terms, margins = replace(history.terms, policy=policy), history.margins(policy, source, side)
        with exactly():
            floors = (rounded_up(floor_of(terms, m.exposure), terms.step) for m in margins)
            daily_inputs = [
                StepInputs(m.after("rounding"), floor, m.status == "carried")
                for m, floor in zip(margins, floors, strict=True)
            ]
            splits = [history.prices.adjustment(a.day, b.day) for a, b in pairwise(margins)]
        return cls(
            terms, frame_of(margins), daily_inputs, [ONE] * len(splits) if terms.unit == PERCENT else splits
        )

    def under(self, policy: Policy) -> pd.DataFrame:
        """The rows that `History.replay` gives for a policy that moves in steps, and has no band."""
        with exactly():
            return self.rows.assign(
                initial=list(map(float, self._levels(replace(self.terms, policy=policy))))
            )

    def _levels(self, terms: Terms) -> Iterator[Decimal]:
        if not self.daily_inputs:
            return
        step_state = StepState(aim(terms, self.daily_inputs[0].target))
        yield step_state.level
        for step_inputs, split in zip(self.daily_inputs[1:], self.splits, strict=True):
            if split != 1:
                levels = (step_state.level, *step_state.announced)
                level, *announced = (rounded_up(rounded(x * split, FINEST), terms.coin) for x in levels)
                step_state = StepState(level, tuple(announced), step_state.low_days)
            step_state = stepped(terms, step_state, step_inputs)
            yield step_state.level
