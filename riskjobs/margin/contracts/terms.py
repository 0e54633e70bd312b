"""Contracts as the settings give them, and the terms on which each is margined."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from riskjobs.margin.contracts.policy import Policy, PositionSide
from riskjobs.margin.money import FINEST, LARGEST, ONE, Currency, rounded, rounded_up, smallest_coin
from riskjobs.market.tables.options import Texts
from riskjobs.section import Section

PERCENT, POINTS = "%", "points"
HOUSE_POLICY = "margin"


class Incumbent(Section):
    """The constants, from `start` on, of an exchange's formula k (floor(B / c) + 1) c."""

    start: date = date.min
    """The day from which these constants hold."""
    k: Decimal = Field(gt=0)
    """The k of k (floor(B / c) + 1) c, B being the average settlement price."""
    c: Decimal = Field(gt=0)
    """The c of that formula."""


class SpanTerms(Section):
    """How a SPAN file names a contract and its options."""

    product: str = ""
    """The futures' product code. Unset, it is the contract's name."""
    options: Texts = ()
    """The options' product codes. Unset, they are all those that the file lists on the futures."""
    strike_scale: Decimal = Field(default=ONE, gt=0)
    """A factor that turns the file's strikes into ours."""


class Contract(Section):
    """A `[contracts.NAME]` table. `instrument` gives its prices, and is NAME unless named."""

    size: Decimal = Field(gt=0, le=10**12, decimal_places=10)
    """A contract is worth this many times the price. Quote the price in the currency, not in cents."""
    currency: Currency
    """The currency's code, such as "USD"."""
    instrument: str | None = None
    """The instrument whose prices it settles at; unset, the one of the same name. Several contracts may share
    one."""
    margin_from: str | None = None
    """Another instrument whose forecasts set the rate. Use the spot where price limits cut the tails off the
    futures' returns, or the futures are too young to forecast."""
    price_limit: Decimal | None = Field(default=None, gt=0, lt=100)
    """The daily price limit in percent. Unset, it is the instrument's `futures.limit`."""
    expiry: date | None = None
    """The last day on which it can be held, for an instrument without maturities."""
    aliases: Texts = Field(default=(), exclude_if=lambda names: not names)
    """Brokers' own names or roots for it, such as "EP" for ES. A month may follow them in any spelling."""
    fill_scale: Decimal = Field(default=ONE, gt=0, le=10**9, exclude_if=lambda scale: scale == ONE)
    """A factor for the prices in the accounts' files, such as 0.01 where fills are in cents."""
    policy: str | None = None
    """The name of one of `policies`, or of a preset. Unset, it is `[margin]`."""
    incumbent: tuple[Incumbent, ...] = ()
    """The exchange's own formula, for `riskjobs compare`."""
    span: SpanTerms | Literal[False] | None = Field(default=None, exclude_if=lambda given: given is None)
    """Its product code in the SPAN file, if that is not its name; or a table; or false if no file has it."""

    @field_validator("span", mode="before")
    @classmethod
    def _code_means_product(cls, given: object) -> object:
        return {"product": given} if isinstance(given, str) else given

    def span_terms(self, name: str) -> SpanTerms | None:
        """How a SPAN file names the contract of this name, or None if it is exempt."""
        terms = self.span or SpanTerms()
        return None if self.span is False else terms.model_copy(update={"product": terms.product or name})


class Override(Section):
    """An `[[overrides]]` entry: a person's margin for the days at risk from `start` to `end`."""

    contract: str
    """A contract, one of its maturities, or an instrument that has no contract."""
    start: date
    """The first day at risk."""
    end: date
    """The last day at risk."""
    reason: str
    """Why; it is published with the margin."""
    by: str = ""
    """Who decided."""
    side: PositionSide | None = None
    """The side that it applies to; unset, both."""
    rate: Decimal | None = Field(default=None, gt=0, le=1000)
    """The margin in percent of the price."""
    amount: Decimal | None = Field(default=None, gt=0, le=10**20, decimal_places=4)
    """In place of a rate: the margin in money for one contract."""
    lift_limit: bool = Field(default=False, strict=True)
    """In place of a rate or an amount: on these days the margin is at least the model's figure, and a rise is
    made in full, whatever the blend, the band, the limit and the notice period say."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.rate is not None) + (self.amount is not None) + self.lift_limit != 1:
            raise ValueError(
                "give either rate, in percent of the price, or amount, in money a contract, "
                "or lift_limit = true"
            )
        if self.end < self.start:
            raise ValueError(f"end, {self.end}, is before start, {self.start}")
        if not self.reason.strip():
            raise ValueError("give the reason; it is published with the margin")
        return self

    def covers(self, day: date, position: PositionSide) -> bool:
        return self.start <= day <= self.end and self.side in (None, position)

    @property
    def sentence(self) -> str:
        done = "lifted" if self.lift_limit else "set"
        return f"{done}{f' by {self.by}' if self.by else ''} until {self.end}: {self.reason}"


@dataclass(frozen=True)
class Terms:
    """How one contract is margined, or an instrument that has none.

    `source` is the instrument whose forecasts set the margin. `main` marks an instrument's first contract.
    `differences` says that the source's figures are in units of its price, and not percent log returns.
    """

    instrument: str
    source: str
    policy: Policy
    policy_name: str = HOUSE_POLICY
    contract: str | None = None
    size: Decimal = ONE
    currency: str | None = None
    price_limit: Decimal | None = None
    differences: bool = False
    overrides: tuple[Override, ...] = ()
    main: bool = True
    expiry: date | None = None
    aliases: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.contract or self.instrument

    @cached_property
    def unit(self) -> str:
        """What the margin is published in. With no contract that is its rate, or points of the price."""
        return self.currency or (POINTS if self.differences else PERCENT)

    @cached_property
    def coin(self) -> Decimal:
        """The precision of the published figures."""
        if self.currency is None:
            return FINEST if self.differences else Decimal("1e-8")
        exponent = (self.policy.round_to or ONE).normalize().as_tuple().exponent
        return min(smallest_coin(self.currency), ONE.scaleb(int(exponent)))

    @cached_property
    def step(self) -> Decimal:
        """The initial margin is a multiple of this."""
        return self.policy.round_to if self.currency and self.policy.round_to else self.coin

    def override(self, day: date, position: PositionSide) -> Override | None:
        return next((given for given in self.overrides if given.covers(day, position)), None)

    def maintenance(self, initial: Decimal) -> Decimal:
        return rounded_up(initial * self.policy.maintenance, self.coin)

    def exposure(self, price: Decimal) -> Decimal:
        """The margin, in `unit`, that a rate of 100% would be."""
        return Decimal(100) if self.unit == PERCENT else rounded(min(self.size * abs(price), LARGEST), FINEST)
