"""The checks on prices that are given outside a workspace, where no price can be held for a decision."""

from collections.abc import Callable, Collection
from datetime import date
from typing import NamedTuple

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.market.quality.decisions import Decision, figure
from riskjobs.market.quality.flags import series_flags
from riskjobs.market.quality.screening import screen
from riskjobs.market.returns import ReturnKind, price_changes
from riskjobs.market.sources.feed import Feed

_MOST_SHOWN = 8
_OUTCOMES = {
    "accept": "It is used as it is.",
    "reject": "The day is left out.",
    "splice": "The move into it is left out.",
}


class CheckedPrices(NamedTuple):
    """The prices and daily changes that the models may read, and warnings about them."""

    prices: pd.Series
    changes: pd.Series
    warnings: list[str]


def check_prices(
    prices: pd.Series,
    kind: ReturnKind,
    name: str,
    accepted: Collection[date],
    how_to_accept: Callable[[date], str],
) -> CheckedPrices:
    """Rule on the prices as on a workspace's first load. Those of the `accepted` days are known to be true.

    A change of units is refused where leaving out its move is not enough: on the last day, since nothing
    shows what it is, and among differences, since the earlier ones would be in other units. `how_to_accept`
    gives the sentence that tells a person how to overrule the rule on a day.
    """
    changes = price_changes(prices, kind, name)
    if changes.empty:
        return CheckedPrices(prices, changes, [])
    quotes, feed = prices.to_frame("price"), Feed(returns=kind)
    calendar = calendar_for(None, pd.DatetimeIndex(prices.index))
    decisions = [
        Decision(day, "accept", price, None, "it is true", "the caller")
        for day in accepted
        if (price := prices.get(pd.Timestamp(day))) is not None
    ]
    screened = screen(quotes, feed, calendar, decisions, hold_latest=False)
    for ruling in screened.ruled:
        if ruling.action == "splice" and (kind != "log" or ruling.date == prices.index[-1].date()):
            raise InputError(
                _sentence(
                    name, ruling, "No figure is given. Correct the prices, or end before it.", how_to_accept
                )
            )
    warnings = [_sentence(name, ruling, _OUTCOMES[ruling.action], how_to_accept) for ruling in screened.ruled]
    if len(warnings) > _MOST_SHOWN:
        earlier = screened.ruled[:-_MOST_SHOWN]
        left_out = sum(ruling.action != "accept" for ruling in earlier)
        warnings[:-_MOST_SHOWN] = [f"{name}: earlier suspect prices: {len(earlier)}; left out: {left_out}."]
    flags = series_flags(quotes, calendar, feed.checks)
    warnings += [f"{name}: {flag.message}" for flag in flags if flag.kind != "gap"]
    kept = screened.series["price"]
    return CheckedPrices(kept, price_changes(kept, kind, name)[screened.series["change"].notna()], warnings)


def _sentence(name: str, ruling: Decision, outcome: str, how_to_accept: Callable[[date], str]) -> str:
    day = ruling.date
    said = f"{name}: the price of {day}, {figure(ruling.price)}, is suspect: {ruling.reason}. {outcome}"
    return said if ruling.action == "accept" else f"{said} {how_to_accept(day)}"
