"""A margin that moves as an exchange's does: seldom, by limited steps, and with notice."""

from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import ZERO, rounded_down, rounded_up


class StepState(NamedTuple):
    """The state of a stepped margin, which one day passes to the next.

    `level` is the margin in force, and `announced` those of the following days, for the notice period.
    `low_days` counts the days running on which a fall was due.
    """

    level: Decimal
    announced: tuple[Decimal, ...] = ()
    low_days: int = 0


class StepInputs(NamedTuple):
    """The inputs to tonight's step. `target` is what the earlier steps ask for, and `floor` the least."""

    target: Decimal
    floor: Decimal = ZERO
    suspect: bool = False
    priced: bool = True


def aim(terms: Terms, target: Decimal) -> Decimal:
    """Return the level to which a margin moves when nothing limits it."""
    return rounded_up(target * (1 + terms.policy.headroom), terms.step)


def stepped(terms: Terms, before: StepState, step_inputs: StepInputs) -> StepState:
    """Decide a level, and put it at the end of the notice period. The floor waits for no limit or notice."""
    notice = terms.policy.notice_days
    levels, low_days = [before.level, *before.announced[:notice]], before.low_days
    if step_inputs.suspect:
        levels = [max(level, before.level) for level in levels]
    # A night with no price may later be replaced by the one before it, so it must change nothing.
    if step_inputs.priced:
        decided, low_days = _decided(terms, levels[-1], low_days, step_inputs)
        waiting = levels[1:] + levels[-1:] * (notice + 1 - len(levels))
        levels = [*waiting, decided]
    level, *announced = (max(level, step_inputs.floor) for level in levels)
    return StepState(level, tuple(announced), low_days)


def lifted(step_state: StepState, needed: Decimal) -> StepState:
    """Return the state after the rise that is due has been made at once and in full."""
    level = max(needed, step_state.level)
    return StepState(level, tuple(max(level, later) for later in step_state.announced))


def _decided(terms: Terms, level: Decimal, low_days: int, step_inputs: StepInputs) -> tuple[Decimal, int]:
    """Decide the next level.

    A limit smaller than the rounding step still lets the margin move by one step.
    """
    policy, step, wanted = terms.policy, terms.step, aim(terms, step_inputs.target)
    if step_inputs.target > level:
        if policy.max_rise:
            wanted = min(wanted, max(rounded_down(level * (1 + policy.max_rise), step), level + step))
        return wanted, 0
    if step_inputs.suspect:
        return level, low_days
    if wanted >= level * (1 - policy.fall_gap):
        return level, 0
    if low_days + 1 < policy.fall_after_days:
        return level, low_days + 1
    if policy.max_fall:
        wanted = max(wanted, min(rounded_up(level * (1 - policy.max_fall), step), level - step))
    return wanted, 0
