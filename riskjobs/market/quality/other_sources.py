"""Confirm a large move by an instrument's other sources."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from riskjobs.market.quality.moves import move_between
from riskjobs.market.returns import ReturnKind

# Two sources agree on a move if they differ by less than this share of it.
_AGREEMENT = 0.25


@dataclass(frozen=True)
class OtherSources:
    """The prices that each of an instrument's sources gave.

    `quotes` has each `origin`'s (an entry of the settings) own `price`, and `used` the `source` in use. Both
    are by `date` and `contract`, which is empty for a plain series.
    """

    quotes: pd.DataFrame
    used: pd.DataFrame
    kind: ReturnKind

    def confirmation(self, contract: str, since: date, day: date, before: float, price: float) -> str:
        """Name another source that has nearly this price, or made nearly this move at a level of its own."""
        if self.quotes.empty:
            return ""
        used_today, today, earlier = (
            rows[(rows["date"] == pd.Timestamp(when)) & (rows["contract"] == contract)]
            for rows, when in ((self.used, day), (self.quotes, day), (self.quotes, since))
        )
        starts = dict(zip(earlier["origin"], earlier["price"], strict=True))
        move = move_between(before, price, self.kind)
        for quote in today[~today["source"].isin(used_today["source"])].itertuples():
            theirs = move_between(starts.get(quote.origin, before), quote.price, self.kind)
            if quote.price == price or abs(theirs - move) < _AGREEMENT * abs(move):
                return str(quote.source)
        return ""
