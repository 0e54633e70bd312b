"""What a person, or the rule for a first load, decided about one price."""

import math
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

Action = Literal["accept", "reject", "correct", "adjust", "splice"]
Command = Action | Literal["rebase", "undo"]
RULE = "the rule for a first load"


def figure(price: float) -> str:
    return f"{price:,.10g}"


@dataclass(frozen=True)
class Decision:
    """A decision on one price.

    `price` and `move` are as they stood. If the provider revises them, the decision lapses. `corrected`
    stands in for the price. `factor` multiplies the previous price, as after a capital increase. `contract`
    names a maturity other than the one followed.
    """

    date: date
    action: Command
    price: float
    move: float | None
    reason: str
    decided_by: str = RULE
    decided_at: datetime | None = None
    corrected: float | None = None
    factor: float | None = None
    contract: str = ""

    @property
    def severity(self) -> Literal["note", "warning"]:
        return "note" if self.action == "accept" and self.decided_by != RULE else "warning"

    @property
    def replaces(self) -> bool:
        """Whether the provider's price is left out, with or without another in its place."""
        return self.action == "reject" or self.corrected is not None

    def is_about(self, price: float) -> bool:
        return math.isclose(price, self.price, rel_tol=1e-9)

    def holds(self, price: float, move: float) -> bool:
        """Whether it still applies. A history rescaled as a whole keeps its moves, and so its decisions."""
        same_move = self.move is not None and abs(move - self.move) <= 0.1 * abs(self.move)
        if self.action in ("adjust", "splice"):
            # Once the provider adjusts the history itself, adjusting again would invent a move.
            return same_move
        if self.action == "accept" or (self.action == "reject" and self.decided_by == RULE):
            return self.is_about(price) or (same_move and self.corrected is None)
        return self.is_about(price)

    def sentence(self) -> str:
        whose = f"{self.contract} on " if self.contract else ""
        price = f"The price of {whose}{self.date}, {figure(self.price)},"
        instead = "" if self.corrected is None else f" (corrected to {figure(self.corrected)})"
        done = {
            "accept": f"{price} was kept{instead}",
            "reject": f"{price} was left out of the returns and backtests"
            if self.corrected is None
            else f"{price} was rejected in favour of the earlier {figure(self.corrected)}",
            "correct": f"{price} was corrected to {figure(self.corrected or 0)}",
            "adjust": f"The move into {self.date} was adjusted by a factor of {self.factor or 1:.6g},",
            "splice": f"The move into {self.date} was left out of the returns and backtests, as a splice,",
            "rebase": f"The history was rebased by a factor of {self.factor or 1:.6g}, as from {self.date},",
            "undo": f"What was decided on the price of {whose}{self.date} was undone",
        }[self.action]
        when = "" if self.decided_at is None or self.decided_by == RULE else f" on {self.decided_at:%Y-%m-%d}"
        return f"{done} by {self.decided_by}{when}: {self.reason.rstrip('.')}."
