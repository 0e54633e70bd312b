"""A large night's pages are made in shards, and a rerun keeps them. Neither changes what a page says."""

import shutil
from datetime import date

import pytest

from riskjobs.jobs.publishing import report_inputs, reporting, subject_pages
from riskjobs.jobs.publishing.reporting import publish_night
from riskjobs.jobs.publishing.subject_pages import PageShards
from riskjobs.jobs.workspace import Workspace
from tests.report.reading import contents, message, source
from tests.report.workspaces import NIGHT

DAY = date.fromisoformat(NIGHT)


def as_read(day):
    files = (path for path in day.iterdir() if not path.name.startswith("phrases-"))
    return {path.name: source(path) if path.suffix == ".html" else path.read_bytes() for path in files}


@pytest.mark.parametrize("ahead", [(), (0, 1)])
def test_read_in_chunks_the_report_and_the_email_are_those_of_the_whole(
    troubled, tmp_path, monkeypatch, ahead
):
    folder = shutil.copytree(troubled, tmp_path / "copy")
    workspace = Workspace.open(folder)
    publish_night(workspace, DAY)
    whole, outbox = as_read(folder / "reports" / NIGHT), contents(folder / "outbox")
    shutil.rmtree(folder / "reports")
    (folder / "store/publication.json").unlink()
    monkeypatch.setattr(report_inputs, "WHOLE_UP_TO", 0)
    monkeypatch.setattr(subject_pages, "_READ_TOGETHER", 2)
    for shard in ahead:  # the third never ran
        PageShards(folder, DAY, tmp_path / "pages").render(shard, 3)
    assert bool(list(tmp_path.glob("pages/*/*/instrument-*.html"))) == bool(ahead)
    publish_night(workspace, DAY, 1, tmp_path / "pages" if ahead else None)
    assert as_read(folder / "reports" / NIGHT) == whole
    assert contents(folder / "outbox") == outbox


def test_the_email_of_a_large_night_charts_all_the_days(troubled, tmp_path, monkeypatch):
    folder = shutil.copytree(troubled, tmp_path / "copy")

    def pictures():
        shutil.rmtree(folder / "outbox")
        letters = map(message, publish_night(Workspace.open(folder), DAY).messages)
        parts = (part for letter in letters for part in letter.walk())
        return [part.get_content() for part in parts if part.get_content_type() == "image/png"]

    whole = pictures()
    monkeypatch.setattr(report_inputs, "WHOLE_UP_TO", 0)
    assert whole and pictures() == whole


def test_a_rerun_makes_only_what_has_been_touched_or_would_differ(quiet, monkeypatch):
    first, day = publish_night(Workspace.open(quiet), DAY), quiet / "reports" / NIGHT
    published, made = contents(day), []
    for step in ("_render", "_messages"):
        real = getattr(reporting, step)
        monkeypatch.setattr(reporting, step, lambda *given, s=step, r=real: (made.append(s), r(*given))[1])

    def again():
        made.clear()
        return publish_night(Workspace.open(quiet), DAY)

    assert again() == first and not made
    (day / "quality.html").write_text("spoiled")
    assert again() == first and contents(day) == published
    with (quiet / "riskjobs.toml").open("a") as file:
        file.write('\n[email]\nto = "a@example.com"\n')
    assert message(again().messages[0])["To"] == "a@example.com" and made == ["_messages"]
    (quiet / "templates/report").mkdir(parents=True)
    (quiet / "templates/report/custom.css").write_text("main { color: red }")
    again()
    assert (day / "report.css").read_text().endswith("main { color: red }")
