"""A night is stored whole or not at all, and its backtests cannot cost it."""

import shutil

import pandas as pd
import pytest

import riskjobs
from riskjobs.jobs.night import commit
from riskjobs.store.database import Store
from riskjobs.store.rows import Rows
from tests.support.small_house import MONDAY, TUESDAY, House
from tests.support.small_workspace import nights, tables


@pytest.fixture(scope="module")
def monday(tmp_path_factory):
    house = House.on_monday(tmp_path_factory.mktemp("monday"))
    riskjobs.run(house.root, workers=1)
    house.receive(TUESDAY)
    return house.root


@pytest.fixture(scope="module")
def undisturbed(monday, tmp_path_factory):
    folder = shutil.copytree(monday, tmp_path_factory.mktemp("undisturbed") / "copy")
    riskjobs.run(folder, workers=1)
    return folder


@pytest.fixture
def folder(monday, tmp_path):
    return shutil.copytree(monday, tmp_path / "copy")


def stopped_at(step, folder):
    def stop(*_):
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(commit, step, stop)
        riskjobs.run(folder, workers=1)


def results(folder):
    return {name: rows for name, rows in tables(folder, "live").items() if name not in ("loads", "arrivals")}


def test_a_night_and_its_backtests_are_one_version(undisturbed):
    assert nights(undisturbed) == [MONDAY, TUESDAY]
    latest = " UNION ".join(
        f"SELECT max(version) FROM history.{table}"
        for table in ("forecasts", "margins", "accounts", "margin_backtests", "account_outcomes")
    )
    assert len(riskjobs.query(f"{latest} UNION SELECT max(run) FROM runs", undisturbed)) == 1


def test_a_night_that_stops_before_its_accounts_leaves_nothing(folder, monday, undisturbed):
    stopped_at("margin_accounts", folder)
    Store(folder).publish()
    then, now = tables(monday), tables(folder)
    assert all(now[name] == then[name] for name in ("forecasts", "days", "states", "margins"))
    riskjobs.run(folder, workers=1)
    assert nights(folder) == [MONDAY, TUESDAY] and results(folder) == results(undisturbed)


def test_a_night_that_stops_before_its_backtests_stands_and_a_rerun_adds_them(folder, undisturbed):
    stopped_at("backtest_margins", folder)
    Store(folder).publish()
    assert House(folder).variations[TUESDAY] == 10_000
    assert results(folder) != results(undisturbed)
    riskjobs.run(folder, workers=1)
    assert results(folder) == results(undisturbed)


def test_a_backtest_that_the_store_refuses_costs_neither_the_night_nor_the_other(
    folder, undisturbed, monkeypatch
):
    refused = Rows.at("margin_backtests", pd.DataFrame(), night="no date")
    monkeypatch.setattr(commit, "backtest_margins", lambda *_: [refused])
    riskjobs.run(folder, workers=1)
    found, right = results(folder), results(undisturbed)
    assert nights(folder) == [MONDAY, TUESDAY]
    assert [name for name in right if found[name] != right[name]] == ["margin_backtests"]
