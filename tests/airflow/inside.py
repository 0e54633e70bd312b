"""What the tests do inside Airflow. It rewires logging on import, so all this runs in another process."""

import os
import sys
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace


def prepare(environment):
    os.environ.clear()
    # A large book's DAG has further tasks, and Airflow would otherwise keep the last shape for 30 seconds.
    os.environ.update(environment, AIRFLOW__CORE__MIN_SERIALIZED_DAG_UPDATE_INTERVAL="0")
    from airflow.utils.db import upgradedb

    upgradedb()


def _bag(folder):
    from airflow.dag_processing.dagbag import DagBag

    os.environ["RISKJOBS_WORKSPACE"] = str(folder)
    return DagBag()


def parse(folder):
    """The DAGs, the errors by file, and the modules that have been imported so far."""
    bag = _bag(folder)
    errors = {os.path.basename(path): error for path, error in bag.import_errors.items()}  # noqa: PTH119
    undocumented = [task.task_id for dag in bag.dags.values() for task in dag.tasks if not task.doc_md]
    return sorted(bag.dags), errors, undocumented, set(sys.modules)


def run(folder, dag_id, connection, **conf):
    """A run's state, each task's state and tries, the report's link, and the asset events that it made."""
    from airflow.models.asset import AssetEvent
    from airflow.utils.session import create_session

    os.environ["AIRFLOW_CONN_RISKJOBS_SMTP"] = connection
    dag = _bag(folder).dags[dag_id]
    for task in dag.tasks:
        task.retries, task.retry_delay = 1, timedelta(seconds=0.1)
    ended = dag.test(run_conf=conf)
    instances = ended.get_task_instances()
    with create_session() as session:
        events = [e.extra for e in session.query(AssetEvent).filter_by(source_run_id=ended.run_id)]
    return {
        "state": ended.state,
        "tasks": [(ti.task_id, ti.state, ti.try_number) for ti in instances if ti.state != "success"],
        "shards": sum(ti.map_index >= 0 for ti in instances),
        "link": instances[0].xcom_pull("report", key="_link_ReportLink"),
        "events": events,
    }


def run_as_large(folder, dag_id, connection):
    """With every stage in shards, however small the book. Says if `report` had pages left to render."""
    from unittest.mock import patch

    with (
        patch("riskjobs.airflow.site.INSTRUMENTS_A_SHARD", 1),
        patch("riskjobs.jobs.publishing.report_inputs.WHOLE_UP_TO", 0),
        patch("riskjobs.jobs.publishing.subject_pages.spread") as rendering,
    ):
        return run(folder, dag_id, connection) | {"rendered by one": rendering.called}


def watch_once(folder):
    """One look of the watch, other than a run's first."""
    from unittest.mock import patch

    look = _bag(folder).dags["riskjobs_watch"].get_task("watch").python_callable
    with patch.dict(look.__globals__, get_current_context=lambda: {"task_reschedule_count": 1}):
        return look()


def limits(folder):
    from airflow.configuration import conf

    found = {
        name: {"pools": {task.pool for task in dag.tasks}, "at once": dag.max_active_tasks}
        for name, dag in _bag(folder).dags.items()
    }
    slots = {"riskjobs_store": 1, "riskjobs_models": int(os.environ["RISKJOBS_MODEL_SLOTS"])}
    return found | {"slots": slots, "parallelism": conf.getint("core", "parallelism")}


def mail_host(own):
    """With the connections of docker-compose.yml."""
    from unittest.mock import patch

    from riskjobs.airflow.mail_server import mail_server
    from riskjobs.settings.operations import Smtp

    connections = {"AIRFLOW_CONN_RISKJOBS_SMTP": "", "AIRFLOW_CONN_RISKJOBS_SMTP_FALLBACK": "smtp://mailpit"}
    with patch.dict(os.environ, connections):
        return mail_server(own and Smtp(host=own)).host


def visit(folder, login, path="", form=None, headers=None):
    """The Risk page's answer to `login`, a name and a role. Only the check of the password is left out."""
    from airflow.api_fastapi.app import create_auth_manager
    from airflow.api_fastapi.auth.managers.simple.user import SimpleAuthManagerUser
    from airflow.api_fastapi.core_api.security import get_user
    from fastapi import FastAPI
    from fastapi.testclient import TestClient

    from riskjobs.airflow.pages import app

    os.environ["RISKJOBS_WORKSPACE"] = str(folder)
    create_auth_manager()
    name, role = login.split(":")
    app.dependency_overrides[get_user] = lambda: SimpleAuthManagerUser(username=name, role=role)
    server = FastAPI()
    server.mount("/risk", app)
    answer = TestClient(server).request(
        "POST" if form else "GET", f"/risk/{path}", data=form, headers=headers
    )
    return answer.status_code, answer.text


def keycloak_user_has_role(claims, role):
    """The user has the one attribute of Keycloak's that bears on roles. `claims` may be a broken token."""
    import jwt

    from riskjobs.airflow.pages.access import has_role

    os.environ["AIRFLOW__KEYCLOAK_AUTH_MANAGER__CLIENT_ID"] = "airflow"
    token = claims if isinstance(claims, str) else jwt.encode(claims, "k" * 32)
    return has_role(SimpleNamespace(access_token=token), role)


def forget_runs(folder):
    """The DAGs are loaded and have no runs. Returns the settings of those that were queued."""
    from airflow.dag_processing.bundles.manager import DagBundlesManager
    from airflow.dag_processing.dagbag import sync_bag_to_db
    from airflow.models import DagModel, DagRun
    from airflow.utils.session import create_session

    with create_session() as session:
        queued = [
            (run.triggering_user_name, run.conf) for run in session.query(DagRun).filter_by(state="queued")
        ]
        for run in session.query(DagRun):
            session.delete(run)
        loaded = session.query(DagModel).filter_by(is_stale=False).count()
    if loaded < 4:
        DagBundlesManager().sync_bundles_to_db()
        sync_bag_to_db(_bag(folder), "dags-folder", None)
    return queued


def hear_from_scheduler(minutes_ago):
    from airflow.jobs.job import Job
    from airflow.utils.session import create_session

    with create_session() as session:
        session.query(Job).delete()
        job = Job(job_type="SchedulerJob", state="running")
        job.latest_heartbeat = datetime.now(UTC) - timedelta(minutes=minutes_ago)
        session.add(job)


def scheduled(schedule, last=None, between=(None, None), count=6):
    """The logical date and the start of each run that the timetable makes, after a trip through JSON."""
    import json

    import pendulum
    from airflow.timetables.base import DataInterval, TimeRestriction
    from riskjobs_timetable import TradingDays

    from riskjobs.settings.operations import Schedule

    timetable = TradingDays.deserialize(json.loads(json.dumps(TradingDays(Schedule(**schedule)).serialize())))
    restriction = TimeRestriction(*(moment and pendulum.parse(moment) for moment in between), catchup=True)
    interval, runs = last and DataInterval.exact(pendulum.parse(last)), []
    while len(runs) < count:
        info = timetable.next_dagrun_info(last_automated_data_interval=interval, restriction=restriction)
        if info is None:
            break
        interval = info.data_interval
        runs.append([datetime.fromisoformat(m.isoformat()) for m in (info.logical_date, info.run_after)])
    return runs


def server_for(uri):
    from airflow.sdk import Connection

    from riskjobs.airflow.mail_server import server_of

    return server_of(Connection.from_uri(uri, "riskjobs_smtp"))


def miss_deadline(folder, connection, state, run_type):
    import asyncio

    from riskjobs.airflow.alerting import alert_deadline

    os.environ.update(RISKJOBS_WORKSPACE=str(folder), AIRFLOW_CONN_RISKJOBS_SMTP=connection)
    run = {"dag_id": "riskjobs_night", "dag_run_id": state + run_type, "state": state, "run_type": run_type}
    asyncio.run(alert_deadline({"dag_run": run}))
