"""### The night

Refits the models, sets margins, backtests, and writes the report and the email: the stages of `riskjobs run`.
New prices start it. To run a night again, trigger it with that **As of** date; what has not changed is
neither stored nor sent twice.

The run is red if anything needs a person, a held price included. **Risk** in the side bar shows what.
"""

import logging
from datetime import date, timedelta
from inspect import getdoc
from typing import Any

from airflow.sdk import get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from riskjobs.airflow import site
from riskjobs.airflow.alerting import alert_late_prices, alert_unsent_nights, give_all_clear
from riskjobs.airflow.dates import RunTrigger
from riskjobs.airflow.links import ReportLink
from riskjobs.airflow.loading import load_ahead_of
from riskjobs.airflow.mail_server import mail_server
from riskjobs.airflow.policy import PRICES, risk_dag

log = logging.getLogger(__name__)

# Ahead of other DAGs' tasks.
URGENT: dict[str, Any] = {"priority_weight": 100}
MOST_SHARDS = 1024

operations = site.operations()
side_shards = site.side_shards(operations)


@task(execution_timeout=timedelta(hours=12), **URGENT)
def catch_up() -> dict[str, Any]:
    """Settles the as-of date. If several nights are due, runs the earlier ones in order, without email.

    **Failed?** The log's last lines name the setting or the date to correct. Then clear this task.
    """
    from riskjobs.airflow import steps

    asked = RunTrigger.by(get_current_context())
    tonight = steps.catch_up(site.workspace(), asked, bool(side_shards))
    unsent = [str(day) for day in tonight.unsent]
    return {"night": str(tonight.night), "send": tonight.send, "unsent": unsent, "released": asked.released}


@task(**URGENT)
def plan(tonight: dict[str, Any]) -> list[Any]:
    """Fixes the night's settings, holdings and prices for the workers.

    **Skipped?** This run only publishes what was released. **Failed?** Correct what the log names, and clear
    this task.
    """
    from riskjobs.airflow import steps
    from riskjobs.jobs.night.plan import plan_night

    if tonight["released"]:
        raise AirflowSkipException("The figures that were released are not computed again")
    workspace = site.workspace()
    with workspace.one_run_at_a_time():
        return steps.shards_of(workspace, plan_night(workspace, date.fromisoformat(tonight["night"])))


@task(pool=site.MODELS_POOL, execution_timeout=timedelta(hours=6), **URGENT)
def compute(work: dict[str, Any]) -> None:
    """Fits the models of one shard of the instruments. A bad instrument does not fail it.

    **Failed?** Suspect the worker: memory, disk, or the workspace's mount. Clear it; it resumes.
    """
    from riskjobs.airflow import steps
    from riskjobs.jobs.night.compute import compute_shard

    compute_shard(steps.snapshot_of(work), work["shard"], work["shards"])


@task(**URGENT)
def commit(shards: list[Any]) -> None:
    """Stores all shards' results and sets the margins, in one transaction.

    **Failed?** Nothing was half stored. Run `riskjobs health`, then clear `plan` and what follows it.
    """
    from riskjobs.airflow import steps
    from riskjobs.jobs.night.commit import commit_night

    workspace = site.workspace()
    with workspace.one_run_at_a_time():
        commit_night(workspace, steps.snapshot_of(shards[0]), workers=None)


@task(pool=site.MODELS_POOL, **URGENT)
def render(planned: list[Any], shard: int, shards: int) -> None:
    """Renders the pages of one shard of the instruments, for `report` to publish.

    **Failed?** The figures are stored, and the last report stands. Check the disk, and any templates of
    your own; then clear this task.
    """
    from riskjobs.airflow import steps
    from riskjobs.jobs.publishing.subject_pages import PageShards

    work = planned[0]
    pages = PageShards(site.root(), date.fromisoformat(work["night"]), steps.snapshot_of(work).pages_folder)
    pages.render(shard, shards)


@task(trigger_rule="none_failed", **URGENT)
def report(tonight: dict[str, Any], shards: list[Any] | None) -> dict[str, Any]:
    """Writes the report, and puts the email in the outbox. **Risk report** opens it.

    **Failed?** The figures are stored, and the last report stands. Check the disk, and any templates of
    your own; then clear this task.
    """
    from riskjobs.airflow import steps
    from riskjobs.jobs.publishing.reporting import publish_night

    night, snapshot = date.fromisoformat(tonight["night"]), steps.snapshot_of(shards[0]) if shards else None
    try:
        published = publish_night(site.workspace(), night, pages=snapshot.pages_folder if snapshot else None)
    finally:
        # Not in `commit`, whose retry must still find it.
        if snapshot:
            snapshot.discard()
    log.info("%s. The report is %s", published.verdict, published.report)
    return tonight | {"messages": [path.name for path in published.messages]}


# While this is retried, no rerun or release can start. So it retries briefly, and the watch sends the rest.
@task(pool=site.OTHER_POOL, retries=3, **URGENT)
def send_email(tonight: dict[str, Any]) -> None:
    """Sends the night's email, and any that waits, by the connection `riskjobs_smtp` or else `[smtp]`.

    **Failed?** The results and the report are safe. What waits is sent once the server works. After
    fixing an address, clear this task. Only those who lack the message get it.
    """
    from riskjobs.jobs.publishing.mail.nightly import mail_night

    if not tonight["send"]:
        log.info("%s was backfilled or overtaken, so its email stays in the outbox", tonight["night"])
        return
    workspace = site.workspace()
    if (server := mail_server(workspace.settings.smtp)) is None:
        log.warning("The email stays in the outbox. To send it, add the connection %s", site.SMTP_CONNECTION)
    messages = [workspace.outbox / name for name in tonight["messages"]]
    mail_night(workspace, date.fromisoformat(tonight["night"]), messages, server)
    give_all_clear("mail", "Mail is going out again.")


@task(pool=site.OTHER_POOL, **URGENT)
def check_instruments(tonight: dict[str, Any]) -> None:
    """Fails if an instrument is held or failed, or if no price came. Some late prices only send an alert.

    **Failed?** The other figures are out. Decide on each held price on the Risk page, or fix the file that
    the log names. Changed figures go out as a correction.
    """
    from riskjobs.airflow import steps

    if tonight["released"]:
        raise AirflowSkipException("The run that computed these figures has checked them")
    workspace, night = site.workspace(), date.fromisoformat(tonight["night"])
    if to_do := steps.to_do_on(workspace, map(date.fromisoformat, tonight["unsent"])):
        alert_unsent_nights(to_do)
    if late := steps.check_states(workspace, night):
        log.warning("\n".join(late))
        if tonight["send"]:
            alert_late_prices(night, late)
    elif tonight["send"] and steps.is_latest(workspace, night):
        give_all_clear("night", f"The night of {night} has finished, and no price is held or missing.")


with risk_dag(
    site.NIGHT_DAG,
    as_of="The night to run. Empty means the last closed trading day that has prices.",
    deadline_minutes=operations.schedule.deadline_minutes,
    description="Refit, set margins, backtest, report and email",
    doc_md=__doc__,
    schedule=[PRICES],
    # The pools set the limit. Airflow's own, 16 to a DAG, would leave workers idle.
    max_active_tasks=MOST_SHARDS,
) as dag:
    tonight: Any = catch_up()
    shards: Any = plan(tonight)
    reported: Any = report(tonight, shards)
    reported.operator.operator_extra_links = (ReportLink(),)
    committed: Any = commit(shards)
    compute.override(doc_md=getdoc(compute.function)).expand(work=shards) >> committed >> reported
    if side_shards:
        load_ahead_of(tonight, side_shards)
        rendering = render.override(doc_md=getdoc(render.function)).partial(
            planned=shards, shards=side_shards
        )
        committed >> rendering.expand(shard=[*range(side_shards)]) >> reported
    # Both are leaves that run only after success, so neither can hide a failure.
    send_email(reported)
    check_instruments(reported)
