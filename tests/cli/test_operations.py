import os
import shutil
import socket
import time
import zipfile
from datetime import datetime

import pytest

import riskjobs
from riskjobs.jobs.operations.health import health
from riskjobs.jobs.workspace import one_run_at_a_time
from riskjobs.store.database import Store
from tests.support.small_workspace import RISK, small_workspace, tables

SCHEDULE = '[schedule]\ncalendar = "XNYS"\n'
ENDED = "end = 2018-12-04\n"


@pytest.fixture(scope="module")
def finished(tmp_path_factory, write_workspace, sp500):
    folder = tmp_path_factory.mktemp("finished")
    riskjobs.run(
        write_workspace(folder, RISK + SCHEDULE + ENDED, **small_workspace(sp500, "2018-12-04")), workers=1
    )
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def edit(folder, old, new):
    settings = folder / "riskjobs.toml"
    settings.write_text(settings.read_text().replace(old, new))


def faults(outcome):
    return dict(outcome.table.query("status != 'ok'")[["check", "detail"]].to_numpy())


def test_a_sound_workspace_is_healthy_even_while_a_run_holds_the_store(command, folder):
    with one_run_at_a_time(folder), Store(folder).locked():
        outcome = command("health", "-w", folder)
    assert (outcome.status, faults(outcome)) == (0, {})


@pytest.mark.parametrize(
    ("check", "harm", "detail"),
    [
        ("settings", lambda folder: edit(folder, "window", "widow"), 'did you mean "window"'),
        ("settings", lambda folder: edit(folder, "XNYS", "XNYZ"), "schedule.calendar: no calendar"),
        ("store", lambda folder: (folder / "store" / "record.db").write_text("x" * 9000), "record.db cannot"),
        ("store", lambda folder: (folder / "riskjobs.duckdb").unlink(), "riskjobs.duckdb is missing"),
        ("report", lambda folder: shutil.rmtree(folder / "reports"), "index.html is missing"),
        ("night", lambda folder: edit(folder, ENDED, ""), "is overdue; the latest is 2018-12-04"),
    ],
)
def test_health_names_the_one_thing_that_is_wrong(command, folder, check, harm, detail):
    harm(folder)
    outcome = command("health", "-w", folder)
    assert (outcome.status, list(faults(outcome))) == (1, [check])
    assert detail in faults(outcome)[check]


def test_health_warns_before_the_disk_is_full(command, folder, monkeypatch):
    usage = shutil.disk_usage(folder)._replace(free=50_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    assert list(faults(command("health", "-w", folder))) == ["disk"]


@pytest.mark.parametrize(
    ("now", "status"),
    [
        ("2018-12-06T12:00-05:00", "ok"),  # the exchange was shut on the 5th
        ("2018-12-06T21:59-05:00", "ok"),
        ("2018-12-06T22:00-05:00", "failed"),  # the close, four hours to the cut-off, and two to run
    ],
)
def test_a_night_is_overdue_only_after_its_cut_off_and_deadline(folder, now, status):
    edit(folder, ENDED, "")
    assert health(folder, datetime.fromisoformat(now)).status == status


def test_a_held_price_has_its_own_exit_status(command, folder):
    for name, price in (("index", 269595.0), ("echo", 1200.0)):
        with (folder / "inbox" / f"{name}.csv").open("a") as prices:
            prices.write(f"2018-12-06,{price}\n")
    command("run", "-w", folder, "--workers", 1)
    outcome = command("health", "-w", folder)
    assert (outcome.status, faults(outcome)) == (3, {"instruments": "index is held"})


def test_a_restored_backup_carries_on_as_the_original_does(command, folder, tmp_path, write_workspace, sp500):
    for private in (folder / "scratch" / "old" / "plan.json", folder / ".airflow" / "secret"):
        private.parent.mkdir(parents=True)
        private.write_text("x")
    assert command("backup", folder / "first.zip", "-w", folder).status == 0
    archive = command("backup", tmp_path, "-w", folder).out.strip()
    restored = tmp_path / "restored"
    assert command("restore", archive, restored).status == 0
    assert {"scratch", ".airflow", "first.zip"}.isdisjoint(path.name for path in restored.iterdir())
    assert command("health", "-w", restored).status == 0
    for copy in (folder, restored):
        riskjobs.run(write_workspace(copy, RISK, **small_workspace(sp500)), workers=1)
    assert tables(restored) == tables(folder)
    assert {path.name for path in restored.glob("outbox/*.eml")} == {
        "2018-12-04-main-1.eml",
        "2018-12-06-main-1.eml",
    }


def test_backup_and_restore_overwrite_nothing(command, folder, tmp_path):
    archive = tmp_path / "backup.zip"
    command("backup", archive, "-w", folder)
    assert "exists already" in command("backup", archive, "-w", folder).err
    refused = command("restore", archive, folder)
    assert (refused.status, "is not empty" in refused.err) == (2, True)


@pytest.mark.parametrize("harm", ["cut short", "altered", "foreign"])
def test_a_bad_backup_is_refused_and_leaves_no_half_workspace(command, folder, tmp_path, harm):
    archive = tmp_path / "backup.zip"
    command("backup", archive, "-w", folder)
    whole = archive.read_bytes()
    archive.write_bytes(whole[:-500] if harm == "cut short" else whole[:900] + bytes(99) + whole[999:])
    if harm == "foreign":
        with zipfile.ZipFile(archive, "w") as other:
            other.writestr("riskjobs.toml", "")
    refused = command("restore", archive, tmp_path / "restored")
    assert (refused.status, str(archive) in refused.err) == (2, True)
    assert list(tmp_path.glob("restored/*")) == []


def test_prune_removes_only_abandoned_scratch_files(command, folder):
    lock = folder / "outbox" / "delivery" / "delivery.lock"
    before = set(folder.rglob("*")) | {lock, lock.parent}
    old, fresh = (folder / "scratch" / name / "plan.json" for name in ("night-old", "night-running"))
    for path in (old, fresh, folder / ".riskjobs.duckdb.draft"):
        path.parent.mkdir(exist_ok=True)
        path.write_text("x")
    for path in set(folder.rglob("*")) - {fresh}:
        os.utime(path, (0, time.time() - 3 * 86400))
    command("prune", "-w", folder)
    assert set(folder.rglob("*")) == before | {fresh, fresh.parent}
    command("prune", "-w", folder, "--all")
    assert set(folder.rglob("*")) == before


def test_airflow_is_not_started_on_a_busy_port(command, folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = command("airflow", "-w", folder, "--port", taken.getsockname()[1])
    assert (refused.status, "name another with --port" in refused.err) == (2, True)
