"""Record that a night's money has been handed on, after which its variation margin and calls stand."""

from datetime import UTC, date, datetime
from typing import Literal

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.workspace import Workspace
from riskjobs.store.rows import Rows


def hand_on(
    workspace: Workspace,
    night: date | None,
    how: Literal["sent", "marked", "published"],
    by: str,
    run: int | None = None,
) -> date:
    """Return the night, which is by default the latest that has accounts. Doing it twice changes nothing.

    With a `run`, nothing is recorded unless that is still the night's latest version.
    """
    if not by.strip():
        raise InputError("say who has handed the night on, with --by NAME")
    with workspace.store.writing("release", workspace.settings.as_json(), night) as store:
        asked, night = night, store.value("ledger/latest_night", night=night)
        if night is None:
            raise InputError(f"no night{f' of {asked}' if asked else ''} has accounts; run it first")
        is_current = run is None or store.read("night_run", night=night)["run"].iloc[0] == run
        if is_current and store.value("ledger/handed_on", night=night) is None:
            now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
            row = {"how": how, "handed_by": " ".join(by.split()), "handed_at": now}
            store.merge(Rows.at("handovers", pd.DataFrame([row]), night=night))
    return night
