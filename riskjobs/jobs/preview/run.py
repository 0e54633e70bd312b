"""Run the latest night under its own settings and under edited ones, on a copy of the store."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from riskjobs.errors import InputError, some_of
from riskjobs.jobs.night.run import store_night
from riskjobs.jobs.night.stages import Progress
from riskjobs.jobs.preview.year import replay_year
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.sources.feed import Feed
from riskjobs.settings.root import Settings
from riskjobs.store.database import Store

KEY = ["kind", "name", "side"]
_FIGURES = ("initial", "call", "mean_initial", "peak_initial", "breaches", "calls", "peak_call")


@dataclass(frozen=True)
class Preview:
    """The result of a preview.

    `table` has a row for each contract and side and for each account, with each figure before and after.
    """

    night: date
    table: pd.DataFrame
    notes: list[str]


def preview(workspace: Workspace, year: bool, workers: int | None, progress: Progress) -> Preview:
    """Compare the edited settings with those of the latest night.

    The `workspace` has the edited settings. Both runs read the same files, so nothing else can differ.
    """
    edited = workspace.settings
    workspace.scratch.mkdir(exist_ok=True)
    with TemporaryDirectory(dir=workspace.scratch, prefix="preview-") as folder:
        with workspace.store.reading() as store:
            runs = store.read("night_run", night=None)
        if runs.empty:
            raise InputError("no night has been run here, so there is nothing to compare with")
        night, published = (
            runs["as_of"].iloc[0].date(),
            Settings.model_validate_json(runs["settings"].iloc[0]),
        )
        if edited.as_json() == published.as_json():
            raise InputError(f"these are the settings that the night of {night} ran with; edit them first")
        versions = []
        for name, settings in (("before", published), ("after", edited)):
            progress(f"Running the night {name} the change", 0, 1)
            trial = replace(workspace, settings=settings, elsewhere=Path(folder) / name)
            _copy(workspace.store, trial.store)
            store_night(trial, night, workers, margins_only=True)
            found = _tonight(trial, night)
            versions.append(
                found.merge(replay_year(trial, night, workers, progress), "left", KEY) if year else found
            )
    return Preview(night, _side_by_side(*versions), list(_notes(published, edited, night)))


def _copy(source: Store, target: Store) -> None:
    """Copy the store from the analysts' copy, which can be read while a night runs."""
    target.root.mkdir()
    shutil.copyfile(source.published, target.published)


def _tonight(trial: Workspace, night: date) -> pd.DataFrame:
    with trial.store.reading() as store:
        margins, accounts = (
            store.read(query, night=night) for query in ("margin/published", "accounts/statements")
        )
    # An instrument with no contract has only a rate.
    contracts = pd.DataFrame(
        {
            "kind": "contract",
            "name": margins["contract"].fillna(margins["instrument"]),
            "side": margins["side"],
            "unit": margins["unit"],
            "initial": margins["initial"].astype(object).where(margins["contract"].notna(), margins["rate"]),
        }
    )
    accounts = accounts.rename(columns={"account": "name", "currency": "unit"}).assign(
        kind="account", side=""
    )
    return pd.concat([contracts, accounts[[*contracts, "call"]]], ignore_index=True)


def _side_by_side(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Join the figures before and after. A contract whose unit changes has a row for each unit."""
    key = [*KEY, "unit"]
    table = before.merge(after, "outer", key, suffixes=("_before", "_after"))
    known = table[["initial_before", "initial_after"]].notna().all(axis=1)
    table["change"] = table["initial_after"][known] - table["initial_before"][known]
    if "nights" in after:
        table["nights"] = table["nights_after"].fillna(table["nights_before"]).astype("Int64")
    pairs = [[f"{name}_before", f"{name}_after"] for name in _FIGURES if name in after]
    columns = [*key, *pairs[0], "change", *pairs[1], *["nights"] * ("nights" in after)]
    table = table.sort_values(KEY, ascending=[False, True, True], ignore_index=True)
    return table[columns + [name for pair in pairs[2:] for name in pair]]


def _notes(published: Settings, edited: Settings, night: date) -> Iterator[str]:
    def feeds(settings: Settings) -> dict[str, str]:
        fields = set(Feed.model_fields)
        return {
            name: instrument.model_dump_json(include=fields)
            for name, instrument in settings.instruments.items()
        }

    was = feeds(published)
    if changed := [name for name, feed in feeds(edited).items() if was.get(name) != feed]:
        yield f"No prices were read, so this does not show the change in those of {some_of(changed)}."
    if edited.on(night) == published.on(night):
        yield f"None of the changes is in force on {night}. To see one, give it that date or none."
