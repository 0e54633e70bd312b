"""The whole of `riskjobs.toml`."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import product
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from riskjobs.errors import suggestion
from riskjobs.margin.contracts.catalogue import Catalogue, Underlying
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.terms import Contract, Override, Terms
from riskjobs.margin.money import written
from riskjobs.margin.options import Accounts
from riskjobs.market.calendars.trading_days import CalendarSetting
from riskjobs.market.readers.codes import split_code
from riskjobs.models.options import ModelOptions
from riskjobs.models.portfolio.stress import Stress
from riskjobs.section import Section
from riskjobs.settings.approval import Approval
from riskjobs.settings.changes import Change, MarginTables, tables_by_start
from riskjobs.settings.contracts import check_lifts, check_margins
from riskjobs.settings.email import Email, parse_address
from riskjobs.settings.instrument import Instrument
from riskjobs.settings.operations import Alerts, Retention, Schedule, Smtp
from riskjobs.settings.portfolio import Holdings, HoldingsFiles, PortfolioSettings, check_references
from riskjobs.settings.report import Report
from riskjobs.settings.risk import Risk


class _Calendared(Section):
    calendar: CalendarSetting | None


def _underlying(instrument: Instrument) -> Underlying:
    limit = instrument.futures.limit if instrument.futures else None
    return Underlying(
        instrument.returns == "difference", written(limit) if limit else None, bool(instrument.futures)
    )


@dataclass(frozen=True, eq=False)
class Periods:
    """The settings as they are stated, and then as they stand from each of the `starts` on."""

    starts: list[date]
    settings: list["Settings"]

    def start_before(self, day: date) -> date:
        """The first day of the period that this one is in."""
        return max((start for start in self.starts if start <= day), default=date.min)


class Settings(Section):
    """Secrets never belong here: every run records its settings in the store.

    As they are read, the tables hold what is in force before any of `changes`. `on` gives those of a night.
    """

    risk: Risk = Field(default_factory=Risk)
    """Which figures a night makes."""
    models: ModelOptions = Field(default_factory=ModelOptions)
    """Options of the models."""
    instruments: dict[str, Instrument] = Field(default_factory=dict)
    """Each price series: its source, its checks, and where it departs from `[risk]`."""
    holdings: HoldingsFiles | None = None
    """The files of what each desk or book holds."""
    portfolios: dict[str, Holdings] = Field(default_factory=dict)
    """Holdings of several instruments that are forecast as one."""
    stress: dict[str, Stress] = Field(default_factory=dict)
    """Stress scenarios for the portfolios and the accounts."""
    margin: Policy = Field(default_factory=Policy)
    """The house's margin policy."""
    policies: dict[str, Policy] = Field(default_factory=dict)
    """Further policies, which contracts name. Each takes its `model` from `[margin]`, and nothing else."""
    contracts: dict[str, Contract] = Field(default_factory=dict)
    """The contracts whose margins are published in money."""
    changes: tuple[Change, ...] = ()
    """[Changes](clearing/margin.md#changes-from-a-date) of terms and policies, each from a stated night."""
    overrides: tuple[Override, ...] = ()
    """Margins that a person has set."""
    accounts: Accounts | None = None
    """The accounts' files, and how they are settled and margined."""
    report: Report = Field(default_factory=Report)
    """How the report reads, and what it calls attention to."""
    email: Email = Field(default_factory=Email)
    """Who gets the morning email."""
    approval: Approval | None = None
    """A person releases each night's clearing file and emails."""
    # These bear on no figure, so a change to them must not make a new version of a night.
    schedule: Schedule = Field(default_factory=Schedule, exclude=True)
    """Airflow's timetable."""
    smtp: Smtp | None = Field(default=None, exclude=True)
    """The mail server. Without one, messages stay in `outbox/`."""
    alerts: Alerts = Field(default_factory=Alerts, exclude=True)
    """Where the operator's alerts go."""
    retention: Retention = Field(default_factory=Retention, exclude=True)
    """How long reports, messages and logs are kept."""

    @field_validator("schedule")
    @classmethod
    def _calendar_is_known(cls, schedule: Schedule) -> Schedule:
        _Calendared.model_validate({"calendar": schedule.calendar})
        return schedule

    @model_validator(mode="after")
    def _named_series_exist(self) -> Self:
        faults = {"driver": "drive itself", "implied_volatility": "be its own implied volatility"}
        for (name, instrument), key in product(self.instruments.items(), faults):
            other = getattr(instrument, key)
            if other == name:
                raise ValueError(f"instruments.{name}.{key}: an instrument cannot {faults[key]}")
            if other is not None and other not in self.instruments:
                hint = suggestion(other, self.instruments)
                raise ValueError(f'instruments.{name}.{key}: no instrument is named "{other}"; {hint}')
        return self

    @model_validator(mode="after")
    def _margins_fit(self) -> Self:
        check_margins(self.catalogue, self.risk.replicates, self.accounts)
        for start, later in zip(self.periods.starts, self.periods.settings[1:], strict=True):
            try:
                check_margins(later.catalogue, self.risk.replicates, self.accounts)
                self._check_adds_no_model(later.catalogue)
            except ValueError as error:
                raise ValueError(f"changes, from {start}: {error}") from None
        for name, contract in self.contracts.items():
            if contract.span and not (self.accounts and self.accounts.span):
                raise ValueError(f"contracts.{name}.span has no effect without the files of accounts.span")
        check_lifts([each.catalogue for each in self.periods.settings])
        return self

    def _check_adds_no_model(self, later: Catalogue) -> None:
        """Refuse a change that adds a model, which would move `ensemble` and `auto` before its start."""
        for name, instrument in self.instruments.items():
            known = {None, *(instrument.models or self.risk.models)}
            known |= {policy.model for policy in self.catalogue.policies_on(name)}
            for model in (policy.model for policy in later.policies_on(name) if policy.model not in known):
                listing = f"instruments.{name}.models" if instrument.models else "risk.models"
                raise ValueError(f"{model} is not among the models of {name}; add it to {listing}")

    @model_validator(mode="after")
    def _holdings_exist(self) -> Self:
        shocked = (name for stress in self.stress.values() for name in stress.shocks)
        futures = self.holdings and any(instrument.futures for instrument in self.instruments.values())
        maturities = {
            name
            for name in shocked
            if (self.accounts and self.catalogue.may_be_maturity(name)) or (futures and split_code(name))
        }
        check_references(self.portfolios, self.holdings, self.stress, self.instruments, maturities)
        return self

    @model_validator(mode="after")
    def _recipients_are_addresses(self) -> Self:
        named = {"accounts.calls.escalate_to": self.accounts.calls.escalate_to} if self.accounts else {}
        for name, terms in self.accounts.terms.items() if self.accounts else ():
            if terms.send == "calls" and not terms.recipients:
                raise ValueError(f'accounts.terms."{name}".send has no effect without recipients; name some')
            named[f'accounts.terms."{name}".recipients'] = terms.recipients
        for key, texts in named.items():
            for text in texts:
                try:
                    parse_address(text)
                except ValueError as error:
                    raise ValueError(f"{key}: {error}") from None
        return self

    @cached_property
    def catalogue(self) -> Catalogue:
        """Every policy by name, and the terms of every contract."""
        underlyings = {name: _underlying(instrument) for name, instrument in self.instruments.items()}
        return Catalogue(underlyings, self.margin, self.policies, self.contracts, self.overrides)

    @property
    def sets_margins(self) -> bool:
        """Whether margins are set.

        A workspace of holdings sets none until it has a contract, account or policy.
        """
        margined = self.contracts or self.accounts or self.overrides or self.margin != Policy()
        return bool(margined or not self.holdings)

    @cached_property
    def unmargined(self) -> frozenset[str]:
        """The instruments that get no margin: all of them, or those that only convert currencies."""
        if not self.sets_margins:
            return frozenset(self.instruments)
        tables = filter(None, (self.holdings, self.accounts, *self.portfolios.values()))
        rates = {source for table in tables for source in table.rates.values() if isinstance(source, str)}
        used = {name for each in self.portfolios.values() for name in each.sizes}
        used |= {override.contract for override in self.overrides}
        for name, contract in self.contracts.items():
            used |= {contract.instrument or name, contract.margin_from or ""}
        return frozenset(rates - used)

    @property
    def margined(self) -> list[Terms]:
        """The terms of each contract, and of each other instrument that gets a margin."""
        return [terms for terms in self.catalogue.terms if terms.instrument not in self.unmargined]

    def of_portfolio(self, name: str) -> PortfolioSettings:
        """The table that a portfolio's settings are in."""
        return self.portfolios.get(name) or self.holdings or PortfolioSettings()

    def limit_on(self, portfolio: str) -> float | None:
        """The limit on a portfolio's VaR, in money."""
        if portfolio in self.portfolios:
            return self.portfolios[portfolio].limit
        return self.holdings.limits.get(portfolio) if self.holdings else None

    @property
    def account_file_patterns(self) -> list[str]:
        """The patterns of the files of accounts and of holdings."""
        return [
            *(self.accounts.patterns if self.accounts else ()),
            *(self.holdings.files if self.holdings else ()),
        ]

    @cached_property
    def periods(self) -> Periods:
        later = tables_by_start(MarginTables(self.contracts, self.margin, self.policies), self.changes)
        copies = [self.model_copy(update=tables._asdict()) for tables in later.values()]
        periods = Periods(list(later), [self, *copies])
        for copy in copies:
            vars(copy)["periods"] = periods
        return periods

    def on(self, night: date) -> "Settings":
        """The settings that are in force on a night. They can in turn be asked about any other."""
        return self.periods.settings[bisect_right(self.periods.starts, night)]

    def policies_ever_on(self, instrument: str) -> list[Policy]:
        """The policies that need this instrument's forecasts, on any night."""
        return [policy for each in self.periods.settings for policy in each.catalogue.policies_on(instrument)]

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copy the settings without the cached catalogue and periods, which the copy must work out anew."""
        copy = super().model_copy(update=update, deep=deep)
        for name in ("catalogue", "periods", "unmargined"):
            vars(copy).pop(name, None)
        return copy

    @classmethod
    def recorded(cls, text: str, night: date) -> "Settings":
        """The settings of a stored run, as they were in force on its night."""
        return cls.model_validate_json(text).on(night)

    def as_json(self) -> str:
        """Return every value as JSON, defaults and `changes` included. `recorded` reads it back."""
        return self.periods.settings[0].model_dump_json(by_alias=True, exclude_none=True)
