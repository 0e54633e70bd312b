"""Bring the store back in line with what really happened: recover lost nights, or cancel a mistaken one."""

import json
import logging
from collections.abc import Collection
from datetime import UTC, date, datetime
from decimal import Decimal

import pandas as pd

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.night.dates import last_price_date, latest_night, priced_days_between, restored_file
from riskjobs.jobs.night.run import store_night
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.publishing.handover import hand_on
from riskjobs.jobs.publishing.published_files import PublishedFiles, PublishedVariation
from riskjobs.jobs.publishing.reporting import one_writer, render_again, write_index
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.accounts.wording import problem_lines
from riskjobs.report.html.folder import INDEX
from riskjobs.store.rows import Rows

log = logging.getLogger(__name__)

_MOST_SHOWN = 20


def recover(
    workspace: Workspace, until: date | None, accepted: Collection[date], workers: int | None
) -> list[date]:
    """Run the lost nights again in order, and return them. Nothing is sent, and no report is replaced.

    Every day with prices up to `until` counts as lost too. It stops at a night that may not have come out
    as it was published, unless that night is `accepted`. Until all are recovered, no other night can be run.
    A recovered night counts as handed on, since the store no longer knows whether it was.
    """
    with workspace.one_run_at_a_time():
        published_files = PublishedFiles.found_in(workspace.root)
        if until:
            ingest(workspace, until, workers=workers)
        with workspace.store.reading() as store:
            untraced = priced_days_between(workspace, store, latest_night(store), until) if until else []
            nights = sorted({*published_files.lost_nights(store), *untraced})
        for night in nights:
            _record_step(workspace, night, None)
        if nights:
            restored_file(workspace.root).unlink(missing_ok=True)
        for night in nights:
            ingest(workspace, night, workers=workers)
            store_night(workspace, night, workers)
            if differences := _differences(workspace, published_files, night):
                if night not in accepted:
                    raise RiskjobsError(_refusal(night, differences))
                log.warning("\n".join([f"The night of {night} is accepted, although:", *differences]))
            if published_files.variation(night):
                hand_on(workspace, night, "published", "riskjobs recover")
            if not (workspace.reports / str(night) / INDEX).exists():
                render_again(workspace, night, None, None)
            _record_step(workspace, night, json.dumps(sorted(published_files.versions(night))))
            log.info("Recovered the night of %s", night)
    return nights


def _record_step(workspace: Workspace, night: date, versions: str | None) -> None:
    """Record a step of a recovery.

    It begins with no `versions`, and ends with the published ones that it stands for.
    """
    with workspace.store.writing("recovery", "{}", night, versions, publish=versions is not None) as store:
        store.changed = True


def _differences(workspace: Workspace, published_files: PublishedFiles, night: date) -> list[str]:
    """How the night's money differs from what was published; or if that is unknown, why it might."""
    with workspace.store.reading() as store:
        if (published := published_files.variation(night)) is None:
            return list(problem_lines(store.read("accounts/problems", night=night), _MOST_SHOWN))
        again = PublishedVariation.stored(store, night, published.run)
    figures = (
        ("variation", published.accounts, again.accounts),
        ("collateral", published.collateral, again.collateral),
    )
    return [
        f'account "{name}": the {what} was published as {then.get(name, 0):,.2f}, '
        f"and is now {now.get(name, 0):,.2f}"
        for what, then, now in figures
        for name in sorted(then.keys() | now.keys())
        if then.get(name) != now.get(name)
    ]


def _refusal(night: date, differences: list[str]) -> str:
    advice = (
        "Put that day's files back in the inbox, repeat any decisions, and run `riskjobs recover` again. "
        f"If that cannot be done, compare `riskjobs accounts --as-of {night}` with what was paid, settle any "
        f"difference by hand, and go on with `riskjobs recover --accept {night}`"
    )
    return "\n".join(
        [f"the night of {night} may not have come out as it was published:", *differences, advice]
    )


def cancel_night(workspace: Workspace, night: date) -> dict[str, Decimal]:
    """Take back the latest night, if it is later than every price. Return the variation that it had paid.

    Its rows stay in the store's history, and its report and messages are moved to `cancelled/`.
    """
    with workspace.one_run_at_a_time(), one_writer(workspace):
        published_files = PublishedFiles.found_in(workspace.root)
        with workspace.store.writing("cancellation", workspace.settings.as_json(), night) as store:
            published_files.check_none_is_lost(store)
            if night != (latest := latest_night(store)):
                raise InputError(f"only the latest night can be cancelled, and that is {latest or 'none'}")
            if night <= (priced := last_price_date(workspace, store)):
                raise InputError(
                    f"there are prices up to {priced}, so the night of {night} is kept; to correct it, "
                    f"use `riskjobs run --as-of {night}`"
                )
            paid = store.mapping("operations/variations", night=night)
            for table, column in store.mapping("operations/tables_by_night").items():
                store.merge(Rows.at(table, pd.DataFrame(), **{column: night}))
            store.changed = True
            # The files go first: left behind by a crash, they would be taken for those of a lost night.
            kept = workspace.root / "cancelled" / f"{night}-at-{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
            for path in published_files.files.get(night, ()):
                target = kept / path.relative_to(workspace.root)
                target.parent.mkdir(parents=True, exist_ok=True)
                path.rename(target)
        write_index(workspace, workspace.reports)
    return paid
