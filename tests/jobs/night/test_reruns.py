"""A rerun with nothing new does no work, and anything new is noticed."""

import shutil
import sys

import pytest

import riskjobs
from riskjobs.jobs.night import run
from tests.support.small_workspace import RISK, small_workspace, tables

NIGHT = "2018-12-06"
ACCOUNTS = '[contracts.index]\nsize = 50\ncurrency = "USD"\n[accounts]\ncurrency = "USD"\n'


@pytest.fixture(scope="module")
def stored(tmp_path_factory, write_workspace, sp500):
    folder = write_workspace(
        tmp_path_factory.mktemp("stored"), RISK + ACCOUNTS, index=small_workspace(sp500)["index"]
    )
    (folder / "inbox/positions.csv").write_text(f"date,account,contract,quantity\n{NIGHT},A,index,3\n")
    (folder / "inbox/collateral.csv").write_text(f"date,account,amount\n{NIGHT},A,50000\n")
    riskjobs.run(folder, workers=1)
    return folder


@pytest.fixture(scope="module")
def folder(stored, tmp_path_factory):
    return shutil.copytree(stored, tmp_path_factory.mktemp("rerun") / "copy")


class PlannedError(Exception):
    pass


def is_planned(folder, **options):
    def plan(*_):
        raise PlannedError

    record = folder / "store" / "finished.json"
    kept = record.read_bytes()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "plan_night", plan)
        try:
            riskjobs.run(folder, workers=1, **options)
        except PlannedError:
            record.write_bytes(kept)
            return True
    return False


def test_the_record_of_a_finished_night_is_only_a_cache(stored, folder):
    assert is_planned(folder), "a copy is not the workspace that was finished"
    states = riskjobs.run(folder, workers=1)
    assert tables(folder) == tables(stored)
    assert not is_planned(folder)
    assert riskjobs.run(folder, workers=1).equals(states)
    assert is_planned(folder, as_of="2018-12-05") and is_planned(folder, start=NIGHT)


@pytest.mark.parametrize(
    ("pattern", "old", "new"),
    [
        ("inbox/index.csv", "06,2695.", "06,2694."),
        ("inbox/positions.csv", "index,3", "index,4"),
        ("riskjobs.toml", "size = 50", "size = 10"),
        (f"reports/{NIGHT}/margins.csv", None, None),
        ("outbox/*.eml", None, None),
        ("riskjobs.duckdb", None, None),
    ],
)
def test_a_changed_input_or_a_lost_output_is_noticed(folder, pattern, old, new):
    riskjobs.run(folder, workers=1)
    assert not is_planned(folder)
    file = next(folder.glob(pattern))
    if old:
        file.write_text(file.read_text().replace(old, new))
    else:
        file.unlink()
    assert is_planned(folder)


def test_a_new_release_screens_and_runs_the_night_again_and_mails_no_unchanged_figures(
    stored, tmp_path, monkeypatch
):
    folder = shutil.copytree(stored, tmp_path / "copy")
    riskjobs.run(folder, workers=1)
    for name, module in list(sys.modules.items()):
        if name.startswith("riskjobs.") and hasattr(module, "__version__"):
            monkeypatch.setattr(module, "__version__", "99.0")
    riskjobs.run(folder, workers=1)
    runs = riskjobs.query("SELECT kind FROM runs WHERE code_version = '99.0' ORDER BY run", folder)
    assert list(runs["kind"]) == ["ingest", "night"]
    assert len(list(folder.glob("outbox/*.eml"))) == 1
