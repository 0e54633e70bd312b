"""### The weekly validation

Tests every model over all history, finds the model confidence set, and puts full intervals on all models:
the stages of `riskjobs validate`. It changes no published figure. The next night's report shows its results.
"""

import logging
import os
from datetime import timedelta
from inspect import getdoc
from typing import Any

from airflow.sdk import CronTriggerTimetable, get_current_context, task

from riskjobs.airflow import site
from riskjobs.airflow.alerting import give_all_clear
from riskjobs.airflow.dates import RunTrigger
from riskjobs.airflow.policy import risk_dag
from riskjobs.errors import RiskjobsError

log = logging.getLogger(__name__)

# The nightly DAGs outlive a broken riskjobs.toml, to send the alert. This one shows it as an import error.
schedule = site.operations(recall=False).schedule

# A running task is never pre-empted, and this DAG's take hours. So it uses neither of the night's pools, has
# few tasks at once, and on Celery may have workers of its own.
slots = site.slots(site.VALIDATION_SLOTS_VARIABLE) or 1
apart = {"pool": site.OTHER_POOL}
if queue := os.environ.get(site.VALIDATION_QUEUE_VARIABLE):
    apart["queue"] = queue


@task
def plan() -> list[Any]:
    """Writes the snapshot of all history up to the night that is validated.

    **Failed?** That night must have been run first. The log says which.
    """
    from riskjobs.airflow import steps
    from riskjobs.jobs.validation.run import plan_validation

    workspace = site.workspace()
    return steps.shards_of(workspace, plan_validation(workspace, RunTrigger.by(get_current_context()).named))


@task(execution_timeout=timedelta(hours=12))
def validate(work: dict[str, Any]) -> None:
    """Refits and tests one shard of the instruments, which can take hours.

    **Failed?** Suspect the worker: memory, disk, or the workspace's mount. Clear it; it resumes.
    """
    from riskjobs.airflow import steps
    from riskjobs.jobs.validation.run import validate_shard

    validate_shard(steps.snapshot_of(work), work["shard"], work["shards"])


@task
def commit(shards: list[Any]) -> None:
    """Stores the results, then fails if any instrument could not be validated.

    **Failed?** The log names each instrument and the cause. The others' results are stored.
    """
    from riskjobs.airflow import steps
    from riskjobs.jobs.validation.run import commit_validation

    failures = commit_validation(site.workspace(), steps.snapshot_of(shards[0])).failures
    if len(failures):
        raise RiskjobsError(
            "\n".join("not validated: " + failures["instrument"] + ": " + failures["failure"])
        )


@task
def prune(shards: list[Any]) -> None:
    """Removes this run's snapshot, and what failed runs left over two days ago.

    **Failed?** The results are stored. Check the permissions of `scratch`.
    """
    from riskjobs.airflow import steps
    from riskjobs.jobs.operations.prune import prune

    steps.snapshot_of(shards[0]).discard()
    log.info("Leftovers removed: %d", prune(site.root()).removed)
    give_all_clear("validation", "The weekly validation has finished.")


with risk_dag(
    site.VALIDATION_DAG,
    as_of="A night that has been run. Empty means the latest.",
    deadline_minutes=24 * 60,
    description="Test all models over all history, with full intervals",
    doc_md=__doc__,
    schedule=CronTriggerTimetable(
        f"0 6 * * {schedule.validation_day}", timezone="UTC", run_immediately=timedelta(hours=1)
    ),
    catchup=False,
    max_active_tasks=slots,
    default_args=apart,
) as dag:
    shards: Any = plan()
    validate.override(doc_md=getdoc(validate.function)).expand(work=shards) >> commit(shards) >> prune(shards)
