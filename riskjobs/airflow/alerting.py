"""Airflow's failures and missed deadlines, as alerts."""

import asyncio
import logging
from datetime import UTC, date, datetime
from typing import Any
from urllib.parse import quote

from airflow.sdk import Context

from riskjobs.airflow import site
from riskjobs.airflow.links import address
from riskjobs.airflow.mail_server import mail_server, mail_server_async
from riskjobs.errors import InputError, RiskjobsError, TransientError
from riskjobs.jobs.publishing.mail.alerts import Alert, raise_alert
from riskjobs.jobs.publishing.mail.smtp import Server

log = logging.getLogger(__name__)

_ADVICE = {
    "check_instruments": "The other figures are stored and reported. `riskjobs health` lists what is open. "
    "Decide on each held price or mend the file, then trigger riskjobs_night for the same date.",
    "send_email": "The results and the report are safe. Mend the mail server, its connection or the address, "
    "then clear this task. Nobody gets a message twice.",
}


def alert_failure(context: Context) -> None:
    ti, run, error = context["ti"], context["dag_run"], context.get("exception")
    cause = _cause(error)
    subject = f"{ti.dag_id}.{ti.task_id} failed"
    if ti.task_id == "check_instruments" and error:
        subject = cause.splitlines()[0]
    advice = _ADVICE.get(ti.task_id) or _advice(error)
    log.error("%s\nWhat to do: %s", cause, advice)
    page = _run_page(ti.dag_id, run.run_id) + f"/tasks/{ti.task_id}"
    if ti.map_index is not None and ti.map_index >= 0:
        page += f"/mapped/{ti.map_index}"
    # Every shard, and every run of a backfill, may fail in the same way.
    occasion = f"{datetime.now(UTC).date()} {run.run_type} {subject} {cause}"
    _send(Alert(occasion, subject, _text(cause, advice, page)))


def alert_late_prices(night: date, details: list[str]) -> None:
    cause = "\n".join([f"The night of {night} went ahead without these prices:", *details])
    advice = "Ask the provider. When they have come, trigger riskjobs_night for the same date."
    _send(Alert(cause, f"prices are missing for {night}", _text(cause, advice, address(site.PAGES + "/"))))


async def alert_deadline(context: dict[str, Any]) -> None:
    run = context["dag_run"]
    # Airflow keeps the deadline of a failed run, which has had its alert, and of each queued backfill run.
    if run["state"] in ("success", "failed") or run["run_type"] == "backfill":
        return
    dag, identity = run["dag_id"], run["dag_run_id"]
    cause = f"The run {identity} of {dag} is still {run['state']} at its deadline."
    advice = (
        "Open the run. If its tasks are not starting, check that the DAG is not paused, that the workers are "
        "up, and that the riskjobs pools exist. If they are running, let them finish."
    )
    alert = Alert(cause, f"{dag} missed its deadline", _text(cause, advice, _run_page(dag, identity)))
    operations = site.operations()
    server = await mail_server_async(operations.smtp)
    await asyncio.to_thread(raise_alert, site.root(), operations, alert, server)


def _send(alert: Alert) -> None:
    operations = site.operations()
    server: Server | None = None
    try:
        server = mail_server(operations.smtp)
    except InputError as error:
        log.error("The alert cannot be sent: %s", error)
    try:
        raise_alert(site.root(), operations, alert, server)
    except RiskjobsError as error:
        log.error("Not all of the mail went out: %s", error)


def _cause(error: BaseException | str | None) -> str:
    if error is None:
        return "The task ended without a word: its worker was killed or lost, or someone marked it failed."
    return str(error) if isinstance(error, RiskjobsError | OSError | str) else repr(error)


def _advice(error: BaseException | str | None) -> str:
    if isinstance(error, InputError):
        return "Trying again cannot help until this is corrected. Then trigger the DAG for the same date."
    if isinstance(error, TransientError):
        return "The retries are used up. When the fault has passed, clear the failed task."
    if isinstance(error, OSError | RiskjobsError):
        return "Run `riskjobs health`, mend what it finds, then trigger the DAG for the same date."
    return "Read the task's log, then clear the failed task. Finished work is kept."


def _run_page(dag: str, run: str) -> str:
    return address(f"dags/{dag}/runs/{quote(run, safe='')}")


def _text(cause: str, advice: str, page: str) -> str:
    return f"{cause}\n\nWhat to do: {advice}\n\nIn Airflow: {page}\nWorkspace: {site.root()}\n"
