import json
import random
import shutil
import subprocess
import sys

import pytest

import riskjobs
from riskjobs.jobs import workspace as workspace_module
from riskjobs.jobs.workspace import one_run_at_a_time
from tests.support.faults import Night, fill_disk, kill
from tests.support.mail_sink import MailSink
from tests.support.small_workspace import RISK, nights, small_workspace, tables

# Where each stage is about to make its work last.
STAGES = {
    "loading": ["table series"],
    "computing": ["results/0-2"],
    "storing": ["table forecasts"],
    "setting margins": ["table margins"],
    "publishing the night": ["table margins", "riskjobs.duckdb"],
    "reporting": ["reports/2018-12-06"],
    "composing": ["-main-1.eml"],
    "sending": ["-main-1.json", "-main-1.json"],
}


@pytest.fixture(scope="module")
def sink(tmp_path_factory):
    with MailSink(tmp_path_factory.mktemp("sink"), "none") as sink:
        yield sink


@pytest.fixture(scope="module")
def evening(tmp_path_factory, write_workspace, sp500, sink):
    """One night has been run, and the next one's prices have come."""
    folder = tmp_path_factory.mktemp("evening")
    write_workspace(folder, RISK + sink.settings, **small_workspace(sp500, "2018-12-04"))
    riskjobs.run(folder, workers=1)
    return write_workspace(folder, RISK + sink.settings, **small_workspace(sp500))


@pytest.fixture(scope="module")
def undisturbed(evening, tmp_path_factory):
    folder = shutil.copytree(evening, tmp_path_factory.mktemp("undisturbed") / "copy")
    night = Night(folder).finish()
    assert night.status == 0, night.errors
    night.tables, night.summary = tables(folder), summary(folder)
    return night


@pytest.fixture
def folder(evening, undisturbed, sink, tmp_path):
    sink.messages.clear()
    return shutil.copytree(evening, tmp_path / "copy")


def summary(folder):
    return json.loads((folder / "reports" / "2018-12-06" / "summary.json").read_bytes())


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_a_rerun_recovers(folder, undisturbed, sink):
    assert nights(folder) in (["2018-12-04"], ["2018-12-04", "2018-12-06"])
    riskjobs.run(folder, workers=1)
    assert tables(folder) == undisturbed.tables
    assert summary(folder) == undisturbed.summary
    assert len({message["Message-ID"] for message in sink.received("ada")}) == 1


def test_each_rerun_gets_past_the_stage_at_which_the_last_was_killed(folder, undisturbed, sink):
    for stage, steps in STAGES.items():
        assert Night(folder, kill, steps).finish().status == -9, stage
        assert nights(folder)[0] == "2018-12-04", "the analysts' copy is always whole"
    assert_a_rerun_recovers(folder, undisturbed, sink)
    assert len(sink.messages) == 1


def test_a_night_killed_again_and_again_at_random_is_finished_by_a_rerun(folder, undisturbed, sink):
    draws = random.Random(8)
    moments = sorted(draws.uniform(0.02, 0.5) * undisturbed.seconds for _ in range(4))
    ends = [Night(folder, kill, seconds=moment, workers=2).finish().status for moment in moments]
    assert -9 in ends
    assert set(ends) <= {0, -9}
    assert_a_rerun_recovers(folder, undisturbed, sink)


def test_a_first_night_killed_while_it_makes_the_store_starts_again(write_workspace, sp500, tmp_path):
    write_workspace(tmp_path, RISK, **small_workspace(sp500))
    assert Night(tmp_path, kill, ["record.db"]).finish().status == -9
    assert Night(tmp_path, kill, ["riskjobs.duckdb"]).finish().status == -9


def test_a_full_disk_leaves_the_last_good_store_and_report(folder, evening, undisturbed, sink):
    # A rename needs no space, so the last stage is stopped at its copy.
    stages = {stage: STAGES[stage] for stage in ("loading", "computing", "setting margins")}
    for stage, steps in (stages | {"copying": ["table margins", "riskjobs.duckdb.draft"]}).items():
        night = Night(folder, fill_disk, steps).finish()
        assert (night.status, night.errors.splitlines()[-1][:6]) == (1, "error:"), stage
        assert "Traceback" not in night.errors
        assert files(folder / "reports") == files(evening / "reports")
        assert tables(folder, "live")["margins"] == tables(evening, "live")["margins"]
    assert sink.messages == []
    assert_a_rerun_recovers(folder, undisturbed, sink)


def test_two_runs_at_once_take_turns(folder, undisturbed, sink):
    both = [Night(folder), Night(folder)]
    assert [night.finish().status for night in both] == [0, 0]
    assert tables(folder) == undisturbed.tables
    assert len(sink.messages) == 1


def test_a_run_that_has_waited_too_long_says_for_what(folder, command, monkeypatch):
    monkeypatch.setattr(workspace_module, "_PATIENCE", 0)
    with one_run_at_a_time(folder):
        refused = command("run", "-w", folder)
    assert (refused.status, "another run is working in" in refused.err) == (1, True)


def test_an_analyst_s_open_connection_does_not_block_the_night(folder, undisturbed):
    script = (
        "import duckdb, sys; store = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input();"
        "print(store.execute('SELECT max(date) FROM prices').fetchone()[0])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, folder / "riskjobs.duckdb"], **pipes) as analyst:
        analyst.stdout.readline()
        riskjobs.run(folder, workers=1)
        assert analyst.communicate("\n")[0].strip() == "2018-12-04"
    assert tables(folder) == undisturbed.tables
