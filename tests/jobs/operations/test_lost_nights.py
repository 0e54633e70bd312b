"""A store that is behind what was published pays no night twice, and a mistaken night can be taken back."""

import shutil
from datetime import UTC, date, datetime

import pytest

import riskjobs
from riskjobs.airflow import steps
from riskjobs.airflow.dates import RunTrigger
from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.night import dates
from riskjobs.jobs.operations.backup import back_up, restore
from riskjobs.jobs.workspace import Workspace
from riskjobs.store.database import Store
from tests.support.small_house import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, House
from tests.support.small_workspace import tables

# The closes are 2000, 2010, 2050 and 2055, and the account makes 1,000 a point.
PAID = {TUESDAY: 10_000, WEDNESDAY: 40_000, THURSDAY: 5_000}
TYPO = "2024-05-03"


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    """The workspace as it was on Monday and on Wednesday, and Monday's backup."""
    folder = tmp_path_factory.mktemp("past")
    house = House.on_monday(folder / "wednesday")
    riskjobs.run(house.root, workers=1)
    back_up(house.root, folder / "monday.zip")
    shutil.copytree(house.root, folder / "monday")
    house.run(TUESDAY, WEDNESDAY)
    return folder


@pytest.fixture
def house(past, tmp_path):
    return House(shutil.copytree(past / "wednesday", tmp_path / "house"))


@pytest.fixture
def monday(past, tmp_path):
    return House(shutil.copytree(past / "monday", tmp_path / "monday"))


def restored(past, root, *kept):
    restore(past / "monday.zip", root)
    for name in kept:
        shutil.copytree(past / "wednesday" / name, root / name, dirs_exist_ok=True)
    return House(root)


def since_monday(house):
    return {night: amount for night, amount in house.variations.items() if night > MONDAY}


def messages(house):
    return {path: path.read_bytes() for path in house.root.rglob("*.eml")}


def store_check(command, house):
    return tuple(command("health", "-w", house.root).table.set_index("check").loc["store"])


@pytest.mark.parametrize("put_back", ["store/record.db", "store/*"])
def test_an_older_record_gives_way_to_the_newer_copy(command, past, house, put_back):
    for path in (past / "monday").glob(put_back):
        shutil.copy2(path, house.root / "store") if path.is_file() else None
    status, detail = store_check(command, house)
    assert status == "failed" and "is older than" in detail
    house.run(THURSDAY)
    assert since_monday(house) == PAID


def test_two_copies_that_went_separate_ways_are_both_kept(monday, house):
    monday.run(TUESDAY)
    store = Store(house.root)
    shutil.copyfile(Store(monday.root).private, store.private)
    before = store.private.read_bytes(), store.published.read_bytes()
    with pytest.raises(RiskjobsError, match="neither may replace the other"):
        house.run(THURSDAY)
    assert (store.private.read_bytes(), store.published.read_bytes()) == before
    store.private.unlink()
    riskjobs.run(house.root, workers=1)
    assert since_monday(house) == PAID


@pytest.mark.parametrize("kept", ["outbox", "reports"])
def test_a_restored_store_is_refused_until_the_lost_nights_are_recovered(command, past, tmp_path, kept):
    house = restored(past, tmp_path / "new", "inbox", kept)
    house.receive(THURSDAY)
    refused = command("run", "-w", house.root)
    assert refused.status == 1 and f"2 nights from {TUESDAY} to {WEDNESDAY}" in refused.err
    assert "riskjobs recover" in store_check(command, house)[1]
    asked = RunTrigger(date.fromisoformat(THURSDAY), {}, datetime.now(UTC), backfill=False)
    with pytest.raises(RiskjobsError, match="behind what was published"):
        steps.catch_up(Workspace.open(house.root), asked)

    before = messages(house)
    assert command("recover", "-w", house.root, "--workers", 1).status == 0
    assert messages(house) == before
    assert store_check(command, house)[0] == "ok"
    riskjobs.run(house.root, workers=1)
    assert since_monday(house) == PAID


def test_a_restored_store_with_no_trace_of_later_nights_skips_no_day(command, past, tmp_path):
    house = restored(past, tmp_path / "new", "inbox")
    with pytest.raises(RiskjobsError, match=f"recover --until {WEDNESDAY}"):
        house.run(THURSDAY)
    assert command("recover", "-w", house.root, "--workers", 1, "--until", WEDNESDAY).status == 0
    riskjobs.run(house.root, workers=1)
    assert since_monday(house) == PAID
    assert {path.name[:10] for path in messages(house)} == {MONDAY, THURSDAY}


def test_with_both_copies_lost_no_new_ledger_starts(command, house):
    published = house.variations
    for path in (Store(house.root).private, Store(house.root).published):
        path.unlink()
    assert store_check(command, house)[0] == "failed"
    with pytest.raises(RiskjobsError, match=f"3 nights from {MONDAY}"):
        house.run(THURSDAY)
    assert command("recover", "-w", house.root, "--workers", 1).status == 0
    riskjobs.run(house.root, workers=1)
    assert house.variations == published | PAID


def test_a_lost_correction_of_the_latest_night_is_not_paid_again(command, monday, tmp_path):
    monday.run(TUESDAY)
    earlier = shutil.copytree(monday.root, tmp_path / "earlier")
    prices = monday.root / "inbox" / "x.csv"
    prices.write_text(prices.read_text().replace(f"{TUESDAY},2010", f"{TUESDAY},2020"))
    riskjobs.run(monday.root, workers=1)
    for name in ("store/record.db", "riskjobs.duckdb"):
        shutil.copyfile(earlier / name, monday.root / name)
    with pytest.raises(RiskjobsError, match=f"lacks the night of {TUESDAY}"):
        monday.run(WEDNESDAY)
    assert command("recover", "-w", monday.root, "--workers", 1).status == 0
    riskjobs.run(monday.root, workers=1)
    assert since_monday(monday) == {TUESDAY: 20_000, WEDNESDAY: 30_000}


def test_recovery_stops_at_a_night_that_comes_out_otherwise(command, past, tmp_path):
    house = restored(past, tmp_path / "new", "inbox", "outbox")
    prices = house.root / "inbox" / "x.csv"
    prices.write_text(prices.read_text().replace(f"{WEDNESDAY},2050", f"{WEDNESDAY},2045"))
    stopped = command("recover", "-w", house.root, "--workers", 1)
    assert stopped.status == 1 and "published as 40,000.00, and is now 35,000.00" in stopped.err
    with pytest.raises(RiskjobsError, match=f"lacks the night of {WEDNESDAY}"):
        riskjobs.run(house.root, workers=1)
    assert command("recover", "-w", house.root, "--workers", 1, "--accept", WEDNESDAY).status == 0
    assert store_check(command, house)[0] == "ok"


def test_with_no_record_of_what_was_paid_recovery_stops_at_an_incomplete_night(command, past, tmp_path):
    house = restored(past, tmp_path / "new", "inbox", "reports")
    (house.root / "inbox" / f"positions-{TUESDAY}.csv").unlink()
    stopped = command("recover", "-w", house.root, "--workers", 1)
    assert stopped.status == 1 and f"recover --accept {TUESDAY}" in stopped.err
    house.receive(TUESDAY, priced=False)
    assert command("recover", "-w", house.root, "--workers", 1).status == 0
    house.run(THURSDAY)
    assert since_monday(house) == PAID


def test_a_night_far_beyond_every_price_is_refused_and_a_late_one_runs(monday):
    with pytest.raises(InputError, match=f"more than 5 trading days after the latest price, of {MONDAY}"):
        riskjobs.run(monday.root, as_of="2024-03-12", workers=1)
    assert list(monday.variations) == [MONDAY]
    assert list(riskjobs.run(monday.root, as_of="2024-03-11", workers=1)["state"]) == ["stale"]


def test_a_long_holiday_makes_no_night_too_late(monday):
    shut = [str(date(2024, 3, day)) for day in range(5, 16)]
    settings = monday.root / "riskjobs.toml"
    settings.write_text(settings.read_text().replace('x.csv"', f'x.csv"\ncalendar = {{ holidays = {shut} }}'))
    assert list(riskjobs.run(monday.root, as_of="2024-03-18", workers=1)["state"]) == ["stale"]


def test_a_stored_night_of_a_mistaken_date_can_be_cancelled(command, monday, house, monkeypatch):
    monday.receive(TUESDAY)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(dates, "_LONGEST_DELAY", 1000)
        riskjobs.run(monday.root, as_of=TYPO, workers=1)
    with pytest.raises(InputError, match=f"riskjobs cancel-night {TYPO}"):
        riskjobs.run(monday.root, workers=1)
    assert f"cancel-night {TYPO}" in store_check(command, monday)[1]

    assert command("cancel-night", TYPO, "-w", monday.root).status == 0
    assert not [*monday.root.glob(f"reports/{TYPO}"), *monday.root.glob(f"outbox/**/{TYPO}*")]
    riskjobs.run(monday.root, workers=1)
    monday.run(WEDNESDAY)
    found, undisturbed = tables(monday.root, "live"), tables(house.root, "live")
    for table in ("accounts", "margins", "states", "forecasts"):
        assert found[table] == undisturbed[table], table


def test_a_night_that_has_prices_cannot_be_cancelled(command, house):
    for night, cause in ((TUESDAY, "only the latest night"), (WEDNESDAY, "is kept")):
        refused = command("cancel-night", night, "-w", house.root)
        assert refused.status == 2 and cause in refused.err
    assert since_monday(house) == {TUESDAY: 10_000, WEDNESDAY: 40_000}


def test_a_run_behind_a_slightly_mistaken_night_says_how_to_take_it_back(command, monday):
    riskjobs.run(monday.root, as_of=THURSDAY, workers=1)
    monday.receive(TUESDAY)
    outcome = command("run", "-w", monday.root, "--workers", 1)
    assert outcome.status == 3 and f"riskjobs cancel-night {THURSDAY}" in outcome.err
