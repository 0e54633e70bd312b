"""Whether a move is believable, judged only by the moves before it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from riskjobs.market.quality.decisions import figure
from riskjobs.market.returns import ReturnKind
from riskjobs.market.sources.feed import Checks

Verdict = Literal["ordinary", "large", "jump", "break"]

FAST, SLOW = 0.94, 0.996
_FEWEST_MOVES = 20
_SPLITS = tuple(map(Fraction, (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000)))
_HALVING, _THIRDING, _EIGHTHING = (100 * math.log(ratio) for ratio in (2, 3, 8))


class MoveVerdict(NamedTuple):
    """The verdict on one move.

    A `jump` or a `break` is suspect for this `cause`, unless it is `confirmed_by` somebody.
    """

    verdict: Verdict
    cause: str = ""
    confirmed_by: str = ""


def move_between(before: float, after: float, kind: ReturnKind) -> float:
    """The change from one price to the next; NaN where there is none."""
    if kind == "difference":
        return after - before
    return 100 * (math.log(after) - math.log(before)) if before > 0 and after > 0 else math.nan


@dataclass
class TypicalMove:
    """The usual size of a move: the larger of a fast and a slow average of past squared moves.

    Unchanged prices are not counted, or any move after a quiet spell would look absurd.
    """

    kind: ReturnKind
    checks: Checks
    count: int = 0
    fast: float = 0
    slow: float = 0

    def move(self, before: float, after: float) -> float:
        return move_between(before, after, self.kind)

    def learn(self, move: float) -> None:
        if move and math.isfinite(square := move * move):
            self.count += 1
            self.fast += max(1 - FAST, 1 / self.count) * (square - self.fast)
            self.slow += max(1 - SLOW, 1 / self.count) * (square - self.slow)

    @property
    def usual(self) -> float:
        return math.sqrt(max(self.fast, self.slow)) if self.count >= _FEWEST_MOVES else math.nan

    def judge(self, before: float, after: float, move: float) -> Verdict:
        """Classify a move.

        A jump is suspect, and a break is more like a change of units than any market's move.
        """
        size, usual, sigmas = abs(move), self.usual, self.checks.sigmas
        if not size > 0 or (size <= 0.75 * sigmas * usual and (size < _HALVING or self.kind != "log")):
            return "ordinary"
        percent = self.checks.percent * (1 if self.kind == "log" else abs(before) / 100)
        if math.isnan(usual):
            bound = 3 * percent if self.kind == "log" else math.inf
        else:
            # A quiet series is allowed less than `percent`, and a wild one more.
            bound = max(min(percent, 2.5 * sigmas * usual), sigmas * usual, 0.3 * percent)
        if self.kind == "log":
            bound = min(bound, max(_HALVING, percent))
        if size <= bound:
            return "ordinary" if math.isnan(usual) else "large"
        return "break" if self._breaks(before, after, size) else "jump"

    def screen(
        self, before: float, after: float, stray: str, support: Callable[[], str], witness: Callable[[], str]
    ) -> MoveVerdict:
        """Judge one price, of a plain series or of one maturity.

        `stray` says how its move departs from the other maturities'. `support` names them if they moved along
        with it, and `witness` names another source that did. Neither can confirm what may be a change of
        units.
        """
        move = self.move(before, after)
        verdict = self.judge(before, after, move)
        if verdict == "ordinary" and not stray:
            return MoveVerdict(verdict)
        cause = stray or self.describe(before, after, move)
        if verdict == "break" or (verdict == "large" and not stray):
            return MoveVerdict(verdict, cause)
        who = "" if looks_like_units(before, after) else (not stray and support()) or witness()
        return MoveVerdict("jump", cause, who)

    def is_jump(self, before: float, after: float, move: float) -> bool:
        return self.judge(before, after, move) in ("jump", "break")

    def _breaks(self, before: float, after: float, size: float) -> bool:
        unheard_of = not size <= 2.5 * self.checks.sigmas * self.usual
        if self.kind == "log":
            return size > _EIGHTHING or (size > _THIRDING and unheard_of)
        return unheard_of and _power_of_ten(before, after) != 0

    def describe(self, before: float, after: float, move: float) -> str:
        size = f"{after / before - 1:+,.1%}" if self.kind == "log" else f"{move:+,.6g}"
        usual = "" if math.isnan(self.usual) else f", {abs(move) / self.usual:,.0f} times the usual move"
        power = _power_of_ten(before, after)
        units = f", like a change of units by a factor of {10 ** abs(power):,}" if power else ""
        return f"from {figure(before)} it is a move of {size}{usual}{units}"


def split_factor(before: float, after: float) -> Fraction | None:
    """The simple ratio, as of a split, that the move is near."""
    if not (before > 0 and after > 0):
        return None
    size = abs(math.log(after) - math.log(before))
    ratio = min(_SPLITS, key=lambda ratio: abs(math.log(ratio) - size))
    # Markets do fall by about a third, so three for two must fit more closely.
    if abs(math.log(ratio) - size) > (0.05 if ratio >= 2 else 0.02):
        return None
    return ratio if after > before else 1 / ratio


def looks_like_units(before: float, after: float) -> bool:
    """Whether it may be a split or new units, which move all sources and maturities alike."""
    return split_factor(before, after) is not None or _power_of_ten(before, after) != 0


def _power_of_ten(before: float, after: float) -> int:
    if not before * after > 0:
        return 0
    power = math.log10(abs(after)) - math.log10(abs(before))
    return round(power) if abs(power - round(power)) < 0.06 else 0
