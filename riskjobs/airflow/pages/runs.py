"""The DAGs' runs as Airflow's database has them, and new runs of the night."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from urllib.parse import quote

from airflow.api.common.airflow_health import get_airflow_health
from airflow.api.common.trigger_dag import trigger_dag
from airflow.exceptions import DagNotFound
from airflow.models import DagModel, DagRun
from airflow.utils.session import create_session
from airflow.utils.types import DagRunTriggeredByType
from sqlalchemy import select
from sqlalchemy.orm import Session

from riskjobs.airflow import site
from riskjobs.airflow.dates import RELEASED
from riskjobs.errors import RiskjobsError
from riskjobs.jobs.operations.clock import Clock

_SHOWN_NIGHTS = 5
# Airflow's own limit, half a minute, is passed by a service that is only busy.
_LONGEST_SILENCE = timedelta(minutes=2)


@dataclass(frozen=True)
class AirflowRun:
    """One run of a DAG.

    `day` is its trading date. `state` is Airflow's, or "waiting" between two looks of a sensor.
    """

    path: str
    day: date | None
    state: str
    when: datetime | None
    failed_tasks: frozenset[str] = frozenset()
    is_release: bool = False

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "running", "waiting")


@dataclass(frozen=True)
class Dag:
    """A DAG and its latest `runs`, newest first."""

    dag_id: str
    runs: tuple[AirflowRun, ...] = ()
    loaded: bool = True
    paused: bool = False
    upcoming: datetime | None = None

    @property
    def title(self) -> str:
        return site.DAGS[self.dag_id]

    @property
    def active(self) -> AirflowRun | None:
        """The oldest run that has not ended, which is the one at work."""
        return next((run for run in reversed(self.runs) if run.is_active), None)

    def will_run(self, night: date) -> bool:
        """Whether a run that is queued or at work may make a new version of this night."""
        return any(run.is_active and not run.is_release and run.day in (None, night) for run in self.runs)


def latest_runs(clock: Clock | None) -> dict[str, Dag]:
    with create_session() as session:
        return {dag_id: _dag(session, dag_id, clock) for dag_id in site.DAGS}


def silent_services(now: datetime) -> dict[str, datetime]:
    """Airflow's services that have stopped, each with its last sign of life."""
    reported = get_airflow_health()
    beats = {
        name: reported[name][f"latest_{name}_heartbeat"]
        for name in ("scheduler", "triggerer", "dag_processor")
    }
    last = {
        name.replace("dag_", "DAG "): datetime.fromisoformat(beat) for name, beat in beats.items() if beat
    }
    return {name: beat for name, beat in last.items() if now - beat > _LONGEST_SILENCE}


def start_night(night: date | None, by: str, released: bool = False) -> None:
    """A run that is queued for the same work already is enough."""
    conf = {"as_of": night and str(night)} | ({RELEASED: True} if released else {})
    with create_session() as session:
        queued = session.scalars(select(DagRun).filter_by(dag_id=site.NIGHT_DAG, state="queued"))
        if any(run.conf == conf for run in queued):
            return
    purpose = "release" if released else "rerun"
    try:
        trigger_dag(
            site.NIGHT_DAG,
            triggered_by=DagRunTriggeredByType.UI,
            triggering_user_name=by,
            run_id=f"{purpose}__{night or 'latest'}__{datetime.now(UTC):%Y%m%dT%H%M%S.%f}",
            conf=conf,
        )
    except DagNotFound:
        raise RiskjobsError(
            f"{site.NIGHT_DAG} is not loaded; see the import errors on Airflow's home page"
        ) from None


def _dag(session: Session, dag_id: str, clock: Clock | None) -> Dag:
    dag = session.get(DagModel, dag_id)
    if dag is None or dag.is_stale:
        return Dag(dag_id, loaded=False)
    count = _SHOWN_NIGHTS if dag_id == site.NIGHT_DAG else 1
    latest = session.scalars(select(DagRun).filter_by(dag_id=dag_id).order_by(DagRun.id.desc()).limit(count))
    runs = tuple(_run(session, run, clock) for run in latest.all())
    upcoming = None if dag_id == site.WATCH_DAG else dag.next_dagrun_create_after
    return Dag(dag_id, runs, paused=dag.is_paused, upcoming=upcoming)


def _run(session: Session, run: DagRun, clock: Clock | None) -> AirflowRun:
    tasks = run.get_task_instances(session=session)
    waits = run.state == "running" and any(task.state == "up_for_reschedule" for task in tasks)
    days = [(run.conf or {}).get("as_of")]
    if run.dag_id == site.PRICES_DAG and clock:
        days.append(clock.closed_day(run.logical_date or run.run_after))
    elif run.dag_id != site.WATCH_DAG and tasks:
        # The first task has settled the date, which until then is that of the latest event.
        first = "catch_up" if run.dag_id == site.NIGHT_DAG else "plan"
        settled = tasks[0].xcom_pull(first, session=session) or {}
        days.append((settled[0] if isinstance(settled, list) else settled).get("night"))
    days += sorted((str(event.extra.get("as_of")) for event in run.consumed_asset_events), reverse=True)
    return AirflowRun(
        f"dags/{run.dag_id}/runs/{quote(run.run_id, safe='')}",
        next(filter(None, map(_day, days)), None),
        "waiting" if waits else str(run.state),
        run.end_date or run.start_date or run.queued_at,
        frozenset(task.task_id for task in tasks if task.state == "failed"),
        bool((run.conf or {}).get(RELEASED)),
    )


def _day(given: object) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(str(given))
    return None
