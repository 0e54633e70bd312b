"""The `[report]` table: how the report reads, and what it calls attention to."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from riskjobs.section import Section
from riskjobs.settings.email import listed

Names = Annotated[tuple[str, ...], BeforeValidator(listed)]


class Report(Section):
    title: str = Field(default="Daily risk report", min_length=1, max_length=80)
    """The title of the pages and the email."""
    url: str | None = None
    """Where `reports/` is served. Unset, the email links to the file."""
    dates: Literal["gregorian", "jalali"] = "gregorian"
    """The calendar of headings, tables, charts and the subject. File names, CSV files, commands and stored
    messages stay Gregorian."""
    large_margin_change: float = Field(default=15.0, gt=0, strict=True)
    """A margin that changes by this many percent gets a note."""
    large_loss: float = Field(default=2.0, ge=1, strict=True)
    """A day's loss of this many times the margin in force needs action."""
    chart_days: int = Field(default=500, ge=20, le=10_000, strict=True)
    """How many days the charts show."""
    actions: Names = ()
    """Kinds of alert that make the verdict "Action needed", although they are notes by default."""
    notes: Names = ()
    """Kinds of alert that are only notes, although they need action by default."""

    @model_validator(mode="after")
    def _each_kind_once(self) -> Self:
        if both := sorted({*self.actions} & {*self.notes}):
            raise ValueError(f'"{both[0]}" is among both actions and notes; keep one')
        return self

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: str | None) -> str | None:
        if url is not None and not re.fullmatch(r"(https?://[^\s/?#]|file://)[^\s?#]*", url):
            raise ValueError('give the address of the reports folder, such as "https://example.com/reports"')
        return url
