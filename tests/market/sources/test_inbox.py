"""Which of a workspace's files need reading."""

import os

import pytest

from riskjobs.errors import InputError
from riskjobs.market.readers.records import WantedColumn, parse_records
from riskjobs.market.sources.inbox import Inbox
from riskjobs.market.tables.options import ReadOptions


def states(root, recipe, known):
    return [(file.name, file.state) for file in Inbox(root).scan(["*.csv", "a*"], recipe, known)]


def test_a_scan_tells_each_files_state_oldest_first(tmp_path):
    for name in "abc":
        (tmp_path / f"{name}.csv").write_text(name)
    known = {file.name: file.stamp for file in Inbox(tmp_path).scan(["*.csv"], "plain", {})}
    (tmp_path / "b.csv").write_text("more")
    (tmp_path / "c.csv").rename(tmp_path / "d.csv")
    for age, name in enumerate("bad"):
        os.utime(tmp_path / f"{name}.csv", (age + 1, age + 1))
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(10**8 + 1)
    assert states(tmp_path, "plain", known) == [
        ("huge.csv", "unreadable"),
        ("b.csv", "changed"),
        ("a.csv", "unchanged"),
        ("d.csv", "new"),
        ("c.csv", "gone"),
    ]
    assert ("a.csv", "changed") in states(tmp_path, "other settings", known)


def test_a_file_that_changes_after_its_stamp_is_not_read_under_it(tmp_path):
    (tmp_path / "a.csv").write_text("whole")
    (file,) = Inbox(tmp_path).scan(["*"], "", {})
    assert file.read() == b"whole"
    (tmp_path / "a.csv").write_text("who")
    with pytest.raises(InputError, match="being written"):
        file.read()


@pytest.mark.parametrize(
    ("written", "named", "guessed"),
    [("cp1252", None, "cp1252"), ("cp1252", "cp1252", None), ("utf-8", None, None)],
)
def test_records_say_when_their_encoding_was_guessed(written, named, guessed):
    content = "account,amount\nMüller,1\nDupré,2\n".encode(written)
    records = parse_records(content, "a.csv", [WantedColumn("account", "text")], ReadOptions(encoding=named))
    assert records.guessed_encoding == guessed
