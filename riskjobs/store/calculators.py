"""The latest night's scenarios and accounts, in a file beside the database, which names it by its digest.

A night's scenarios take 80 kB for each contract, so they are not kept for good. A file is complete before the
night is committed and outlives the next commit, so whoever reads the published copy finds the file it names.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from pydantic import TypeAdapter

from riskjobs.errors import InputError
from riskjobs.files import replacing
from riskjobs.margin.accounts.margin_rates import MarginRate, MarginRates, Rules
from riskjobs.margin.house.what_if import Calculator, HouseState
from riskjobs.margin.products.registry import Deposited
from riskjobs.margin.valuation.market import Market, PriceSource
from riskjobs.store.database import Store
from riskjobs.store.format_2_scenarios import migrated
from riskjobs.store.inspection import viewing_migrated


@dataclass(frozen=True)
class _Text:
    """All of a calculator but its arrays."""

    house: HouseState
    rules: Rules
    lines: Mapping[str, MarginRate]
    assets: Mapping[str, Deposited]
    prices: list[tuple[PriceSource, Decimal]]
    rates: Mapping[str, Decimal]


_TEXT = TypeAdapter(_Text)


@dataclass(frozen=True)
class Calculators:
    root: Path

    @property
    def folder(self) -> Path:
        return self.root / "store" / "scenarios"

    def keep(self, calculator: Calculator, beside: str | None) -> str:
        """Return its digest. Every other file but `beside` is removed."""
        rates, (prices, exchange_rates) = calculator.rates, calculator.rates.market
        kept = _Text(
            calculator.house, rates.rules, rates.lines, rates.assets, list(prices.items()), exchange_rates
        )
        text = _TEXT.dump_json(kept)
        hasher = hashlib.sha256(text)
        for row in (*rates.profits, *rates.history):
            hasher.update(row.tobytes())
        target = self._path(hasher.hexdigest())
        with replacing(target) as draft, draft.open("wb") as file:
            np.savez(file, text=np.frombuffer(text, np.uint8), profits=rates.profits, history=rates.history)
        for path in target.parent.glob("*.npz*"):
            if path.stem not in (target.stem, beside):
                path.unlink()
        return target.stem

    def latest(self) -> Calculator:
        """It takes no lock, and so waits for no run."""
        published, digest = Store(self.root).published, None
        if published.exists():
            with viewing_migrated(published) as reader:
                digest = reader.value("accounts/calculator")
        if digest is None:
            raise InputError(
                f"{self.root} has no scenarios to try trades on; with an [accounts] table in its settings, "
                "the next `riskjobs run` stores them"
            )
        try:
            with np.load(self._path(digest)) as kept:
                text = _TEXT.validate_json(migrated(kept["text"].tobytes()))
                market = Market(dict(text.prices), text.rates)
                rates = MarginRates(
                    text.rules, text.lines, text.assets, market, kept["profits"], kept["history"]
                )
                return Calculator(text.house, rates)
        except (FileNotFoundError, BadZipFile, EOFError, KeyError, ValueError):
            raise InputError(
                f"{self._path(digest)}, the latest night's scenarios, is missing or damaged; "
                "`riskjobs run` makes it again"
            ) from None

    def _path(self, digest: str) -> Path:
        return self.folder / f"{digest}.npz"
