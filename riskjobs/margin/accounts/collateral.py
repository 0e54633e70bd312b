"""What the accounts' cash and securities are worth as collateral, in the house's currency."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Self

from riskjobs.margin.ledger.prices import SettlementPrices
from riskjobs.margin.money import ZERO
from riskjobs.margin.options import Accounts
from riskjobs.margin.problems import Fault
from riskjobs.margin.products.bond import Bond
from riskjobs.margin.products.cash import Cash
from riskjobs.margin.products.registry import Deposited
from riskjobs.margin.valuation.market import Market, PriceSource
from riskjobs.margin.valuation.rates import Rate, rate_of


class Balance(NamedTuple):
    """What an account has of an `asset`, and what that counts for as `collateral`."""

    account: str
    asset: str
    amount: Decimal
    collateral: Decimal


@dataclass(frozen=True)
class Collateral:
    """The valuation of collateral: the `assets` by name, and the `market` of one night.

    An asset whose worth is not sure has `faults`.
    """

    assets: Mapping[str, Deposited]
    market: Market
    haircuts: Mapping[str, Decimal]
    faults: Mapping[str, list[Fault]]

    @classmethod
    def of(cls, names: Collection[str], options: Accounts, prices: SettlementPrices, night: date) -> Self:
        assets: dict[str, Deposited] = {name: Cash(name) for name in sorted(names)}
        haircuts, quoted = dict(options.haircuts), dict[str, Rate]()
        sources = {}
        for name, security in options.securities.items():
            sources[name] = PriceSource(
                security.price if isinstance(security.price, str) else f"{name} (fixed)"
            )
            assets[name], haircuts[name] = Bond(sources[name], security.currency), security.haircut
            quoted[name] = prices.quoted(security.price, night)
        rates = {asset.currency: rate_of(asset.currency, prices.rates(night)) for asset in assets.values()}
        market = Market(
            {sources[name]: price.value or ZERO for name, price in quoted.items()},
            {code: rate.value or ZERO for code, rate in rates.items()},
        )
        faults = {
            name: list(_faults(name, quoted.get(name), rates[assets[name].currency])) for name in assets
        }
        return cls(assets, market, haircuts, faults)

    def after_haircut(self, name: str, amount: Decimal) -> Decimal:
        """Return the amount less its haircut. A debt has none, since it is owed in full."""
        return amount - max(amount, ZERO) * self.haircuts.get(name, ZERO)

    def worth(self, name: str, amount: Decimal) -> Decimal:
        asset = self.assets[name]
        return amount * asset.value(self.market) * self.market.rates[asset.currency]

    def counted(self, name: str, amount: Decimal) -> Decimal:
        """What a movement of this `amount` adds to the collateral of an account that is not in debt."""
        return self.worth(name, amount * (1 - self.haircuts.get(name, ZERO)))


def _faults(name: str, price: Rate | None, rate: Rate) -> Iterator[Fault]:
    if price and (price.fault or price.value is None):
        message = f"the price of {name} is not the day's: {price.fault}"
        yield Fault("price", message, price.break_id, price.cause)
    if rate.fault:
        yield Fault("rate", rate.fault, rate.break_id, rate.cause)
