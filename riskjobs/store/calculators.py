"""The latest night's scenarios and accounts, in a file beside the database, which names it by its digest.

A night's scenarios take 80 kB for each contract, so they are not kept for good. A file is complete before the
night is committed and outlives the next commit, so whoever reads the published copy finds the file it names.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import numpy as np
from pydantic import TypeAdapter

from riskjobs.errors import InputError
from riskjobs.files import replacing
from riskjobs.margin.accounts.rates.margin_rates import MarginRate, MarginRates, Rules
from riskjobs.margin.accounts.rates.option_rates import OptionRates
from riskjobs.margin.accounts.rates.profits import Profits
from riskjobs.margin.house.what_if import Calculator, HouseState
from riskjobs.margin.products.registry import Deposited
from riskjobs.margin.valuation.market import Market, PriceSource
from riskjobs.margin.volatility.chains import Chain, Chains
from riskjobs.margin.volatility.moves import NODES
from riskjobs.store.database import Store
from riskjobs.store.format_2_scenarios import migrated
from riskjobs.store.inspection import viewing_migrated


class _Places(NamedTuple):
    """What the rows of one array are, which holds a market of scenarios for options."""

    prices: Sequence[PriceSource] = ()
    rates: Sequence[str] = ()
    volatilities: Sequence[str] = ()

    def market(self, rows: np.ndarray) -> Market:
        each = iter(rows)
        prices = {source: next(each) for source in self.prices}
        rates = {code: next(each) for code in self.rates}
        moves = {name: np.array([next(each) for _ in range(NODES)]) for name in self.volatilities}
        return Market(prices, rates, moves)


_NO_PLACES = _Places()


def _rows(market: Market) -> np.ndarray:
    parts = [part for figures in market for part in figures.values()]
    return np.vstack(parts) if parts else np.empty((0, 0))


@dataclass(frozen=True)
class _Text:
    """All of a calculator but its arrays."""

    house: HouseState
    rules: Rules
    lines: Mapping[str, MarginRate]
    assets: Mapping[str, Deposited]
    prices: list[tuple[PriceSource, Decimal]]
    rates: Mapping[str, Decimal]
    chains: Sequence[Chain] = ()
    scenarios: _Places = _NO_PLACES
    history: _Places = _NO_PLACES


_TEXT = TypeAdapter(_Text)


@dataclass(frozen=True)
class Calculators:
    """The files in which the what-if calculators of a workspace are kept."""

    root: Path

    @property
    def folder(self) -> Path:
        return self.root / "store" / "scenarios"

    def keep(self, calculator: Calculator, beside: str | None) -> str:
        """Save a calculator, and return its digest. Every other file but `beside` is removed."""
        rates, options = calculator.rates, calculator.rates.options
        markets = {"option_scenarios": options.scenarios, "option_history": options.history}
        text = _TEXT.dump_json(
            _Text(
                calculator.house,
                rates.rules,
                rates.lines,
                rates.assets,
                list(rates.market.prices.items()),
                rates.market.rates,
                options.chains.chains,
                *(
                    _Places(list(market.prices), list(market.rates), list(market.volatilities))
                    for market in markets.values()
                ),
            )
        )
        arrays = {"profits": rates.profits.blocks[0], "history": rates.history.blocks[0]}
        arrays |= {name: _rows(market) for name, market in markets.items()}
        hasher = hashlib.sha256(text)
        for array in arrays.values():
            hasher.update(np.ascontiguousarray(array).ravel().data)
        target = self._path(hasher.hexdigest())
        with replacing(target) as draft, draft.open("wb") as file:
            np.savez(file, allow_pickle=False, text=np.frombuffer(text, np.uint8), **arrays)
        for path in target.parent.glob("*.npz*"):
            if path.stem not in (target.stem, beside):
                path.unlink()
        return target.stem

    def latest(self) -> Calculator:
        """Load the latest calculator. It takes no lock, and so waits for no run."""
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
                options = OptionRates(
                    text.house.listings,
                    Chains(text.chains),
                    text.scenarios.market(kept.get("option_scenarios", ())),
                    text.history.market(kept.get("option_history", ())),
                )
                profits, history = Profits.of(kept["profits"]), Profits.of(kept["history"])
                rates = MarginRates(text.rules, text.lines, text.assets, market, profits, history, options)
                return Calculator(text.house, rates)
        except (FileNotFoundError, BadZipFile, EOFError, KeyError, ValueError):
            raise InputError(
                f"{self._path(digest)}, the latest night's scenarios, is missing or damaged; "
                "`riskjobs run` makes it again"
            ) from None

    def _path(self, digest: str) -> Path:
        return self.folder / f"{digest}.npz"
