"""A report appears whole or not at all, can be made again, and follows a workspace's templates."""

import shutil
from datetime import date
from pathlib import Path

import pytest

import riskjobs
from riskjobs.report.html.folder import ReportFolder
from tests.report.reading import body, contents, message, page, text
from tests.report.workspaces import NIGHT

DAY = date.fromisoformat(NIGHT)


def revise(folder, old, new):
    prices = folder / "inbox" / "index.csv"
    assert old in prices.read_text()
    prices.write_text(prices.read_text().replace(old, new))


def override(folder, name, content):
    path = folder / "templates" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_a_rerun_touches_no_file(quiet):
    def stamps():
        return {
            path: path.stat().st_mtime_ns
            for top in ("reports", "outbox")
            for path in (quiet / top).rglob("*.*")
        }

    before = stamps()
    riskjobs.run(quiet, as_of=NIGHT, workers=1)
    assert stamps() == before


def test_a_past_day_comes_back_as_published_after_prices_and_settings_have_changed(quiet, command):
    published = contents(quiet / "reports" / NIGHT)
    revise(quiet, "2017-07-26,2477.", "2017-07-26,2457.")
    settings = quiet / "riskjobs.toml"
    settings.write_text(settings.read_text().replace("window = 250", "window = 300") + "var_limit = 0.1\n")
    riskjobs.run(quiet, as_of="2017-08-01", workers=1)
    shutil.rmtree(quiet / "reports")
    outbox = contents(quiet / "outbox")
    assert command("report", "-w", quiet, "--as-of", NIGHT).status == 0
    assert contents(quiet / "reports" / NIGHT) == published
    assert contents(quiet / "outbox") == outbox
    command("report", "-w", quiet)
    days = [text(row[0]) for row in page(quiet / "reports" / "index.html").find(".//tbody")]
    assert days == ["Tuesday 1 August 2017", "Friday 28 July 2017"]


def test_an_earlier_version_of_a_day_can_be_had_beside_the_latest(quiet, command, tmp_path):
    first = contents(quiet / "reports" / NIGHT)
    (run,) = riskjobs.query("SELECT run FROM runs WHERE kind = 'night'", quiet)["run"]
    revise(quiet, f"{NIGHT},2472.", f"{NIGHT},2462.")
    riskjobs.run(quiet, as_of=NIGHT, workers=1)
    latest = contents(quiet / "reports")
    assert "Version 2" in text(page(quiet / "reports" / NIGHT / "index.html"))
    assert command("report", "-w", quiet, "--run", run).status == 2
    assert command("report", "-w", quiet, "--run", run, "--output", tmp_path / "old").status == 0
    assert contents(tmp_path / "old" / NIGHT) == first
    assert contents(quiet / "reports") == latest


def test_a_day_or_run_that_is_not_stored_is_refused_with_what_is(quiet, command, tmp_path):
    assert f"the nearest is {NIGHT}" in command("report", "-w", quiet, "--as-of", "2017-07-20").err
    assert "choose from" in command("report", "-w", quiet, "--run", 99, "-o", tmp_path).err


@pytest.mark.parametrize("theirs", ["index.html", f"{NIGHT}/notes.txt"])
def test_another_folders_own_files_are_not_replaced(quiet, command, tmp_path, theirs):
    path = tmp_path / "site" / theirs
    path.parent.mkdir(parents=True)
    path.write_text("mine")
    assert command("report", "-w", quiet, "-o", tmp_path / "site").status == 2
    assert contents(tmp_path / "site") == {Path(theirs): b"mine"}


def test_a_fault_halfway_leaves_the_last_report_and_no_draft(tmp_path):
    def full_disk():
        yield "index.html", "second"
        raise OSError("No space left on device")

    folder = ReportFolder(tmp_path)
    folder.put_day(DAY, [("index.html", "first"), ("other.html", "first")])
    before = contents(tmp_path)
    for day in (DAY, date(2017, 7, 31)):
        with pytest.raises(OSError, match="No space"):
            folder.put_day(day, full_disk())
    assert contents(tmp_path) == before
    assert sorted(path.name for path in tmp_path.iterdir()) == [NIGHT, "assets"]


def test_a_report_that_was_moved_aside_by_a_killed_run_is_put_back(tmp_path):
    folder = ReportFolder(tmp_path)
    folder.put_day(DAY, [("index.html", "first")])
    (tmp_path / NIGHT).rename(tmp_path / f".{NIGHT}.old")
    folder.put_day(date(2017, 7, 31), [("index.html", "later")])
    assert (tmp_path / NIGHT / "index.html").read_text() == "first"


def test_a_workspace_extends_a_page_the_style_the_terms_and_the_email(quiet):
    brand = '{%% extends "default/%s" %%}{%% block brand %%}Acme Clearing{%% endblock %%}'
    for name in ("report/base.html", "email/message.html"):
        override(quiet, name, brand % name)
    override(quiet, "report/custom.css", ":root { --brand: teal; }")
    override(quiet, "report/terms.toml", 'var = ["VaR", "As in rule 4."]')
    shutil.rmtree(quiet / "outbox")
    riskjobs.run(quiet, as_of=NIGHT, workers=1)
    shown = text(page(quiet / "reports" / NIGHT / "index.html"))
    assert "Acme Clearing" in shown and "As in rule 4." in shown and "Expected shortfall" in shown
    assert (quiet / "reports" / NIGHT / "report.css").read_text().endswith("teal; }")
    assert "Acme Clearing" in body(message(quiet / "outbox" / f"{NIGHT}-main-1.eml"), "html")


@pytest.mark.parametrize(
    ("name", "content", "told"),
    [
        ("run.html", "\n{% if %}", "line 2: Expected an expression"),
        ("run.html", "\n\n{{ nothing.here }}", "line 3: 'nothing' is undefined"),
        ("run.html", '{% include "gone.html" %}', 'line 1: there is no template "gone.html"'),
        ("run.html", '{% extends "report/run.html" %}', "line 1: it refers to itself"),
        ("run.html", "é".encode("cp1252"), "is not UTF-8"),
        ("terms.toml", "var = ", "is not valid TOML"),
        ("terms.toml", 'var = "risk"', 'write var = ["Name", "Meaning"]'),
    ],
)
def test_a_broken_template_is_named_and_the_report_stays(quiet, command, name, content, told):
    before = contents(quiet / "reports")
    path = override(quiet, f"report/{name}", content)
    outcome = command("report", "-w", quiet)
    assert outcome.status == 2 and str(path) in outcome.err and told in outcome.err
    assert contents(quiet / "reports") == before
