"""What the top of the page says: each thing that is wrong, awaited or under way, the gravest first."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from textwrap import shorten
from typing import Any, Literal

from riskjobs.airflow import site
from riskjobs.airflow.pages.runs import AirflowRun, Dag, silent_services
from riskjobs.jobs.operations.clock import Clock
from riskjobs.jobs.operations.health import Health, HealthCheck, listed
from riskjobs.jobs.operations.status import WorkspaceStatus
from riskjobs.report.formats import charge, counted
from riskjobs.report.prose import without_commands

Tone = Literal["bad", "warn", "busy"]

_NAMED_CAUSES, _LONGEST_CAUSE = 3, 160
_TONES = ("bad", "warn", "busy")
# The health checks show whether the causes of these tasks' failures remain.
_MESSENGERS = {"check_instruments", "send_email"}


@dataclass(frozen=True)
class AttentionItem:
    """One line at the top of the Risk page. `section` is the part of the page that deals with it."""

    tone: Tone
    text: str
    section: str


def current_checks(health: Health, dags: Mapping[str, Dag]) -> list[HealthCheck]:
    """Return the checks of health as the page shows them.

    Health cannot see Airflow, so it takes a night that is still to come, or half done, for a fault. The
    accounts' problems have a section of their own.
    """
    night, checks = dags[site.NIGHT_DAG], []
    for check in health.checks:
        if check.check == "night" and health.latest is None:
            check = HealthCheck("night", "ok", "none has been run yet")
        elif night.active and check.check == "report" and check.status == "failed":
            check = HealthCheck("report", "ok", "being written")
        elif night.active and check.check == "night" and check.status == "attention":
            check = HealthCheck("night", "ok", "being run again")
        elif check.check == "accounts" and health.latest:
            causes = counted(len(account_problems(health.latest)), "problem")
            check = HealthCheck("accounts", check.status, f"{causes}, listed above")
        checks.append(check)
    return checks


def attention_items(
    health: Health,
    dags: Mapping[str, Dag],
    clock: Clock | None,
    now: datetime,
    calls: Sequence[Mapping[str, Any]],
) -> list[AttentionItem]:
    found = [
        AttentionItem(
            "bad", f"Airflow’s {name} has been silent since {last:%Y-%m-%d %H:%M}; start it again", "runs"
        )
        for name, last in silent_services(now).items()
    ]
    failures = [check for check in current_checks(health, dags) if check.status == "failed"]
    found += [
        AttentionItem("bad", f"{check.check.capitalize()}: {check.detail}", "health") for check in failures
    ]
    found += _of_dags(dags, health.latest)
    found += _of_calls(calls)
    if health.latest:
        found += _of_the_night(health.latest, running=dags[site.NIGHT_DAG].active is not None)
    found += _under_way(dags, health.latest, clock, now)
    return sorted(found, key=lambda item: _TONES.index(item.tone))


def _of_calls(calls: Sequence[Mapping[str, Any]]) -> Iterator[AttentionItem]:
    for status in ("overdue", "open"):
        if matching := [call for call in calls if call["status"] == status]:
            total = charge(sum(call["outstanding"] for call in matching), matching[0]["currency"])
            names = listed(list(dict.fromkeys(call["account"] for call in matching)), ", ")
            yield AttentionItem(
                "warn", f"{counted(len(matching), f'{status} margin call')} of {total}: {names}", "calls"
            )


def account_problems(latest: WorkspaceStatus) -> dict[str, list[str]]:
    """Group the accounts that have problems by the cause."""
    found: dict[str, list[str]] = {}
    for row in latest.account_problems.itertuples():
        names = found.setdefault(without_commands(str(row.message)), [])
        if isinstance(row.account, str) and row.account not in names[-1:]:
            names.append(row.account)
    return found


def _of_dags(dags: Mapping[str, Dag], latest: WorkspaceStatus | None) -> Iterator[AttentionItem]:
    for dag in dags.values():
        if not dag.loaded:
            yield AttentionItem("bad", f"{dag.dag_id} is not loaded", "runs")
        elif dag.paused:
            yield AttentionItem("warn", f"{dag.dag_id} is paused", "runs")
        if dag.runs and _is_open_failure(dag, run := dag.runs[0], latest):
            yield AttentionItem(
                "bad", f"{dag.dag_id} failed" + (f" for {run.day}" if run.day else ""), "runs"
            )


def _is_open_failure(dag: Dag, run: AirflowRun, latest: WorkspaceStatus | None) -> bool:
    if run.state != "failed" or (run.failed_tasks and run.failed_tasks <= _MESSENGERS):
        return False
    nightly = dag.dag_id in (site.PRICES_DAG, site.NIGHT_DAG)
    return not (nightly and latest and run.when and latest.stored_at > run.when)


def _of_the_night(latest: WorkspaceStatus, running: bool) -> Iterator[AttentionItem]:
    wording: dict[str, tuple[Tone, str, str]] = {
        "failed": ("bad", "Failed", "problems"),
        "incomplete": ("bad", "Holdings are left out", "problems"),
        "held": ("warn", "Held for a decision", "holds"),
        "stale": ("warn", f"No price for {latest.night}", "problems"),
    }
    for state, (tone, words, section) in wording.items():
        if names := [problem.instrument for problem in latest.problems if problem.state == state]:
            yield AttentionItem(tone, f"{words}: {listed(names)}", section)
    if breaks := len(latest.breaks):
        yield AttentionItem("warn", f"Reconciliation breaks to decide: {breaks}", "breaks")
    problems = list(account_problems(latest).items())
    for cause, accounts in problems[:_NAMED_CAUSES]:
        who = listed(accounts, ", ") or "The accounts’ files"
        yield AttentionItem("warn", f"{who}: {shorten(cause, _LONGEST_CAUSE, placeholder='…')}", "accounts")
    if (more := len(problems) - _NAMED_CAUSES) > 0:
        yield AttentionItem("warn", f"The accounts have {counted(more, 'more problem')}", "accounts")
    if latest.is_outdated and not running:
        text = f"Run the night of {latest.night} again, to use the decisions or prices that have come since"
        yield AttentionItem("warn", text, "rerun")
    for held in latest.unreleased[:_NAMED_CAUSES]:
        yield AttentionItem("warn", f"The night of {held.night} awaits release", "approval")


def _under_way(
    dags: Mapping[str, Dag], latest: WorkspaceStatus | None, clock: Clock | None, now: datetime
) -> Iterator[AttentionItem]:
    prices, night = dags[site.PRICES_DAG].active, dags[site.NIGHT_DAG].active
    day = prices.day if prices and prices.state == "waiting" else None
    if day is None and latest and clock and not night:
        due = clock.latest_started(now)
        day = due if latest.is_followed_by(due, clock) and latest.lacking(due) else None
    if day:
        names = f": {listed(lacking)}" if latest and (lacking := latest.lacking(day)) else ""
        until = (
            f", until {clock.cuts_off_at(day):%Y-%m-%d %H:%M}"
            if clock and now < clock.cuts_off_at(day)
            else ""
        )
        yield AttentionItem("warn", f"Waiting for the prices of {day}{until}{names}", "runs")
    if run := night or (None if day else prices):
        which = "The night" if latest else "The first night"
        dag, state = dags[site.NIGHT_DAG if night else site.PRICES_DAG], "is running"
        if dag.paused or run.state == "queued":
            state = f"waits until {dag.dag_id} is unpaused" if dag.paused else "is queued"
        yield AttentionItem(
            "busy", which + (f" of {run.day} " if run.day and latest else " ") + state, "runs"
        )
    elif latest is None and day is None:
        yield AttentionItem("busy", "No night has been run yet", "runs")
