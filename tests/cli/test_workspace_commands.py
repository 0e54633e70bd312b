import os
import subprocess
import sys

import pytest

import riskjobs


def test_init_then_run_is_enough_whatever_the_file_is_called(command, sp500, tmp_path):
    name = '=S&P [500] "x" سهام'
    sp500["2017-11":].to_csv(tmp_path / f"{name}.csv")
    assert command("init", tmp_path / "w", tmp_path / f"{name}.csv").status == 0
    outcome = command("run", "--workspace", tmp_path / "w")
    report = tmp_path / "w" / "reports" / "2018-12-31" / "index.html"
    assert outcome.status == 0 and str(report) in outcome.out and report.exists()
    assert len(list((tmp_path / "w" / "outbox").glob("*.eml"))) == 1
    sql = "SELECT DISTINCT instrument FROM margins"
    assert riskjobs.query(sql, tmp_path / "w")["instrument"].tolist() == [name]
    # In a CSV, the apostrophe keeps a spreadsheet from taking the name for a formula.
    assert command("query", "--workspace", tmp_path / "w", sql).table["instrument"].tolist() == [f"'{name}"]


def test_a_file_in_the_inbox_that_nothing_reads_is_named(command, write_workspace, sp500, tmp_path):
    write_workspace(tmp_path, '[risk]\nmodels = "ewma"\nbackfill_days = 0', index=sp500["2017":"2018-12-28"])
    for name in ("index-monday.csv", "index.csv.part"):
        (tmp_path / "inbox" / name).write_text("date,price\n2018-12-31,2506.85\n")
    outcome = command("run", "--workspace", tmp_path)
    assert outcome.status == 0 and "matches: 'inbox/index-monday.csv'. " in outcome.err


@pytest.mark.parametrize("again", ["init", "demo"])
def test_an_existing_workspace_is_never_overwritten(command, tmp_path, again):
    (tmp_path / "riskjobs.toml").write_text("# mine")
    assert command(again, tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["# mine"]


def test_init_makes_nothing_when_a_file_is_missing(command, tmp_path):
    outcome = command("init", tmp_path / "w", tmp_path / "gone.csv")
    assert outcome.status == 2 and "gone.csv" in outcome.err
    assert not (tmp_path / "w").exists()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("--as-of", "1990-01-01"), "before the first price"),
        (("--as-of", "2999-01-01"), "in the future"),
        (("--as-of", "2018-01-05", "--from", "2018-02-01"), "is after the as-of date"),
    ],
)
def test_an_impossible_night_is_refused(command, write_workspace, sp500, tmp_path, arguments, expected):
    write_workspace(tmp_path, index=sp500["2017":])
    outcome = command("run", "--workspace", tmp_path, *arguments)
    assert outcome.status == 2 and expected in outcome.err


def test_a_folder_that_is_no_workspace_is_named(command, tmp_path):
    outcome = command("query", "--workspace", tmp_path, "SELECT 1")
    assert outcome.status == 2 and f"{tmp_path} is not a workspace" in outcome.err


def test_piped_output_is_utf_8_in_any_locale(tmp_path):
    (tmp_path / "riskjobs.toml").write_text("[instruments]\n'سکه' = 1", encoding="utf-8")
    code = "from riskjobs.cli.main import main; main()"
    options = {"env": os.environ | {"PYTHONIOENCODING": "ascii"}, "cwd": tmp_path, "capture_output": True}
    assert "سکه" in subprocess.run([sys.executable, "-c", code, "health"], **options).stdout.decode()
