"""The `[accounts]` table."""

from datetime import time
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from riskjobs.margin.add_ons import AddOns
from riskjobs.margin.contracts.policy import Share
from riskjobs.margin.money import Currency
from riskjobs.margin.valuation.currencies import Pairs
from riskjobs.market.tables.options import ReadOptions, Texts
from riskjobs.section import Section

Limits = dict[str, Annotated[Decimal, Field(ge=0)]]

_USUAL_CAP = Decimal("0.8")


class AccountTerms(Section):
    """An `[accounts.terms.NAME]` table: what is said of one account."""

    member: str | None = Field(default=None, min_length=1)
    """The clearing member whose totals and default include the account."""
    origin: Literal["house", "customer"] | None = None
    """Whether the account is the member's own or its customers'. The two are never added together. Unset, it
    is "customer" for a gross account, and "house" for any other."""
    gross: bool = Field(default=False, strict=True)
    """The account is an omnibus: its longs and shorts are margined apart, with no offsets."""
    recipients: Texts = ()
    """Who is sent the statement of the account, and nothing of any other."""
    send: Literal["statements", "calls"] = "statements"
    """Whether the recipients get every statement, or only those with a margin call."""
    multiplier: Decimal = Field(default=Decimal(1), ge=1, le=100)
    """The account's margin is multiplied by this."""
    limits: Limits = Field(default_factory=dict)
    """Position limits that take the place of the house's, for the contracts and maturities named."""


class Security(Section):
    """An `[accounts.securities.NAME]` table: a bill or a bond that may be deposited, by its face value."""

    currency: Currency
    """The currency of its face value."""
    price: str | Annotated[float, Field(gt=0, le=200)]
    """Its price in percent of its face value: the instrument that has it, or a number."""
    haircut: Share
    """The share of its worth that is taken off."""


class DefaultFund(Section):
    """The `[accounts.default_fund]` table: how the fund is sized and shared, and what it holds."""

    amount: Decimal | None = Field(default=None, ge=0, lt=10**22, decimal_places=4)
    """What the fund holds, in the house's currency. The report calls for action when that is too little."""
    look_back_days: int = Field(default=90, ge=1, le=3660, strict=True)
    """The fund covers the largest cover-two loss of so many calendar days."""
    buffer: Share = Decimal("0.1")
    """The share that is added to that loss."""
    minimum: Decimal = Field(default=Decimal(0), ge=0, lt=10**18, decimal_places=4)
    """The least that any member contributes."""


class Calls(Section):
    """The `[accounts.calls]` table: when a margin call is due, and who hears if it is not met."""

    due_days: int = Field(default=1, ge=1, le=20, strict=True)
    """A call is due so many business days after the night that issues it."""
    due_time: time = time(12)
    """The time of day, by the house's clock, at which it is due."""
    escalate_to: Texts = ()
    """Who is told, on each night, of the calls that are overdue."""


KINDS_OF_FILE = ("positions", "trades", "collateral", "cash", "transfers", "exercises")
_OF_ONE_LAYOUT = ("columns", "where", "fixed", "from_name", "from_title", "negate")
_FOR_ONE_KIND = {"add_rows": "positions", "price_sign": "trades"}


class AccountFileOptions(ReadOptions):
    """How to read each kind of file. The keys that name columns, rows or fields apply to positions alone."""

    positions: ReadOptions | None = None
    """Settings for the positions files alone."""
    trades: ReadOptions | None = None
    """Settings for the trades files alone."""
    collateral: ReadOptions | None = None
    """Settings for the collateral files alone."""
    cash: ReadOptions | None = None
    """Settings for the cash files alone."""
    transfers: ReadOptions | None = None
    """Settings for the transfers files alone."""
    exercises: ReadOptions | None = None
    """Settings for the exercises files alone."""

    def of(self, kind: str) -> ReadOptions:
        apart = {"positions": (), "trades": _OF_ONE_LAYOUT}.get(kind, (*_OF_ONE_LAYOUT, "long", "short"))
        apart += tuple(key for key, only in _FOR_ONE_KIND.items() if kind != only)
        shared = self.model_dump(include=set(ReadOptions.model_fields) - set(apart), exclude_defaults=True)
        specific = getattr(self, kind).model_dump(exclude_defaults=True) if getattr(self, kind) else {}
        tables = {key: shared[key] | specific[key] for key in specific if isinstance(shared.get(key), dict)}
        return ReadOptions.model_validate(shared | specific | tables)

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        for kind in KINDS_OF_FILE:
            self.of(kind)
        return self


class Accounts(Section):
    """The accounts' files, and how they are settled and margined."""

    currency: Currency
    """The house's currency, in which every account is stated."""
    positions: Texts = ("inbox/positions*",)
    """The files of positions: one pattern, or a list."""
    trades: Texts = ("inbox/trades*",)
    """The files of trades, if there are any. With `[]`, a change of position needs no trade."""
    collateral: Texts = ("inbox/collateral*",)
    """The files of balances. The first opens an account's cash, and later ones are reconciled."""
    cash: Texts = ("inbox/cash*",)
    """The files of deposits, withdrawals, fees and interest. With `[]`, the balances are the only record."""
    transfers: Texts = ("inbox/transfers*",)
    """The files of transfers of positions or cash between accounts."""
    exercises: Texts = ("inbox/exercises*",)
    """The files of options that were exercised, were assigned or expired."""
    span: Texts = Field(default=(), exclude_if=lambda patterns: not patterns)
    """The clearing houses' SPAN files, such as "inbox/*.spn". Their risk is a floor under each margin."""
    balances: Literal["before", "after"] | None = None
    """Whether a day's balances are taken before or after its variation margin. Unset, they are before, unless
    their column is named `Ending Cash`."""
    absent: Literal["break", "closed"] = "break"
    """What it means when a position leaves the positions file with no closing trade."""
    balanced: bool = False
    """Every long position has a matching short, so the variation margins must sum to zero."""
    rates: Pairs = Field(default_factory=dict)
    """Each pair, such as "EUR/USD", with the instrument that has the dollars for a euro, or a number."""
    currency_risk: bool = Field(default=True, strict=True)
    """Exchange rates move in the scenarios and in past stresses."""
    haircuts: dict[Currency, Share] = Field(default_factory=dict)
    """The share that is taken off collateral in each currency named."""
    securities: dict[str, Security] = Field(default_factory=dict)
    """The bills and bonds that count as collateral, by the name that files give in place of a currency."""
    calls: Calls = Calls()
    """When margin calls are due, and who is told of those that are overdue."""
    default_fund: DefaultFund | None = None
    """The default fund. With this table, each night sizes it, shares it among the members and tests it."""
    offset_cap: Share = _USUAL_CAP
    """The share of the gain from diversification that is credited."""
    spread_cap: Share | None = None
    """The same among the maturities of one contract. Unset, it is 1, so that a spread pays its own risk. It
    is `offset_cap` instead if that has been lowered, or if the contract's policy is the `emir` preset."""
    spread_buffer: Share = Decimal("0.05")
    """A spread among one contract's futures pays at least this share more than its own risk."""
    spread_floor: Share = Decimal("0.01")
    """The least that a contract's futures pay together, as a share of what they would pay apart."""
    add_ons: AddOns = Field(default_factory=AddOns)
    """Charges for expiry, concentration and stressed history."""
    limits: Limits = Field(default_factory=dict)
    """The largest net position that an account may hold in each contract or maturity named."""
    terms: dict[str, AccountTerms] = Field(default_factory=dict)
    """The settings of individual accounts, by name."""
    read: AccountFileOptions = AccountFileOptions()
    """How to read the files: the keys of `--read`."""

    @field_validator(*KINDS_OF_FILE, "span")
    @classmethod
    def _some_files(cls, patterns: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        if not (patterns or info.field_name not in ("positions", "collateral")) or not all(
            set(pattern.split("/")) - {"", "."} for pattern in patterns
        ):
            raise ValueError('give a file or a pattern, such as "inbox/positions*.csv"')
        return patterns

    @field_validator("haircuts")
    @classmethod
    def _convertible(cls, haircuts: dict[str, Decimal], info: ValidationInfo) -> dict[str, Decimal]:
        paired = {code for pair in info.data.get("rates", ()) for code in pair.split("/")}
        for code in sorted(haircuts.keys() - paired - {info.data.get("currency")}):
            raise ValueError(f"no pair in accounts.rates has {code}, so no collateral in it can count")
        return haircuts

    @field_validator("securities")
    @classmethod
    def _in_capitals(cls, securities: dict[str, Security], info: ValidationInfo) -> dict[str, Security]:
        paired = {code for pair in info.data.get("rates", ()) for code in pair.split("/")}
        for name, security in securities.items():
            if name.upper() in (*paired, info.data.get("currency")):
                raise ValueError(f'"{name}" is a currency; give the security another name')
            if security.currency not in (*paired, info.data.get("currency")):
                raise ValueError(f"no pair in accounts.rates has {security.currency}, so {name} cannot count")
        return {name.upper(): security for name, security in securities.items()}

    def cap_on_spreads(self, preset: str | None) -> Decimal:
        """The share of the gain among a contract's maturities that is credited, under a policy's preset."""
        if self.spread_cap is not None:
            return self.spread_cap
        return self.offset_cap if preset == "emir" or self.offset_cap < _USUAL_CAP else Decimal(1)

    @property
    def patterns(self) -> list[str]:
        """The patterns of every kind of account file."""
        return [pattern for kind in (*KINDS_OF_FILE, "span") for pattern in getattr(self, kind)]

    @property
    def multipliers(self) -> dict[str, Decimal]:
        return {name: terms.multiplier for name, terms in self.terms.items()}

    def origin(self, account: str) -> str:
        terms = self.terms.get(account) or AccountTerms()
        return terms.origin or ("customer" if terms.gross else "house")

    @property
    def gross(self) -> set[str]:
        """The accounts whose longs and shorts are margined apart."""
        return {name for name, terms in self.terms.items() if terms.gross}

    @property
    def members(self) -> dict[str, str]:
        """The member of each account that has one."""
        return {name: terms.member for name, terms in self.terms.items() if terms.member}
