"""How each currency moves against the house's, given the moves of the instruments that quote the rates."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from riskjobs.margin.money import ONE, written
from riskjobs.margin.valuation.rates import Rate, house_rates
from riskjobs.models.portfolio.assets import Asset

Legs = Mapping[str, int]
"""The instruments whose prices multiply (1) or divide (-1) an amount to convert it."""


def _pairs(rates: dict[str, str | float]) -> dict[str, str | float]:
    seen = set()
    for pair, rate in rates.items():
        codes = frozenset(pair.upper().split("/"))
        if not re.fullmatch(r"[A-Za-z]{3,5}/[A-Za-z]{3,5}", pair) or len(codes) < 2:
            raise ValueError(f'"{pair}" is not a pair; write "EUR/USD" for the dollars that one euro costs')
        if codes in seen:
            raise ValueError(f'"{pair}" is given twice, one way round or the other')
        if isinstance(rate, float) and rate <= 0:
            raise ValueError(f'"{pair}" must be positive')
        seen.add(codes)
    return {pair.upper(): rate for pair, rate in rates.items()}


Pairs = Annotated[dict[str, str | float], AfterValidator(_pairs)]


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


def fixed_parts(currency: str, sources: Mapping[str, str | float]) -> dict[str, float]:
    """What the pairs that are numbers contribute to the rate of each currency that can be reached."""
    pairs = {
        pair: Rate(ONE if isinstance(source, str) else written(source)) for pair, source in sources.items()
    }
    return {code: float(rate.value or 0) for code, rate in house_rates(currency, pairs).items()}


@dataclass(frozen=True)
class Currencies:
    """The exchange rates that move in a scenario.

    `assets` are the instruments of the `legs`; with none, no rate moves.
    """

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
        """Return each currency's gain from the `shares` by which the instruments rise.

        A rate keeps a millionth of itself.
        """
        found = {}
        for code, legs in self.legs.items():
            if growths := [
                np.maximum(1 + shares[name], 1e-6) ** legs[name] for name in legs if name in shares
            ]:
                found[code] = np.prod(growths, axis=0) - 1
        return found
