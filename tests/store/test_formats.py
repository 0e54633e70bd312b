"""A workspace of each format opens whole. `format_N.zip` is its backup, and must never be made again.

The prices are simulated. Each has a further day in its inbox, and a folder `views` with what each public view
showed. Format 1 has two nights, a correction and a validation. Format 2 also has a skipped night, a split, a
rebasing, a decided break, and a last night that holds a maturity and awaits release. Format 3 has options, an
exercise, cash in two currencies, a transfer, a decided break, desks, a default fund, and a settled last night
with an open call. Its copy of the charting library is left out.
"""

import json
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

import duckdb
import pytest

import riskjobs
from riskjobs.jobs.workspace import Workspace
from riskjobs.selection.model_set import DEFAULT_MODELS


class Kept(NamedTuple):
    backup: Path
    views: int
    last_run: int


FORMATS = {
    1: Kept(Path(__file__).with_name("format_1.zip"), 31, 6),
    2: Kept(Path(__file__).with_name("format_2.zip"), 44, 17),
    3: Kept(Path(__file__).with_name("format_3.zip"), 52, 10),
}
format_1, format_2, format_3 = (
    pytest.mark.parametrize("kept", [kept], ids=[n]) for n, kept in FORMATS.items()
)
every_format = pytest.mark.parametrize("kept", FORMATS.values(), ids=FORMATS)


@pytest.fixture
def folder(kept, tmp_path, command):
    assert command("restore", kept.backup, tmp_path / "book").status == 0
    return tmp_path / "book"


def assert_views_are_as_stored(folder, kept, run=None):
    stored = sorted((folder / "views").glob("*.parquet"))
    assert len(stored) == kept.views
    with duckdb.connect(folder / "riskjobs.duckdb", read_only=True) as store:
        if run:
            store.execute(f"SET VARIABLE run = {run}")
        for file in stored:
            then = store.read_parquet(str(file))
            columns = ", ".join(f'"{name}"' for name in then.columns if name != "settings")
            now = store.sql(f"SELECT {columns} FROM {file.stem} ORDER BY ALL").fetchall()
            assert now and now == then.select(columns).order("ALL").fetchall(), file.stem


@every_format
def test_every_view_keeps_its_rows_and_columns(folder, kept):
    assert_views_are_as_stored(folder, kept)


@every_format
def test_each_run_keeps_the_settings_that_still_exist(folder):
    then = duckdb.read_parquet(str(folder / "views" / "runs.parquet")).order("run").df()["settings"]
    now = riskjobs.query("SELECT settings FROM runs ORDER BY run", folder)["settings"]
    for old, new in zip(map(json.loads, then), map(json.loads, now), strict=True):
        old.get("risk", {}).pop("auto_version", None)
        old.get("accounts", {}).setdefault("currency_risk", False)
        assert new == old


@every_format
def test_an_old_workspace_gets_the_defaults_of_a_new_one(folder):
    (folder / "riskjobs.toml").write_text(
        '[instruments.a]\nfiles = "a.csv"\n[contracts.A]\ninstrument = "a"\nsize = 1\ncurrency = "USD"\n'
        '[accounts]\ncurrency = "USD"'
    )
    settings = Workspace.open(folder).settings
    assert settings.risk.models == DEFAULT_MODELS and settings.accounts.currency_risk


@every_format
def test_the_next_night_leaves_published_margins_accounts_and_reports(folder):
    night = max(path.name for path in (folder / "reports").glob("2*"))
    queries = [
        f"SELECT * FROM margins WHERE as_of <= '{night}' ORDER BY ALL",
        f"SELECT * FROM accounts WHERE night <= '{night}' ORDER BY ALL",
    ]

    def published():
        pages = {path: path.read_bytes() for path in (folder / "reports" / night).iterdir()}
        return [riskjobs.query(query, folder).to_csv() for query in queries], pages

    before = published()
    riskjobs.run(folder, workers=1)
    assert published() == before


@format_1
def test_the_folder_opens_as_it_was_left(kept, tmp_path, command):
    with ZipFile(kept.backup) as packed:
        packed.extractall(tmp_path)
    printed = command("margins", "-w", tmp_path)
    assert printed.out.split() == (tmp_path / "reports/2024-03-05/margins.csv").read_text().split()


@format_1
def test_a_past_night_is_rendered_again_with_its_figures(folder, command, tmp_path):
    assert (
        command("report", "-w", folder, "--as-of", "2024-03-05", "--output", tmp_path / "again").status == 0
    )
    again, published = (
        root / "2024-03-05" / "margins.csv" for root in (tmp_path / "again", folder / "reports")
    )
    assert again.read_bytes() == published.read_bytes()
    stated = command("statement", "Two", "-w", folder).table.set_index("item")["amount"]
    night = riskjobs.query("FROM accounts WHERE night = '2024-03-05' AND account = 'Two'", folder).iloc[0]
    assert [stated["Closing equity"], stated["Initial margin"]] == [
        float(night["equity"]),
        float(night["initial"]),
    ]


@format_1
def test_the_next_night_runs_and_overwrites_nothing(folder, kept):
    assert set(riskjobs.run(folder, workers=1)["state"]) == {"ok"}
    margins = riskjobs.query("SELECT * FROM margins WHERE date = '2024-03-07'", folder)
    assert len(margins) == 4 and (margins["initial"] > 0).all()
    assert_views_are_as_stored(folder, kept, kept.last_run)
    first_screen = (folder / "reports" / "2024-03-06" / "index.html").read_text("utf-8")
    assert "accounts.currency_risk" in first_screen and "other setting" not in first_screen


@format_1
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


@format_2
def test_a_waiting_night_answers_a_what_if_and_is_released_with_its_figures(folder, command):
    trades = folder / "closing.csv"
    trades.write_text("account,contract,quantity\nTwo,M,1\n")
    answer = command("what-if", trades, "-w", folder).table
    assert answer[["initial_before", "initial_after"]].to_numpy().tolist() == [[6 * 12_070, 5 * 12_070]]
    assert command("release", "--by", "risk", "-w", folder).status == 0
    assert "2024-03-08,M,short" in (folder / "reports/2024-03-07/margins.csv").read_text()


@format_2
def test_the_ledger_goes_on_and_books_the_price_that_was_held(folder, kept):
    assert set(riskjobs.run(folder, workers=1)["state"]) == {"ok"}
    found = riskjobs.query(
        "SELECT variation FROM accounts WHERE night = '2024-03-08' ORDER BY account", folder
    )
    # Metal fell by 12.34 and May rose by 0.14. June, held the day before, rose by 1.51 over both days.
    assert found["variation"].tolist() == [5 * -1234 + 2 * 140 - 2 * 1510, -6 * -1234]
    assert_views_are_as_stored(folder, kept, kept.last_run)


@format_3
def test_the_cash_and_the_open_call_go_on(folder, kept, command):
    trades = folder / "closing.csv"
    trades.write_text("account,contract,quantity\nPut writer,X 2021-09-17 P 100,10\n")
    answer = command("what-if", trades, "-w", folder).table
    assert answer[["initial_before", "initial_after"]].to_numpy().tolist() == [[3370.30, 0]]
    riskjobs.run(folder, workers=1)
    found = riskjobs.query("FROM accounts WHERE night = '2021-06-25' AND complete ORDER BY account", folder)
    # The futures rose by 0.50. The writer had 5,500, paid in 1,000, and is short ten puts at 4.03.
    assert found["variation"].tolist() == [2 * 50, 6 * 50, 0]
    assert found["equity"].iloc[2] == 5500 + 1000 - 4030
    calls = riskjobs.query("SELECT status, outstanding::DOUBLE FROM calls", folder)
    assert calls.to_numpy().tolist() == [["overdue", 1150.30]]
    assert_views_are_as_stored(folder, kept, kept.last_run)
