"""Word the decisions that a person may take on a price as the commands that record them."""

import shlex

from riskjobs.market.quality.results import Choices

_OVERRULING = {
    "accept": " If it is a split, a capital increase or an error, see `riskjobs price`.",
    "reject": " To overrule this, see `riskjobs price`.",
    "splice": " If the move was real, `riskjobs price accept` brings it back.",
}


def with_advice(instrument: str, message: str, choices: Choices | None) -> str:
    """Return a finding's message, followed by the commands for its choices if it has any."""
    if choices is None:
        return message
    if split := choices.split:
        adjust = _command(instrument, choices, "adjust", f"{float(split):.10g}")
        message += (
            f" If it is a {split.denominator}-for-{split.numerator} split or a change of units, use {adjust}."
        )
    if choices.ruled:
        return message if split and choices.ruled == "accept" else message + _OVERRULING[choices.ruled]
    first, *others, last = choices.actions
    rest = f"{', '.join(others)} or {last}" if others else last
    if first == "rebase":
        rest = "accept them as corrections, or reject them"
    opening = "Otherwise decide" if split else "Decide"
    return f"{message} {opening} with {_command(instrument, choices, first)} (or {rest})."


def _command(instrument: str, choices: Choices, action: str, *values: str) -> str:
    maturity = ["--contract", choices.contract] if choices.contract else []
    arguments = shlex.join([instrument, str(choices.day), *values, *maturity])
    return f"`riskjobs price {action} {arguments} --reason ...`"
