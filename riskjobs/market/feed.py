"""Everything that `riskjobs.toml` says about one instrument's data."""

from typing import Literal

from riskjobs.market.calendars import CalendarSetting
from riskjobs.market.options import ReadOptions, Texts


class Feed(ReadOptions):
    """Where an instrument's prices come from, how to read them, and how to judge them."""

    files: Texts = ()
    returns: Literal["log", "difference"] = "log"
    calendar: CalendarSetting | None = None
