"""### The watch

Fixes what can be fixed without a person. It sends the mail that waits, and looks for the prices that the
latest night went without. When one has come, it starts **riskjobs_night**, which sends the correction.

One run is always under way, holding no worker between two looks. It ends after a day, or when a price comes.
"""

import logging
from datetime import UTC, datetime, timedelta
from pathlib import Path

from airflow.sdk import DAG, conf, get_current_context, task

from riskjobs.airflow import site
from riskjobs.airflow.alerting import give_all_clear, send_what_waits
from riskjobs.airflow.logs import prune_logs
from riskjobs.airflow.policy import EARLIEST, EVERY_TASK, PRICES
from riskjobs.errors import RiskjobsError

log = logging.getLogger(__name__)


@task.sensor(
    mode="reschedule",
    poke_interval=60 * site.operations().schedule.poll_minutes,
    timeout=timedelta(days=1).total_seconds(),
    soft_fail=True,
    outlets=[PRICES],
)
def watch() -> bool:
    """Sends waiting mail and looks for late prices. The first look of a run also removes old logs.

    **Skipped** means that no late price came for a day. **Failed?** The next run has begun already; the
    log's last lines say what to correct.
    """
    from riskjobs.airflow import steps

    context, now = get_current_context(), datetime.now(UTC)
    send_what_waits()
    try:
        if not context.get("task_reschedule_count"):
            logs, days = (
                Path(conf.get("logging", "base_log_folder")),
                site.operations().retention.airflow_logs_days,
            )
            log.info("Old logs removed: %d", prune_logs(logs, days, now))
        night = steps.late_prices(site.workspace(), now)
    except (RiskjobsError, OSError) as error:
        # The night will meet the same fault, and send an alert about it.
        log.warning("%s", error)
        return False
    if not context.get("task_reschedule_count"):
        give_all_clear("watch", "The watch is working again.")
    if night:
        context["outlet_events"][PRICES].extra = {"as_of": str(night), "send": True}
    return night is not None


with DAG(
    site.WATCH_DAG,
    description="Send waiting mail, and correct the night when a late price comes",
    doc_md=__doc__,
    tags={"riskjobs"},
    schedule="@continuous",
    start_date=EARLIEST,
    max_active_runs=1,
    # Every fault is retried, since a run that failed at once would be followed at once by another.
    default_args=EVERY_TASK | {"pool": site.OTHER_POOL, "retry_policy": None},
) as dag:
    watch()
