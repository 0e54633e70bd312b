"""Which figures are wanted, and from how much history."""

from dataclasses import dataclass, field

from riskjobs.errors import InputError
from riskjobs.models.distributions.base import Side
from riskjobs.models.options import ModelOptions

LONGEST_HORIZON = 10


@dataclass(frozen=True)
class Request:
    """The figures that are asked of a model.

    `window` None is all history. A shorter window is used once there are `min_history` returns.
    """

    sides: tuple[Side, ...] = ("long",)
    levels: tuple[float, ...] = (0.99,)
    horizons: tuple[int, ...] = (1,)
    window: int | None = 1000
    min_history: int = 250
    options: ModelOptions = field(default_factory=ModelOptions)

    def __post_init__(self) -> None:
        for level in self.levels:
            check_level(level)
        for horizon in self.horizons:
            if not 1 <= horizon <= LONGEST_HORIZON:
                raise InputError(f"the horizon is {horizon}; give from 1 to {LONGEST_HORIZON} days")
        count = self.options.tail_count
        if count and self.window and 2 * count > self.window:
            raise InputError(
                f"a tail of {count} losses is more than half the window of {self.window}; give fewer"
            )

    @property
    def shortest(self) -> int:
        """The fewest returns from which a forecast is made."""
        return min(self.min_history, self.window or self.min_history)


def check_level(level: float) -> float:
    if not 0.5 < level < 1:
        meant = level / 100 if 50 < level < 100 else 1 - level if 0 < level < 0.5 else 0.99
        raise InputError(
            f"the level is {level:g}; give a confidence level between 0.5 and 1, such as {meant:g}"
        )
    return level
