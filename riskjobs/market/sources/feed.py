"""Everything that `riskjobs.toml` says about one instrument's data."""

import hashlib
import re
from datetime import date
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from riskjobs.market.calendars.trading_days import CalendarSetting
from riskjobs.market.futures.series import Futures
from riskjobs.market.sources.urls import check_url
from riskjobs.market.tables.options import ReadOptions, Texts
from riskjobs.section import Section

_OF_THE_PRODUCT = {"symbol", "scale", "shift_days", "notation"}
# Options seldom expire with their futures, so the futures' rule is not theirs.
_OF_FUTURES = {"expiry", "sundays"}
_OPTION_FIELDS = {
    "date": "date",
    "symbol": "symbol",
    "expiry": "expiry",
    "settle": "settlement",
    "price": "settlement",
}


class Source(ReadOptions):
    """Files and a URL that are read the same way."""

    files: Texts = ()
    """Paths or patterns, relative to the workspace. Unfinished downloads and Excel's lock files are
    skipped."""
    url: str | None = None
    """An address to fetch. `${NAME}` is filled from the environment, and is kept out of logs, messages and
    the store."""
    headers: dict[str, str] = Field(default_factory=dict)
    """HTTP headers, in which `${NAME}` is filled likewise."""
    since: date = date(2000, 1, 1)
    """The `{start}` of the first download. Later ones start 14 days before the last price."""
    timeout: float = Field(default=30, gt=0, le=600)
    """The seconds of silence that are allowed. A whole reply may take four times that."""
    retries: int = Field(default=3, ge=0, le=10)
    """Further tries, after 1, 2, 4, ... seconds, or as long as `Retry-After` asks, up to 120."""
    shift_days: int = Field(default=0, ge=-31, le=31)
    """Days that are added to each date."""
    scale: float = Field(default=1, gt=0)
    """A factor for each price, such as 0.01 for cents."""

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


class FurtherSource(Source):
    """An entry of an instrument's `sources`."""

    witness: bool = False
    """Use its prices only to confirm the other sources' large moves."""


class OptionFiles(ReadOptions):
    """Files of option settlements, and how to read them."""

    files: Texts = Field(min_length=1)
    """Paths or patterns, relative to the workspace."""
    shift_days: int = Field(default=0, ge=-31, le=31)
    """Days that are added to each date. Unset, it is the instrument's."""
    scale: float = Field(default=1, gt=0)
    """A factor for each settlement and strike. Unset, it is the instrument's."""
    strike_scale: float | None = Field(default=None, gt=0)
    """The factor for strikes, where it differs, such as 0.01 for cents beside prices in dollars."""

    @property
    def recipe(self) -> str:
        """A hash of the settings that decide what a file's numbers mean."""
        meaning = self.model_dump_json(exclude={"files"}, exclude_defaults=True)
        return hashlib.sha256(meaning.encode()).hexdigest()[:16]


class Checks(Section):
    """What makes a price suspect. docs/files/price-checks.md has the rules."""

    sigmas: float = Field(default=8, ge=3)
    """How many usual moves make a jump."""
    percent: float = Field(default=10, gt=0)
    """The size in percent that makes a jump. The room for a maturity's gap from its neighbours follows it."""
    stale_days: int = Field(default=5, ge=2)
    """How many trading days without a change make a price stale."""


class Feed(Source):
    """Where an instrument's prices come from, how to read them, and how to judge them."""

    sources: tuple[FurtherSource, ...] = ()
    """Further sources of the same series."""
    returns: Literal["log", "difference"] = "log"
    """"difference" is for prices that can be zero or negative. Figures are then in the units of the price."""
    calendar: CalendarSetting | None = None
    """The trading days: a name such as "XNYS" or "tehran", or a table. Unset, they are inferred from the
    prices."""
    futures: Futures | None = None
    """The files hold several maturities. `futures = true` takes the defaults."""
    options: OptionFiles | None = Field(default=None, exclude_if=lambda files: files is None)
    """The settlements of options on these futures: a pattern such as "inbox/options*.csv", a list of them, or
    a table."""
    checks: Checks = Checks()
    """What makes a price suspect."""
    actions: str | None = None
    """A file of splits and dividends, with a `date` and a `factor`, `split` or `dividend` in each row."""
    adjust: bool = Field(default=True, exclude_if=bool)
    """Whether to take corporate actions from the price files, for log returns that are not of futures."""
    formerly: str | None = None
    """The instrument's earlier name, whose prices and decisions it takes over."""

    @field_validator("futures", mode="before")
    @classmethod
    def _true_means_defaults(cls, given: object) -> object:
        return {} if given is True else None if given is False else given

    @field_validator("options", mode="before")
    @classmethod
    def _patterns_mean_files(cls, given: object) -> object:
        return {"files": given} if isinstance(given, str | list) else given

    @property
    def infers_actions(self) -> bool:
        return self.returns == "log" and self.adjust

    @property
    def option_source(self) -> OptionFiles | None:
        """Return the source of the options, with what it leaves unset taken from the source of the prices.

        That is the product and the scale. Where both name the same files, it is also how those are laid out.
        """
        if self.options is None:
            return None
        sources = [source for source in (self, *self.sources) if source.files or source.url] or [self]
        same = [source for source in sources if set(source.files) & set(self.options.files)]
        source = (same or sources)[0]
        keys = _OF_THE_PRODUCT | (set(ReadOptions.model_fields) - _OF_FUTURES if same else set())
        taken = {key: getattr(source, key) for key in keys}
        if same:
            named = {_OPTION_FIELDS.get(field): name for field, name in source.columns}
            taken["columns"] = tuple((field, name) for field, name in named.items() if field)
        return self.options.model_copy(update={k: taken[k] for k in keys - self.options.model_fields_set})

    @model_validator(mode="after")
    def _options_are_on_futures(self) -> Self:
        if self.options and not self.futures:
            raise ValueError("`options` are options on futures; set futures = true, or remove `options`")
        return self

    @model_validator(mode="after")
    def _actions_have_an_effect(self) -> Self:
        asked = self.adjust and "adjust" in self.model_fields_set
        if self.futures and (self.actions or asked):
            raise ValueError("futures take no `actions` or `adjust`; use `riskjobs price adjust` for a split")
        if asked and self.returns != "log":
            raise ValueError('`adjust` needs returns = "log"; name the actions in a file of `actions`')
        return self
