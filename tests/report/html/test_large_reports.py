"""A large night's pages are made in shards, and old ones are packed. Neither changes what a page says."""

import base64
import gzip
import shutil
from datetime import date

import pytest

from riskjobs.jobs.publishing import report_inputs, subject_pages
from riskjobs.jobs.publishing.reporting import publish_night
from riskjobs.jobs.publishing.subject_pages import PageShards
from riskjobs.jobs.workspace import Workspace
from tests.report.reading import contents, message, page
from tests.report.workspaces import NIGHT

DAY = date.fromisoformat(NIGHT)


@pytest.mark.parametrize("ahead", [(), (0, 1)])
def test_read_in_lots_the_report_and_the_email_are_those_of_the_whole(troubled, tmp_path, monkeypatch, ahead):
    folder = shutil.copytree(troubled, tmp_path / "copy")
    workspace = Workspace.open(folder)
    publish_night(workspace, DAY)
    whole, outbox = contents(folder / "reports" / NIGHT), contents(folder / "outbox")
    shutil.rmtree(folder / "reports")
    monkeypatch.setattr(report_inputs, "WHOLE_UP_TO", 0)
    monkeypatch.setattr(subject_pages, "_READ_TOGETHER", 2)
    for shard in ahead:  # the third never ran
        PageShards(folder, DAY, tmp_path / "pages").render(shard, 3)
    assert len(list(tmp_path.glob("pages/*/*.html"))) == 2 * len(ahead)
    publish_night(workspace, DAY, 1, tmp_path / "pages" if ahead else None)
    assert contents(folder / "reports" / NIGHT) == whole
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


def test_only_old_days_are_packed_once_and_they_unpack_to_what_was_published(quiet):
    reports = quiet / "reports"
    old, recent = (shutil.copytree(reports / NIGHT, reports / day) for day in ("2017-07-20", "2017-07-21"))
    published = contents(old)
    (subject,) = old.glob("instrument-*")
    text = subject.read_bytes()
    for _ in range(2):
        publish_night(Workspace.open(quiet), DAY)
    assert contents(recent) == published
    assert subject.stat().st_size < len(text) / 2
    assert gzip.decompress(base64.b64decode(page(subject).find(".//script[@id='page']").text)) == text
    subject.write_bytes(text)
    assert contents(old) == published
