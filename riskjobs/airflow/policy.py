"""What the DAGs have in common: retries, timeouts, alerts, the deadline and the trigger form."""

from datetime import UTC, datetime, timedelta
from typing import Any

from airflow.sdk import (
    DAG,
    Asset,
    ExceptionRetryPolicy,
    Param,
    RetryAction,
    RetryRule,
)
from airflow.sdk.definitions.callback import AsyncCallback
from airflow.sdk.definitions.deadline import DeadlineAlert, DeadlineReference
from airflow.sdk.exceptions import AirflowTaskTimeout

from riskjobs.airflow import site
from riskjobs.airflow.alerting import alert_deadline, alert_failure
from riskjobs.errors import TransientError

PRICES = Asset("riskjobs.prices", group="riskjobs")

# Airflow runs no task for a date before this one, and calls that a success.
EARLIEST = datetime(1970, 1, 1, tzinfo=UTC)

# A task whose worker died raises nothing, so it is retried too.
_PASSING_FAULTS = ExceptionRetryPolicy(
    [RetryRule([TransientError, AirflowTaskTimeout, ConnectionError, TimeoutError], reason="It may pass")],
    default=RetryAction.FAIL,
)

EVERY_TASK: dict[str, Any] = {
    "owner": "riskjobs",
    "pool": site.STORE_POOL,
    "execution_timeout": timedelta(hours=1),
    "retries": 5,
    "retry_delay": timedelta(seconds=20),
    "retry_exponential_backoff": 3,
    "max_retry_delay": timedelta(minutes=15),
    "retry_policy": _PASSING_FAULTS,
    "on_failure_callback": alert_failure,
}


class _Dag(DAG):
    def test(self, *arguments: Any, **options: Any) -> Any:
        """Test the DAG without its deadline, on which Airflow 3.3's own `test` fails after a success."""
        deadline, self.deadline = self.deadline, None
        try:
            return super().test(*arguments, **options)
        finally:
            self.deadline = deadline


def risk_dag(dag_id: str, as_of: str, deadline_minutes: float, **options: Any) -> DAG:
    """Return a DAG with the shared retries, alerts and trigger form.

    `as_of` describes that field of the trigger form.
    """
    field = Param(None, type=["null", "string"], format="date", title="As of", description=as_of)
    return _Dag(
        dag_id,
        tags={"riskjobs"},
        max_active_runs=1,
        params={"as_of": field},
        # The triggerer sends this alert, so it goes out even when no worker is alive.
        deadline=DeadlineAlert(
            DeadlineReference.DAGRUN_QUEUED_AT,
            timedelta(minutes=deadline_minutes),
            AsyncCallback(alert_deadline),
            name="Finished in time",
        ),
        default_args=EVERY_TASK | options.pop("default_args", {}),
        **options,
    )
