"""How each currency moves against the house's, given the moves of the instruments that quote the rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from riskjobs.margin.ledger.rates import Rate, house_rates
from riskjobs.margin.money import ONE
from riskjobs.models.portfolio.assets import Asset

Legs = Mapping[str, int]
"""The instruments whose prices multiply (1) or divide (-1) an amount to convert it."""


def conversions(currency: str, sources: Mapping[str, str | float]) -> dict[str, Legs]:
    """The legs of each currency that floats, along the chain of pairs that settlement takes."""
    found: dict[str, dict[str, int]] = {}
    for moved, source in sources.items():
        if isinstance(source, str):
            doubled = {pair: Rate(Decimal(2) if pair == moved else ONE) for pair in sources}
            for code, rate in house_rates(currency, doubled).items():
                if rate.value and rate.value != ONE:
                    found.setdefault(code, {})[source] = 1 if rate.value > ONE else -1
    return dict(found)


@dataclass(frozen=True)
class Currencies:
    """`assets` are the instruments of the `legs`. With none, no rate moves."""

    assets: Sequence[Asset] = ()
    legs: Mapping[str, Legs] = field(default_factory=dict)

    def moves(self, gains: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The share that each currency gains, from the assets' `gains`. One that has none stays still."""
        shares = {
            asset.name: gains[asset.name] / (1.0 if asset.kind == "log" else float(asset.prices.iloc[-1]))
            for asset in self.assets
            if asset.name in gains and asset.prices.iloc[-1] > 0
        }
        return self.compounded(shares)

    def compounded(self, shares: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The same from the `shares` by which the instruments rise. A rate keeps a millionth of itself."""
        found = {}
        for code, legs in self.legs.items():
            if own := [np.maximum(1 + shares[name], 1e-6) ** legs[name] for name in legs if name in shares]:
                found[code] = np.prod(own, axis=0) - 1
        return found
