"""What a change of price means in money, told to a person before their decision is recorded."""

from collections import defaultdict
from decimal import Decimal

from riskjobs.margin.money import smallest_coin, written
from riskjobs.settings.root import Settings
from riskjobs.store.access import Reader

_NAMED_ACCOUNTS = 5


def price_effect(
    reader: Reader,
    settings: Settings,
    instrument: str,
    maturity: str | None,
    previous_price: float,
    new_price: float,
) -> list[str]:
    """Say what the latest night's positions gain or lose, in a sentence for each currency."""
    move = written(new_price) - written(previous_price)
    contracts = {
        f"{name} {maturity}" if maturity else name: contract
        for name, contract in settings.contracts.items()
        if (contract.instrument or name) == instrument
    }
    gains: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for name, contract in contracts.items() if move else ():
        for account, quantity in reader.mapping("prices/positions", contract=name).items():
            gains[contract.currency][account] += written(quantity) * contract.size * move
    subject = f"{instrument} {maturity}" if maturity else instrument
    return [f"On {subject}, {_told(by_account, currency)}." for currency, by_account in gains.items()]


def _told(gains: dict[str, Decimal], currency: str) -> str:
    def money(amount: Decimal) -> str:
        return f"{abs(amount).quantize(smallest_coin(currency)):,f} {currency}"

    largest = sorted(gains, key=lambda account: -abs(gains[account]))
    parts = [
        f"{a} {'gains' if gains[a] > 0 else 'loses'} {money(gains[a])}" for a in largest[:_NAMED_ACCOUNTS]
    ]
    if others := largest[_NAMED_ACCOUNTS:]:
        total = sum((abs(gains[account]) for account in others), Decimal())
        parts.append(f"{len(others):,} more gain or lose {money(total)} in all")
    return ", ".join(parts)
