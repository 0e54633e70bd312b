"""What published nights leave outside the store, by which a store can tell that it has lost some of them.

A night pays what an account has made, less all that the store knows to have been paid. A store that lacks a
published night would therefore pay that night again.
"""

import json
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, Self

from pydantic import BaseModel, ValidationError

from riskjobs.errors import RiskjobsError
from riskjobs.files import ANY_DAY, replacing
from riskjobs.report.email.addressing import headers_of
from riskjobs.report.email.outbox import RUN_HEADER
from riskjobs.report.html.folder import ReportFolder
from riskjobs.store.access import Reader

# The places of a workspace that hold something of one night. Each name begins with the night's date.
_PLACES = (
    "reports/{}",
    "outbox/{}-*.eml",
    "outbox/escalations/{}-*.eml",
    "outbox/statements/*/{}-*.eml",
    "outbox/delivery/{}-*.json",
    "outbox/variation/{}.json",
)
_ANY_VERSION = "night"


class PublishedVariation(BaseModel):
    """The variation margin and the `collateral` that a run of a night published, by account."""

    run: int
    accounts: dict[str, Decimal]
    collateral: dict[str, Decimal]

    @classmethod
    def stored(cls, store: Reader, night: date, run: int) -> Self:
        figures = (store.mapping(f"operations/{name}", night=night) for name in ("variations", "collateral"))
        return cls(run=run, accounts=next(figures), collateral=next(figures))


class _Run(NamedTuple):
    as_of: date
    run: int
    kind: str
    input_hash: str | None


@dataclass(frozen=True)
class PublishedFiles:
    """The files that published nights have left in the workspace at `root`, by night."""

    root: Path
    files: dict[date, list[Path]]

    @classmethod
    def found_in(cls, root: Path) -> "PublishedFiles":
        files = defaultdict(list)
        for place in _PLACES:
            for path in root.glob(place.format(ANY_DAY)):
                with suppress(ValueError):
                    files[date.fromisoformat(path.name[:10])].append(path)
        return cls(root, dict(files))

    def versions(self, night: date) -> set[str]:
        """Names for the versions of the night that were published, such as "run 7"."""
        found = set()
        for path in self.files.get(night, ()):
            found.add(_ANY_VERSION)
            if path.suffix == ".eml" and (run := headers_of(path.read_bytes()).get(RUN_HEADER)):
                found.add(f"run {run.strip()}")
        if version := ReportFolder(self.root / "reports").summary(night).get("version"):
            found.add(f"version {version}")
        if variation := self.variation(night):
            found.add(f"run {variation.run}")
        return found

    def variation(self, night: date) -> PublishedVariation | None:
        """What the night last published. None if the outbox has no readable record of it."""
        with suppress(FileNotFoundError, ValidationError):
            return PublishedVariation.model_validate_json(_variation_file(self.root, night).read_bytes())
        return None

    def lost_nights(self, store: Reader | None) -> list[date]:
        """The nights that were published and that the store lacks, or has an older version of, in order.

        A night before the store's latest is not counted, since running it would move no money.
        """
        known: dict[date, set[str]] = defaultdict(set)
        counts: dict[date, int] = defaultdict(int)
        unfinished = set()
        for row in store.rows(_Run, "operations/recorded_nights") if store else ():
            if row.kind == "night":
                counts[row.as_of] += 1
                known[row.as_of] |= {_ANY_VERSION, f"run {row.run}", f"version {counts[row.as_of]}"}
            elif row.input_hash is None:
                unfinished.add(row.as_of)
            else:
                unfinished.discard(row.as_of)
                known[row.as_of] |= set(json.loads(row.input_hash))
        latest = max(counts, default=date.min)
        lost = {night for night in self.files if night >= latest and self.versions(night) - known[night]}
        return sorted(lost | unfinished)

    def check_none_is_lost(self, store: Reader | None) -> None:
        if lost := self.lost_nights(store):
            which = f"the {len(lost)} nights from {lost[0]} to" if lost[1:] else "the night of"
            raise RiskjobsError(
                f"the store is behind what was published: it lacks {which} {lost[-1]}, as reports/ and "
                "outbox/ show, so a run would pay that money again. If you have a newer riskjobs.duckdb, "
                f"copy it into {self.root}. If not, `riskjobs recover` runs the lost nights again in order, "
                "and sends nothing"
            )


def record_variation(root: Path, store: Reader, night: date, run: int) -> None:
    """Note in the outbox what a run of a night pays, so that a recovery of the night can be checked."""
    store.rewind(run)
    if not store.value("operations/has_accounts", night=night):
        return
    paid = PublishedVariation.stored(store, night, run)
    path, text = _variation_file(root, night), paid.model_dump_json(indent=2)
    if not path.exists() or path.read_bytes() != text.encode():
        with replacing(path) as draft:
            draft.write_bytes(text.encode())


def _variation_file(root: Path, night: date) -> Path:
    return root / "outbox" / "variation" / f"{night}.json"
