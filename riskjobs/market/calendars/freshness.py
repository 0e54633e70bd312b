"""Whether the latest price is the one that a night should have."""

from datetime import date
from typing import Literal

from riskjobs.market.calendars.trading_days import Calendar


def freshness(calendar: Calendar, latest: date, night: date) -> tuple[Literal["ok", "closed", "stale"], str]:
    """Return whether the latest price is current, and the reason if it is stale.

    An older price will do while the market has been closed.
    """
    if latest == night:
        return "ok", ""
    if calendar.next_day(latest) > night:
        return "closed", ""
    return "stale", f"no price since {latest}, though the market was open"
