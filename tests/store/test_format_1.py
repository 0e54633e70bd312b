"""A workspace stored in format 1 opens whole. `format_1.zip` is its backup, and must never be made again.

Its prices are simulated. It has two nights, a correction and a validation, and a third day in its inbox.
Its folder `views` holds what each public view showed then.
"""

from pathlib import Path
from zipfile import ZipFile

import duckdb
import pytest

import riskjobs

BACKUP = Path(__file__).with_name("format_1.zip")
LAST_RUN = 6


@pytest.fixture
def folder(tmp_path, command):
    assert command("restore", BACKUP, tmp_path / "book").status == 0
    return tmp_path / "book"


def assert_views_are_as_stored(folder, run=None):
    stored = sorted((folder / "views").glob("*.parquet"))
    assert len(stored) == 31
    with duckdb.connect(folder / "riskjobs.duckdb", read_only=True) as store:
        if run:
            store.execute(f"SET VARIABLE run = {run}")
        for file in stored:
            then = store.read_parquet(str(file))
            columns = ", ".join(f'"{name}"' for name in then.columns)
            now = store.sql(f"SELECT {columns} FROM {file.stem} ORDER BY ALL").fetchall()
            assert now and now == then.order("ALL").fetchall(), file.stem


def test_every_view_keeps_its_rows_and_columns(folder):
    assert_views_are_as_stored(folder)


def test_the_folder_opens_as_it_was_left(tmp_path, command):
    with ZipFile(BACKUP) as packed:
        packed.extractall(tmp_path)
    printed = command("margins", "-w", tmp_path)
    assert printed.out.split() == (tmp_path / "reports/2024-03-05/margins.csv").read_text().split()


def test_a_past_night_is_rendered_again_with_its_figures(folder, command, tmp_path):
    assert (
        command("report", "-w", folder, "--as-of", "2024-03-05", "--output", tmp_path / "again").status == 0
    )
    again, published = (
        root / "2024-03-05" / "margins.csv" for root in (tmp_path / "again", folder / "reports")
    )
    assert again.read_bytes() == published.read_bytes()
    assert "kept no ledger" in command("statement", "-w", folder).err


def test_the_next_night_runs_and_overwrites_nothing(folder):
    assert set(riskjobs.run(folder, workers=1)["state"]) == {"ok"}
    margins = riskjobs.query("SELECT * FROM margins WHERE date = '2024-03-07'", folder)
    assert len(margins) == 4 and (margins["initial"] > 0).all()
    assert_views_are_as_stored(folder, LAST_RUN)
    first_screen = (folder / "reports" / "2024-03-06" / "index.html").read_text("utf-8")
    assert "changed setting" not in first_screen and "other setting" not in first_screen


def test_the_ledger_opens_from_the_last_stored_night_and_restates_nothing(folder):
    stated = "SELECT account, variation, initial FROM accounts WHERE night = '2024-03-05' ORDER BY ALL"
    before = riskjobs.query(stated, folder)
    metal = folder / "inbox" / "metal.csv"
    metal.write_text(metal.read_text().replace("2024-03-05,1792.13", "2024-03-05,1793.13"))
    riskjobs.run(folder, as_of="2024-03-05", workers=1)
    assert riskjobs.query(stated, folder).equals(before)
    riskjobs.run(folder, workers=1)
    found = riskjobs.query("SELECT day, amount FROM ledger WHERE account = 'Two'", folder)
    # Short 3 of 100, from the 1,792.13 that was published to 1,788.53.
    assert [(str(row.day)[:10], row.amount) for row in found.itertuples()] == [("2024-03-06", 1080)]
