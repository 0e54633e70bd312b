"""The `[schedule]`, `[smtp]`, `[alerts]` and `[retention]` tables, none of which bears on a figure.

DAG files read them at every parse, and an alert needs them when the rest is broken, so they load on their own
and import nothing heavy.
"""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, field_validator, model_validator

from riskjobs.errors import InputError
from riskjobs.files import replacing
from riskjobs.section import Section
from riskjobs.settings.email import Email, Mailboxes, listed
from riskjobs.settings.loading import validated
from riskjobs.settings.location import SETTINGS_FILE

PASSWORD_VARIABLE = "RISKJOBS_SMTP_PASSWORD"
CLIENT_SECRET_VARIABLE = "RISKJOBS_SMTP_CLIENT_SECRET"
REFRESH_TOKEN_VARIABLE = "RISKJOBS_SMTP_REFRESH_TOKEN"

Security = Literal["starttls", "tls", "none"]
Minutes = Annotated[float, Field(ge=0, le=7 * 24 * 60, strict=True)]

_LAST_GOOD = Path("store", "operations.json")
_EVERY_DAY = {"weekdays": "Mon-Sun"}


class Schedule(Section):
    """`calendar` is checked with the whole of the settings, because that takes the calendar libraries."""

    calendar: Any = None
    """A calendar, as for an instrument, whose time zone, holidays and early closes set the times. Unset, it
    is the one that all instruments name, or else every day at 23:59 UTC."""
    start: date | None = None
    """The first scheduled night. Unset, it is the latest close."""
    end: date | None = None
    """The last scheduled night."""
    delay_minutes: Minutes = 30
    """From the close to the first look for prices."""
    poll_minutes: Annotated[Minutes, Field(gt=0)] = 5
    """Between looks while a price is missing. Only the missing instruments' URLs are asked again."""
    cut_off_minutes: Minutes = 240
    """From the close until the night goes ahead without the missing prices."""
    deadline_minutes: Annotated[Minutes, Field(gt=0)] = 120
    """How long a night may take from being queued before an alert is sent. `riskjobs_prices` has the cut-off
    as well, and the validation has a day."""
    shards: int = Field(default=4, ge=1, le=1024, strict=True)
    """The tasks that work side by side; match it to the workers' slots. `riskjobs airflow` uses at most one
    for each core, up to 8. From 100 instruments on, prices are loaded and pages rendered in shards too."""
    validation_day: Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"] = "sat"
    """The day of the weekly validation."""

    @field_validator("start", "end")
    @classmethod
    def _is_gregorian(cls, day: date | None) -> date | None:
        if day and not 1990 <= day.year < 2100:
            raise ValueError(f"give a Gregorian date from 1990 on, not {day}")
        return day

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start, {self.start}, is after end, {self.end}")
        if self.delay_minutes > self.cut_off_minutes:
            raise ValueError("delay_minutes is beyond cut_off_minutes; both count from the close")
        return self


class OAuth(Section):
    token_url: str
    """Where access tokens are issued."""
    client_id: str = Field(min_length=1)
    """The application's identifier; its secret is in RISKJOBS_SMTP_CLIENT_SECRET."""
    scope: str | None = None
    """The scope to ask for, if the provider needs one."""

    @model_validator(mode="before")
    @classmethod
    def _holds_no_secret(cls, given: Any) -> Any:
        for key in ("client_secret", "refresh_token"):
            if isinstance(given, dict) and key in given:
                raise ValueError(f"a secret does not belong in this file; set RISKJOBS_SMTP_{key.upper()}")
        return given

    @field_validator("token_url")
    @classmethod
    def _is_encrypted(cls, url: str) -> str:
        if not re.fullmatch(r"(https://[\w.-]+|http://(127\.0\.0\.1|localhost))(:\d{1,5})?(/\S*)?", url):
            raise ValueError("give a whole URL that begins with https://, since the secret is sent to it")
        return url


class Smtp(Section):
    host: str = Field(min_length=1)
    """The server's name."""
    port: int | None = Field(default=None, ge=1, le=65535, strict=True)
    """Unset, it is 587, 465 or 25, by `security`."""
    security: Security = "starttls"
    """How the connection is encrypted."""
    username: str | None = None
    """The login. Its password is in RISKJOBS_SMTP_PASSWORD."""
    ca_file: str | None = None
    """The certificate of a private authority."""
    oauth: OAuth | None = None
    """Log in as `username` with an OAuth 2 token, in place of a password."""

    @model_validator(mode="before")
    @classmethod
    def _holds_no_secret(cls, given: Any) -> Any:
        if isinstance(given, dict) and "password" in given:
            raise ValueError(f"a password does not belong in this file; set {PASSWORD_VARIABLE} instead")
        return given

    @field_validator("host")
    @classmethod
    def _is_a_bare_name(cls, host: str) -> str:
        if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|([0-9a-fA-F]*:){2,7}[0-9a-fA-F]*", host):
            raise ValueError('give only the name, such as "smtp.example.com"; the port has its own key')
        return host

    @model_validator(mode="after")
    def _login_is_encrypted(self) -> Self:
        if self.username and self.security == "none":
            raise ValueError('a login would travel unencrypted; set security to "starttls" or "tls"')
        if self.oauth and not self.username:
            raise ValueError("oauth needs a username: the mailbox to send from")
        return self


def _address(text: str) -> str:
    if not re.fullmatch(r"\$\{[A-Za-z_]\w*\}\S*|\w+://\S+", text):
        raise ValueError('give a URL, or "${NAME}" for one that is in the environment')
    return text


Url = Annotated[str, AfterValidator(_address)]
Days = Annotated[int, Field(ge=1, le=36_500, strict=True)]


class Alerts(Section):
    to: Mailboxes = ()
    """The operator's addresses. Unset, they are those of `[email] to`."""
    webhooks: Annotated[tuple[Url, ...], BeforeValidator(listed)] = ()
    """Slack, Teams or other URLs that are told of alerts, nights that need action, and all-clears."""
    heartbeat: Url | None = None
    """A URL that is fetched after each night that was stored and sent, for a dead-man's switch."""


class Retention(Section):
    reports_days: Days | None = None
    """Prune the reports of nights more than this many days before the latest; by default, none."""
    outbox_days: Days | None = None
    """Prune messages and alerts that are older than this and are not waiting to be sent; by default, none."""
    airflow_logs_days: Days = 30
    """Prune Airflow's logs after this many days."""


class _Listing(BaseModel):
    calendar: Any = None


class _Approvers(BaseModel, from_attributes=True):
    to: Mailboxes = ()


class _Account(BaseModel, from_attributes=True):
    recipients: Mailboxes = ()


class _Calls(BaseModel, from_attributes=True):
    escalate_to: Mailboxes = ()


class _Accounts(BaseModel, from_attributes=True):
    calls: _Calls = Field(default_factory=_Calls)
    terms: dict[str, _Account] = Field(default_factory=dict)


class Operations(BaseModel, frozen=True):
    schedule: Schedule = Field(default_factory=Schedule)
    smtp: Smtp | None = None
    alerts: Alerts = Field(default_factory=Alerts)
    retention: Retention = Field(default_factory=Retention)
    email: Email = Field(default_factory=Email)
    instruments: dict[str, _Listing] = Field(default_factory=dict)
    approval: _Approvers | None = None
    accounts: _Accounts | None = None

    @classmethod
    def read(cls, root: Path) -> Self:
        if not (root / SETTINGS_FILE).is_file():
            raise InputError(f"{root} has no {SETTINGS_FILE}; set RISKJOBS_WORKSPACE to a workspace's folder")
        return validated(root / SETTINGS_FILE, cls)

    @classmethod
    def read_or_recall(cls, root: Path) -> Self:
        """Read the settings, or the last that worked, so that a night still starts, fails and says why."""
        try:
            return cls.read(root)
        except InputError:
            if not (root / _LAST_GOOD).is_file():
                raise
        return cls.model_validate_json((root / _LAST_GOOD).read_bytes())

    def remember(self, root: Path) -> None:
        kept, text = root / _LAST_GOOD, self.model_dump_json(exclude_defaults=True)
        if not kept.is_file() or kept.read_text("utf-8") != text:
            with replacing(kept) as draft:
                draft.write_text(text, "utf-8")

    @property
    def timing(self) -> Schedule:
        """The schedule with its calendar filled in: the one that all instruments name, or else every day."""
        named = [listing.calendar for listing in self.instruments.values()]
        shared = named[0] if named and named.count(named[0]) == len(named) else None
        return self.schedule.model_copy(update={"calendar": self.schedule.calendar or shared or _EVERY_DAY})
