"""The latest night's scenarios and accounts, in a file beside the database, which names it by its digest.

A night's scenarios take 80 kB for each contract, so they are not kept for good. A file is complete before the
night is committed and outlives the next commit, so whoever reads the published copy finds the file it names.
"""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from pydantic import TypeAdapter

from riskjobs.errors import InputError
from riskjobs.files import replacing
from riskjobs.margin.accounts.tariff import Rules, Tariff, TariffLine
from riskjobs.margin.accounts.what_if import Calculator, HouseState
from riskjobs.store.database import Store
from riskjobs.store.inspection import viewing_migrated

_TEXT = TypeAdapter(tuple[HouseState, Rules, dict[str, TariffLine]])


@dataclass(frozen=True)
class Calculators:
    root: Path

    @property
    def folder(self) -> Path:
        return self.root / "store" / "scenarios"

    def keep(self, calculator: Calculator, beside: str | None) -> str:
        """Return its digest. Every other file but `beside` is removed."""
        tariff = calculator.tariff
        text = _TEXT.dump_json((calculator.house, tariff.rules, dict(tariff.lines)))
        hasher = hashlib.sha256(text)
        for row in (*tariff.profits, *tariff.history):
            hasher.update(row.tobytes())
        target = self._path(hasher.hexdigest())
        with replacing(target) as draft, draft.open("wb") as file:
            np.savez(file, text=np.frombuffer(text, np.uint8), profits=tariff.profits, history=tariff.history)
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
                house, rules, lines = _TEXT.validate_json(kept["text"].tobytes())
                return Calculator(house, Tariff(rules, lines, kept["profits"], kept["history"]))
        except (FileNotFoundError, BadZipFile, EOFError, KeyError, ValueError):
            raise InputError(
                f"{self._path(digest)}, the latest night's scenarios, is missing or damaged; "
                "`riskjobs run` makes it again"
            ) from None

    def _path(self, digest: str) -> Path:
        return self.folder / f"{digest}.npz"
