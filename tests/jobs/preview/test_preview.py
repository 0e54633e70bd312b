"""A preview of edited settings, the default fund and a gross account, on a small house."""

import hashlib

import pytest

import riskjobs
from riskjobs.errors import InputError
from riskjobs.jobs.preview.run import preview
from riskjobs.jobs.workspace import Workspace
from tests.support.small_house import MONDAY, SETTINGS, TUESDAY, WEDNESDAY, House

EDITS = """
[margin]
floor_rate = 20

[accounts.terms.A]
multiplier = 2
"""


def previewed(root, file=None):
    return preview(Workspace.open(root, file), True, 1, lambda *_: None).table.set_index(["name", "side"])


def contents(root):
    files = (path for path in root.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in files}


def test_a_preview_shows_what_the_night_would_publish_and_changes_nothing(tmp_path):
    house = House.on_monday(tmp_path / "house")
    riskjobs.run(house.root, workers=1)
    house.run(TUESDAY, WEDNESDAY)
    with pytest.raises(InputError, match="edit them first"):
        previewed(house.root)
    (tmp_path / "edited.toml").write_text(SETTINGS + EDITS)
    before = contents(house.root)
    found = previewed(house.root, tmp_path / "edited.toml")
    assert contents(house.root) == before

    # A fifth of 100 times the price, for ten lots, twice over. The equity was 485,000, 495,000 and 535,000.
    account, contract = found.loc["A", ""], found.loc["X", "long"]
    assert (contract.initial_after, account.initial_after, account.call_after) == (41_000, 820_000, 285_000)
    published = riskjobs.query("SELECT initial FROM accounts ORDER BY night", house.root)["initial"].astype(
        float
    )
    assert (float(account.initial_before), account.call_before) == (published[2], 0)
    assert (account.nights, account.mean_initial_after, account.calls_after) == (2, 802_000, 2)
    assert (account.peak_call_after, account.calls_before) == (800_000 - 485_000, 0)
    assert account.mean_initial_before == pytest.approx(published[:2].mean(), abs=0.01)
    assert (contract.breaches_after, contract.peak_initial_after) == (0, 40_300)


def test_a_gross_account_and_a_fund_that_is_too_small(tmp_path):
    terms = """
default_fund = { amount = 50_000, minimum = 1000 }
terms.Omnibus = { gross = true, member = "Bank" }
terms.A = { member = "Bank" }

[stress.crash]
shocks = { x = -10 }
"""
    house = House.on_monday(tmp_path, terms)
    rows = ("A,X,10,0", "Omnibus,X,7,7", "Net,X,7,7")
    (tmp_path / "inbox" / f"positions-{MONDAY}.csv").write_text(
        "\n".join(["date,account,contract,long,short", *(f"{MONDAY},{row}" for row in rows)])
    )
    riskjobs.run(house.root, workers=1)

    def rows_of(view):
        return riskjobs.query(f"FROM {view}", house.root)

    lots = rows_of(f"contract_margins WHERE as_of = '{MONDAY}'").set_index("side")["initial"]
    initial = rows_of("accounts").set_index("account")["initial"]
    assert (initial["Omnibus"], initial["Net"]) == (7 * (lots["long"] + lots["short"]), 0)
    assert dict(rows_of("members")[["origin", "equity"]].to_numpy()) == {"house": 485_000, "customer": 0}
    beyond, fund = 200_000 - float(initial["A"]), rows_of("default_fund").iloc[0]
    assert [float(fund.cover_two), float(fund.shortfall)] == pytest.approx(
        [beyond, 1.1 * beyond - 50_000], abs=0.01
    )
    owed = rows_of("fund_contributions").set_index("member")["contribution"]
    assert (owed["Net"], owed.sum()) == (1000, fund.required)
    multiple = rows_of("house_stress WHERE scenario = 'crash'")["exhausts_at"][0]
    assert multiple == pytest.approx((50_000 + float(initial["A"])) / 200_000, rel=0.005)
    assert "shortfall in the default fund" in (tmp_path / "reports" / MONDAY / "summary.json").read_text()
