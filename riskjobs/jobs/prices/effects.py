"""What a change of price means in money, told to a person before their decision is recorded."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from riskjobs.margin.money import gains_and_losses, written
from riskjobs.margin.products.future import Future
from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.valuation.market import PriceSource, profit
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader


def price_effect(
    reader: Reader,
    settings: Settings,
    instrument: str,
    maturity: str | None,
    previous_price: float,
    new_price: float,
) -> list[str]:
    """Say what the latest night's positions gain or lose, in a sentence for each currency."""
    gains: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    night = reader.value("ledger/latest_night", night=None) or date.min
    for name, contract in settings.on(night).contracts.items():
        if (contract.instrument or name) == instrument:
            product = Future(PriceSource(instrument, maturity), contract.size, contract.currency)
            gain = profit(product, product.at(written(previous_price)), product.at(written(new_price)))
            for account, quantity in reader.mapping(
                "prices/positions", contract=ContractId(name, maturity)
            ).items():
                gains[contract.currency][account] += written(quantity) * gain
    told = (gains_and_losses(by_account, currency) for currency, by_account in gains.items())
    return [f"On {ContractId(instrument, maturity)}, {words}." for words in told if words]
