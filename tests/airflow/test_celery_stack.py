import shutil
from contextlib import suppress

import psutil
import pytest

import riskjobs
from tests.airflow.remote import listening, until
from tests.airflow.topology import WORKERS, Topology
from tests.support.mail_sink import MailSink
from tests.support.small_workspace import RISK, small_workspace, tables

pytestmark = pytest.mark.stack

# Nothing is scheduled before 2099, and the night cannot outlast a lost worker within its deadline.
SETTINGS = RISK + '[schedule]\ncalendar = "XNYS"\nstart = 2099-01-05\nshards = 2\ndeadline_minutes = 0.4\n'
SETTINGS += "poll_minutes = 0.3\n"
NIGHT = "riskjobs_night"


@pytest.fixture(scope="module")
def folders(tmp_path_factory, write_workspace, sp500):
    prices = {
        f"{name}{scale}": series * scale
        for name, series in small_workspace(sp500).items()
        for scale in (1, 2, 3)
    }
    folder = write_workspace(tmp_path_factory.mktemp("workspace"), SETTINGS, **prices)
    by_command = shutil.copytree(folder, tmp_path_factory.mktemp("by_command") / "copy")
    riskjobs.run(by_command, as_of="2018-12-04", workers=1)
    return folder, by_command


@pytest.fixture(scope="module")
def sink(tmp_path_factory):
    with MailSink(tmp_path_factory.mktemp("sink"), "none") as sink:
        yield sink


@pytest.fixture(scope="module")
def stack(tmp_path_factory, folders, sink):
    topology = Topology(tmp_path_factory.mktemp("stack"), folders[0], sink.port)
    with topology.running() as airflow:
        until(lambda: airflow.get("dags")["total_entries"] == 4, "the DAGs")
        yield topology, airflow


def kill_a_busy_worker(topology, airflow, folder, run):
    """Freeze both workers as the first instrument is done, to see at leisure which of them is in mid-task."""
    until(lambda: list(folder.glob("scratch/*/results/[0-9]*")), "a first result", pause=0.01)
    families = {name: topology.services.family(name) for name in WORKERS}
    everyone = [process for family in families.values() for process in family]
    for process in everyone:
        with suppress(psutil.NoSuchProcess):
            process.suspend()
    busy = next(task for task in airflow.tasks(NIGHT, run) if task["state"] == "running")
    assert busy["task_id"] == "compute"
    (victim,) = [name for name, family in families.items() if busy["pid"] in [p.pid for p in family]]
    topology.services.stop(victim, grace=0)
    for process in everyone:
        with suppress(psutil.NoSuchProcess):
            process.resume()
    return busy["map_index"]


def test_the_health_checks_pass_and_nothing_listens_beyond_loopback(stack):
    topology, _ = stack
    services = ("worker", "scheduler", "dag-processor", "triggerer")
    for name in services:
        topology.await_healthy(name)
    names = ("postgres", "redis", "api-server", *services[1:], *WORKERS)
    assert listening(p for name in names for p in topology.services.family(name)) == {"127.0.0.1"}


def test_a_night_that_loses_a_worker_gives_the_command_line_s_rows_and_one_email(stack, folders, sink):
    (topology, airflow), (folder, by_command) = stack, folders
    run = airflow.post(f"dags/{NIGHT}/dagRuns", logical_date=None, conf={"as_of": "2018-12-04"})["dag_run_id"]
    shard = kill_a_busy_worker(topology, airflow, folder, run)

    assert until(lambda: airflow.ended(NIGHT), "the night") == ["success"]
    tries = {task["map_index"]: task["try_number"] for task in airflow.tasks(NIGHT, run)}
    assert tries[shard] > 1
    assert tables(folder) == tables(by_command)
    assert len(sink.received("ada")) == 1
    alerts = until(lambda: sink.received("operator"), "the deadline's alert")
    assert [alert["Subject"] for alert in alerts] == [
        f"riskjobs {kind}: riskjobs_night missed its deadline" for kind in ("alert", "all clear")
    ]


def test_a_price_that_comes_after_its_night_brings_the_correction_unasked(stack, folders, sink):
    def deliver(path):
        text = path.read_text()
        path.write_text(f"{text}2018-12-07,{1.001 * float(text.split(',')[-1])}\n")

    (_, airflow), (late, *punctual) = stack, sorted((folders[0] / "inbox").iterdir())
    before = len(airflow.runs(NIGHT))
    for path in punctual:
        deliver(path)
    airflow.post(f"dags/{NIGHT}/dagRuns", logical_date=None, conf={"as_of": "2018-12-07"})
    assert until(lambda: airflow.ended(NIGHT)[before:], "the night that lacks a price") == ["success"]
    assert any("prices are missing" in alert["Subject"] for alert in sink.received("operator"))
    deliver(late)
    assert until(lambda: airflow.ended(NIGHT)[before + 1 :], "the correction") == ["success"]
    assert "correction" in sink.received("ada")[-1]["Subject"].lower()


def test_the_validation_runs_on_its_own_worker_while_the_night_s_are_gone(stack):
    topology, airflow = stack
    for name in WORKERS:
        with suppress(KeyError):
            topology.services.stop(name, grace=0)
    airflow.post("dags/riskjobs_validation/dagRuns", logical_date=None)
    assert until(lambda: airflow.ended("riskjobs_validation"), "the validation")[-1] == "success"
