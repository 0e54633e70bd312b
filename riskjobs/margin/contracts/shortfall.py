"""How far a margin is under the model's figure or the policy's target, and why."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from riskjobs.margin.contracts.stepping import StepInputs, aim
from riskjobs.margin.contracts.terms import PERCENT, Terms
from riskjobs.margin.money import plain, rounded_up


class MarginDemand(NamedTuple):
    """What tonight's margin ought to be.

    It has the `model`'s figure, and the `target` after the policy's tools, floor and rounding. `step_inputs`
    has what is left of the target after the band.
    """

    terms: Terms
    model: Decimal
    target: Decimal
    step_inputs: StepInputs

    @property
    def in_full(self) -> Decimal:
        """The margin if nothing holds it back."""
        return max(aim(self.terms, self.target), rounded_up(self.model, self.terms.step))

    def is_unmet(self, margin: Decimal) -> bool:
        return margin < max(self.model, self.step_inputs.target)

    def gap(self, margin: Decimal) -> str:
        """How far `margin` is under the model's figure, or else under the target."""
        under_model = margin < self.model
        needed = self.model if under_model else self.step_inputs.target
        what = "the model's figure" if under_model else "the policy's target"
        share = rounded_up(100 * (1 - margin / needed), Decimal("0.1"))
        return f"{self._amount(needed - margin)} ({share:.1f}%) under {what} of {self._amount(needed)}"

    def explanation(self, margin: Decimal) -> str:
        """The reason of a margin that the policy holds back."""
        causes = " and ".join(self._causes(margin))
        return f"held {self.gap(margin)} by {causes}; lifted, it would be {self._amount(self.in_full)}"

    def _causes(self, margin: Decimal) -> Iterator[str]:
        policy = self.terms.policy
        if margin < self.model and self.target < self.model:
            yield "the blend with the ten-year level"
        if self.step_inputs.target < min(self.target, self.model):
            yield "the band"
        if margin >= self.step_inputs.target:
            return
        if not self.step_inputs.priced:
            yield "the wait for a price"
        if policy.max_rise:
            yield "the limit on a day's rise"
        if policy.notice_days:
            yield "the notice period"

    def _amount(self, value: Decimal) -> str:
        terms = self.terms
        if terms.currency:
            return f"{plain(rounded_up(value, terms.coin), terms.currency):,f} {terms.unit}"
        return f"{value:,.4f}{'' if terms.unit == PERCENT else ' '}{terms.unit}"
