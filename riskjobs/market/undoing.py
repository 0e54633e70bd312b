"""Take a decision out of a price history. `then` is the history as it stood just before the decision."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.history import PriceHistory
from riskjobs.market.quality.decisions import Decision
from riskjobs.market.sources.rebasing import Rebasing, rebased


def without_decisions(history: PriceHistory, then: PriceHistory, undone: Sequence[Decision]) -> PriceHistory:
    """Return the history without these decisions.

    From their day on, only what was accepted before them counts as accepted, and the rest is new again.
    """
    first, earlier = undone[0], then.accepted
    moment = pd.Timestamp(first.date)
    for row in history.rebasings[len(then.rebasings) :].itertuples():
        earlier = rebased(earlier, Rebasing(row.until.date(), row.factor))

    def joined(now: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([now[now["date"] < moment], before[before["date"] >= moment]], ignore_index=True)

    def goes(one: Decision) -> bool:
        """Return whether a decision is undone. A proposed rebasing is rejected on all its days at once."""
        together = (one.action, one.reason, one.decided_at) == ("reject", first.reason, first.decided_at)
        return one in undone or (together and one.corrected is not None and not history.has_maturities)

    events = [history.events[history.events["date"] != moment], then.events[then.events["date"] == moment]]
    return replace(
        history,
        decisions=tuple(one for one in history.decisions if not goes(one)),
        accepted=joined(history.accepted, earlier),
        accepted_settlements=joined(history.accepted_settlements, then.accepted_settlements),
        events=pd.concat(events, ignore_index=True),
    )


def without_rebasing(history: PriceHistory, then: PriceHistory, since: date) -> PriceHistory:
    """Put the prices before `since` back on their old basis, so that the rebasing is only proposed again."""
    undone = history.rebasings[len(then.rebasings) :]
    if (latest := undone["since"].iloc[-1].date()) != since:
        raise InputError(f"{history.name} was rebased again from {latest}; undo that first")
    earlier, multiplied = then.loaded[then.loaded["date"] < pd.Timestamp(since)], undone["factor"].prod()
    # A price that the provider has revised meanwhile stays.
    current = earlier["date"].map(history.loaded.set_index("date")["price"])
    earlier = earlier[np.isclose(earlier["price"] * multiplied, current, rtol=1e-12, atol=0)]
    loaded = pd.concat([history.loaded, earlier]).drop_duplicates("date", keep="last")
    former = {(one.date, one.decided_at): one for one in then.decisions}
    return replace(
        history,
        loaded=loaded.sort_values("date", ignore_index=True),
        decisions=tuple(former.get((one.date, one.decided_at), one) for one in history.decisions),
        accepted=then.accepted,
        events=then.events,
        rebasings=then.rebasings,
    )
