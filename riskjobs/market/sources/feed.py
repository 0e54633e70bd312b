"""Everything that `riskjobs.toml` says about one instrument's data."""

import re
from datetime import date
from typing import Literal

from pydantic import Field, field_validator

from riskjobs.market.calendars.trading_days import CalendarSetting
from riskjobs.market.futures.series import Futures
from riskjobs.market.reader.options import ReadOptions, Texts
from riskjobs.market.sources.urls import check_url
from riskjobs.section import Section


class Source(ReadOptions):
    """Files and a URL that are read the same way."""

    files: Texts = ()
    url: str | None = None
    headers: dict[str, str] = Field(default_factory=dict)
    since: date = date(2000, 1, 1)
    timeout: float = Field(default=30, gt=0, le=600)
    retries: int = Field(default=3, ge=0, le=10)
    shift_days: int = Field(default=0, ge=-31, le=31)
    scale: float = Field(default=1, gt=0)

    @field_validator("url")
    @classmethod
    def _usable_url(cls, url: str | None) -> str | None:
        return url and check_url(url)

    @field_validator("headers")
    @classmethod
    def _no_written_secret(cls, headers: dict[str, str]) -> dict[str, str]:
        for name, value in headers.items():
            if not re.fullmatch(r"[A-Za-z0-9_-]+", name) or not re.fullmatch(r"[ -~]*", value):
                raise ValueError("a header's name and value must be plain ASCII on one line")
            if re.search("(?i)authorization|key|token|secret", name) and "${" not in value:
                raise ValueError(f"settings are recorded, so give {name} from the environment, as ${{NAME}}")
        return headers


class Checks(Section):
    """What makes a price suspect. docs/data.md has the rules."""

    sigmas: float = Field(default=8, ge=3)
    percent: float = Field(default=10, gt=0)
    stale_days: int = Field(default=5, ge=2)


class Feed(Source):
    """Where an instrument's prices come from, how to read them, and how to judge them."""

    sources: tuple[Source, ...] = ()
    returns: Literal["log", "difference"] = "log"
    calendar: CalendarSetting | None = None
    futures: Futures | None = None
    checks: Checks = Checks()

    @field_validator("futures", mode="before")
    @classmethod
    def _true_means_defaults(cls, given: object) -> object:
        return {} if given is True else None if given is False else given
