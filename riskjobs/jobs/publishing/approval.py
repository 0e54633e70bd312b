"""Hold a night's clearing file and emails until a person releases them.

A release is of one version of a night, so a correction needs its own. Whether a version needs one is in the
settings that it was run with: turning approval on holds no earlier night, and turning it off frees none.
"""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, date, datetime
from types import SimpleNamespace
from typing import TYPE_CHECKING

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.lazy import LazyModule
from riskjobs.store.access import Reader
from riskjobs.store.rows import Rows

if TYPE_CHECKING:
    import pandas as pd

    from riskjobs.jobs.workspace import Workspace
else:
    pd = LazyModule("pandas")


@dataclass(frozen=True)
class Unreleased:
    """A night that awaits release. `run` is the version of the night, and `role` says who may release it."""

    night: date
    run: int
    role: str

    def __str__(self) -> str:
        return f'the night of {self.night} awaits release by the role "{self.role}"'


def unreleased(store: Reader, night: date | None = None) -> list[Unreleased]:
    """The nights whose latest version is held, latest first; or just the named one, if it is."""
    rows = store.rows(SimpleNamespace, "operations/unreleased", night=night)
    return [Unreleased(row.as_of, row.run, row.role) for row in rows]


def is_withheld(workspace: Workspace, night: date, run: int | None = None) -> bool:
    """Whether a version of the night, by default its latest, needs a release that it has not had."""
    with workspace.store.reading() as store:
        return bool(store.value("operations/withheld", night=night, run=run))


def latest_unreleased(store: Reader, night: date | None) -> Unreleased | None:
    """The named night, or else the latest one, if it is held."""
    run = store.value("night_run", night=night)
    return next((held for held in unreleased(store, night) if held.run == run), None)


def check_released(store: Reader, night: date) -> None:
    if held := latest_unreleased(store, night):
        raise RiskjobsError(f"{held}, and has no clearing file until then")


def release(workspace: Workspace, held: Unreleased, by: str) -> None:
    """Record the release of the version that the person saw, unless another has taken its place."""
    if not by.strip():
        raise InputError("a release needs the name of whoever gives it")
    with workspace.store.writing("release", workspace.settings.as_json(), held.night) as store:
        if held not in unreleased(store, held.night):
            raise InputError(
                f"the night of {held.night} has been released or run again meanwhile; look at it afresh"
            )
        row = {
            "night": held.night,
            "role": held.role,
            "released_by": " ".join(by.split()),
            "released_at": datetime.now(UTC).replace(tzinfo=None, microsecond=0),
        }
        store.merge(Rows.at("releases", pd.DataFrame([row]), night_run=held.run))
