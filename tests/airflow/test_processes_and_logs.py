import json
import os
import sys
from datetime import UTC, datetime, timedelta

import pytest

from riskjobs.airflow.logs import prune_logs, rotate_logs
from riskjobs.airflow.processes import Services
from riskjobs.errors import RiskjobsError
from tests.airflow.remote import until

# As Airflow does with a task, it starts a child in a session of its own.
SERVICE = [
    sys.executable,
    "-c",
    "import subprocess; print('up', flush=True); subprocess.run(['sleep', '600'], start_new_session=True)",
]


def alive(processes):
    return [process for process in processes if process.is_running() and process.status() != "zombie"]


def family_of(services):
    until(lambda: len(services.family("one")) == 2, "the child", pause=0.02)
    services.check()
    return services.family("one")


@pytest.fixture
def services(tmp_path):
    services = Services(tmp_path, os.environ)
    services.start("one", SERVICE)
    yield services
    services.stop(grace=0)


def test_a_dead_service_is_restarted_without_its_orphans_until_it_has_died_too_often(services, tmp_path):
    def kill_and_revive():
        family = family_of(services)
        family[0].kill()
        until(lambda: not services.family("one"), "its end", pause=0.02)
        services.revive()
        return family

    for _ in range(5):
        assert alive(kill_and_revive()) == []
    with pytest.raises(RiskjobsError, match="one stopped with status -9"):
        kill_and_revive()
    assert (tmp_path / "one.log").read_text().splitlines().count("up") == 6


def test_a_new_owner_ends_the_orphans_and_no_process_that_merely_has_one_s_id(services, tmp_path):
    family, listing = family_of(services), tmp_path / "processes.json"
    listed = json.loads(listing.read_text())
    listing.write_text(
        json.dumps(listed | {"processes": [(pid, born - 5) for pid, born in listed["processes"]]})
    )
    assert (Services(tmp_path, {}).end_orphans(), alive(family)) == (0, family)
    listing.write_text(json.dumps(listed))
    assert (Services(tmp_path, {}).end_orphans(), alive(family)) == (2, [])


def test_old_logs_go_and_other_dags_logs_stay(tmp_path):
    now = datetime.now(UTC)
    expired = [
        "dag_id=riskjobs_night/run_id=a/task_id=plan/attempt=1.log",
        "dag_processor/2018-01-01/dags-folder/riskjobs_night.py.log",
    ]
    others = [
        "dag_id=payroll/run_id=a/task_id=pay/attempt=1.log",
        "dag_processor/2018-01-01/dags-folder/payroll.py.log",
    ]
    recent = "dag_id=riskjobs_night/run_id=b/task_id=plan/attempt=1.log"
    for name in (*expired, *others, recent):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, (now - timedelta(days=29 if name == recent else 31)).timestamp()))
    assert prune_logs(tmp_path, 30, now) == 2
    assert {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*.log")} == {*others, recent}
    assert not (tmp_path / "dag_id=riskjobs_night" / "run_id=a").exists()


def test_a_service_s_log_is_moved_aside_once_a_day_while_it_writes(tmp_path):
    now = datetime(2018, 12, 6, tzinfo=UTC)
    with (tmp_path / "scheduler.log").open("ab", buffering=0) as log:
        for line in (b"yesterday\n", b"today\n"):
            log.write(line)
            rotate_logs(tmp_path, now)
    assert (tmp_path / "services" / "2018-12-05" / "scheduler.log").read_text() == "yesterday\n"
    assert (tmp_path / "scheduler.log").read_text() == "today\n"
    assert prune_logs(tmp_path, 30, datetime.now(UTC) + timedelta(days=31)) == 1
