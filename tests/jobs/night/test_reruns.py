"""A rerun with nothing new changes nothing."""

import shutil
import sys

import pytest

import riskjobs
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


def test_a_rerun_stores_nothing_and_makes_lost_outputs_again(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "copy")
    lost = [folder / f"reports/{NIGHT}/margins.csv", folder / "riskjobs.duckdb", *folder.glob("outbox/*.eml")]
    for file in lost:
        file.unlink()
    (library,) = folder.glob("reports/assets/plotly-*.js")
    whole = library.read_bytes()
    library.write_bytes(whole[:1000])
    riskjobs.run(folder, workers=1)
    assert tables(folder) == tables(stored)
    assert all(file.exists() for file in lost)
    assert library.stat().st_size == len(whole)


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
