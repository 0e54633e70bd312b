"""One whole night on this machine."""

import time
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from riskjobs.errors import RiskjobsError
from riskjobs.jobs.night.commit import commit_night
from riskjobs.jobs.night.compute import COMPUTE
from riskjobs.jobs.night.dates import latest_night, premature_night
from riskjobs.jobs.night.plan import plan_night
from riskjobs.jobs.night.snapshot import Snapshot
from riskjobs.jobs.night.stages import Progress
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.publishing.mail.alerts import send_waiting
from riskjobs.jobs.publishing.mail.nightly import mail_night
from riskjobs.jobs.publishing.mail.settling import hand_on_if_sent
from riskjobs.jobs.publishing.mail.smtp import Server
from riskjobs.jobs.publishing.published_files import PublishedFiles
from riskjobs.jobs.publishing.reporting import publish_night
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.html.folder import INDEX


@dataclass(frozen=True)
class Night:
    """How a night ended. `states` has a row for each instrument and portfolio.

    `undelivered` says why some of the email did not go out, which does not affect the results. `pending` has
    a line for each problem that stops no instrument: a maturity held alone, or a source that is down.
    `portfolios` are the night's rows of `portfolio_risk`.
    """

    as_of: date
    states: pd.DataFrame
    margins: pd.DataFrame
    account_problems: pd.DataFrame
    report: Path
    undelivered: str = ""
    pending: tuple[str, ...] = ()
    portfolios: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def troubled(self) -> pd.DataFrame:
        """The instruments that were held or failed."""
        return self.states[self.states["state"].isin(["held", "failed"])]

    @property
    def is_complete(self) -> bool:
        """Whether every price is current and accepted, and the accounts have no problem."""
        current = self.states["state"].isin(["ok", "closed"]).all()
        return bool(current and not self.pending and self.account_problems.empty)


def _silent(stage: str, done: int, total: int) -> None:
    pass


def run_night(
    workspace: Workspace,
    as_of: date | None = None,
    start: date | None = None,
    workers: int | None = None,
    progress: Progress = _silent,
    send: bool = True,
) -> Night:
    smtp = workspace.settings.smtp
    server = Server.of(smtp, workspace.root) if smtp else None
    with workspace.one_run_at_a_time():
        check_store_is_current(workspace)
        if send:
            send_waiting(workspace.root, workspace.operations, server)
        progress("Loading prices", 0, 1)
        began = time.time()
        with workspace.store.published_on_failure():
            ingested = ingest(workspace, as_of, workers=workers, publish=False)
            snapshot = plan_night(workspace, as_of, start, {"ingest": time.time() - began})
            night = _computed(workspace, snapshot, workers, progress)
            progress("Writing the report", 0, 1)
            messages = publish_night(workspace, night, workers).messages
        undelivered = ""
        if send:
            if server:
                progress("Sending the email", 0, 1)
            try:
                mail_night(workspace, night, messages, server)
            except RiskjobsError as error:
                undelivered = f"the night is stored and reported, but its email is not all sent: {error}"
        with workspace.store.reading() as store:
            states, margins = store.read("states", night=night), store.read("margin/published", night=night)
            problems = store.read("accounts/problems", night=night)
            risk = store.read("portfolios/risk", night=night)
            holds = store.read("prices/holds", as_of=night)
            premature = premature_night(workspace, store) if latest_night(store) != night else ""
        alone = holds[holds["contract"].notna() & holds["instrument"].isin(workspace.settings.instruments)]
        pending = [f"held: {hold.instrument}: {hold.message}" for hold in alone.itertuples()]
        pending += [premature] if premature else []
        if as_of is None:  # a later night may be due, and nothing else would say so
            down = ingested.outages.keys() - set(states["instrument"][states["state"] == "failed"])
            pending += [f"no later prices: {name}: {ingested.outages[name]}" for name in sorted(down)]
        contracts = margins[margins["maturity_of"].isna()]
        report = workspace.reports / str(night) / INDEX
        return Night(night, states, contracts, problems, report, undelivered, tuple(pending), risk)


def check_store_is_current(workspace: Workspace) -> None:
    """Refuse to go on from a store that lacks a night which was published.

    A delivery that the store has not heard of, as after a crash or a restore, is recorded now.
    """
    traces = PublishedFiles.found_in(workspace.root)
    with workspace.store.reading() as store:
        traces.check_none_is_lost(store)
    hand_on_if_sent(workspace)


def store_night(workspace: Workspace, night: date, workers: int | None, margins_only: bool = False) -> None:
    """Compute a night from the loaded prices and store it, with no report or email."""
    _computed(workspace, plan_night(workspace, night, margins_only=margins_only), workers, _silent)


def _computed(workspace: Workspace, snapshot: Snapshot, workers: int | None, progress: Progress) -> date:
    """Compute and store a planned night, and return its date."""
    try:
        COMPUTE.run(snapshot, workers, progress)
        progress("Storing results and setting margins", 0, 1)
        commit_night(workspace, snapshot, workers)
        return snapshot.plan.as_of
    finally:
        snapshot.discard()
