"""Send alerts about Airflow's failures and missed deadlines, and the all-clear that ends them."""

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
from riskjobs.jobs.publishing.mail.alerts import OperatorAlert, all_clear, raise_alert, send_waiting
from riskjobs.jobs.publishing.mail.posting import ping
from riskjobs.jobs.publishing.mail.smtp import Server
from riskjobs.settings.operations import Operations

log = logging.getLogger(__name__)

_ADVICE = {
    "check_instruments": "The other figures are stored and reported. Decide on each held price on the Risk "
    "page, and rerun the night there. A file or source that is fixed is noticed by itself.",
    "send_email": "The results and the report are safe. What waits is sent by itself once the server works. "
    "After fixing an address, clear this task. Nobody gets a message twice.",
}
# The work whose next clean run ends an alert, by task or else by DAG.
_JOBS = {"send_email": "mail", site.VALIDATION_DAG: "validation", site.WATCH_DAG: "watch"}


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
    if ti.task_id == "check_instruments":
        page = _risk_page()
    # Every shard, and every run of a backfill, may fail in the same way.
    occasion = f"{datetime.now(UTC).date()} {run.run_type} {subject} {cause}"
    job = _JOBS.get(ti.task_id) or _JOBS.get(ti.dag_id, "night")
    _send(OperatorAlert(occasion, subject, _text(cause, advice, page), job))


def alert_late_prices(night: date, details: list[str]) -> None:
    cause = "\n".join([f"The night of {night} went ahead without these prices:", *details])
    advice = "Ask the provider. When they come, the night is run again by itself, and a correction goes out."
    _send(OperatorAlert(cause, f"prices are missing for {night}", _text(cause, advice, _risk_page())))


def alert_unsent_nights(to_do: list[str]) -> None:
    cause = "\n".join(["These nights were caught up without their email, and called for action:", *to_do])
    advice = "Read their reports. Some of this may have passed since."
    _send(
        OperatorAlert(
            cause, "nights that were caught up need action", _text(cause, advice, _risk_page()), "missed"
        )
    )


def give_all_clear(job: str, text: str) -> bool:
    """End a job's open alerts with an all-clear, and return whether it had any."""
    operations, text = site.operations(), f"{text}\n\nIn Airflow: {_risk_page()}"
    return all_clear(site.root(), operations, _server(operations), job, text)


def send_what_waits() -> None:
    """Send the mail that is queued.

    If `send_email` had given up, also give its all-clear and its heartbeat.
    """
    operations = site.operations()
    all_out = send_waiting(site.root(), operations, _server(operations))
    if all_out and give_all_clear("mail", "What waited has been sent.") and operations.alerts.heartbeat:
        ping(operations.alerts.heartbeat)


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
    text = _text(cause, advice, _run_page(dag, identity))
    alert = OperatorAlert(cause, f"{dag} missed its deadline", text, _JOBS.get(dag, "night"))
    operations = site.operations()
    server = await mail_server_async(operations.smtp)
    await asyncio.to_thread(raise_alert, site.root(), operations, alert, server)


def _send(alert: OperatorAlert) -> None:
    operations = site.operations()
    try:
        raise_alert(site.root(), operations, alert, _server(operations))
    except RiskjobsError as error:
        log.error("Not all of the mail went out: %s", error)


def _server(operations: Operations) -> Server | None:
    try:
        return mail_server(operations.smtp)
    except InputError as error:
        log.error("No mail can be sent: %s", error)
        return None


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
        return "Run `riskjobs health`, fix what it finds, then trigger the DAG for the same date."
    return "Read the task's log, then clear the failed task. Finished work is kept."


def _risk_page() -> str:
    return address(f"{site.PAGES}/")


def _run_page(dag: str, run: str) -> str:
    return address(f"dags/{dag}/runs/{quote(run, safe='')}")


def _text(cause: str, advice: str, page: str) -> str:
    return f"{cause}\n\nWhat to do: {advice}\n\nIn Airflow: {page}\nWorkspace: {site.root()}\n"
