"""What the store keeps when a history is rebased, renamed, asked for anew, or held in one maturity."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.readers.prices.prices import read_prices
from tests.support.one_instrument import CALM, DAYS, LAST, Desk

RETURNS = 100 * np.log(CALM).diff()


@pytest.fixture
def desk(tmp_path, command):
    return Desk(tmp_path, command)


def test_a_short_update_rebases_the_history_with_its_range_and_its_corrections(desk):
    bars = pd.DataFrame({"high": CALM + 1, "low": CALM - 1, "close": CALM.mask(DAYS[20] == DAYS, 999)})
    desk.load(bars[:-1].reset_index())
    desk.do("price", "correct", "gold", DAYS[20].date(), CALM.iloc[20], "--reason", "typo")
    desk.load((bars[-10:] * 0.95).round(2).reset_index(), name="update.csv")
    desk.do("price", "rebase", "gold", DAYS[-10].date(), "--reason", "a dividend")
    prices = desk.prices
    np.testing.assert_allclose(prices["change"], RETURNS, atol=0.02)
    np.testing.assert_allclose(prices[["high", "price"]], np.c_[CALM + 1, CALM] * 0.95, atol=0.006)
    assert desk.query("FROM rebasings").to_numpy().tolist() == [["gold", f"{DAYS[-2].date()}", 0.95]]
    desk.load(bars[:-1].reset_index(), more="\n")
    assert desk.prices.equals(prices)


def test_two_day_files_that_are_corrected_alike_rebase_nothing(desk):
    desk.load(CALM[:-1].mask(DAYS[:-1] >= DAYS[-3], CALM * 1.03))
    for day in DAYS[-3:]:
        CALM[[day]].to_csv(desk.root / "inbox" / f"gold-{day.date()}.csv")
    desk.load()
    assert desk.prices["price"].tolist() == CALM.tolist()


def test_a_renamed_instrument_keeps_its_prices_and_decisions(desk):
    desk.load(CALM[:100])
    desk.do("price", "reject", "gold", DAYS[5].date(), "--reason", "wrong")
    (desk.root / "inbox" / "gold.csv").unlink()
    settings = desk.root / "riskjobs.toml"
    settings.write_text(settings.read_text().replace("gold]", 'bullion]\nformerly = "gold"'))
    desk.load(CALM[100:], name="bullion.csv")
    desk.load()
    kept = desk.query("FROM prices WHERE instrument = 'bullion' ORDER BY date")
    assert kept["price"].tolist() == CALM.drop(DAYS[5]).tolist()


def test_a_corrected_query_replaces_the_series_and_an_earlier_since_extends_it(desk, serve):
    right = (CALM[::-1].set_axis(DAYS) * 3).round(2)
    provider = serve(*((200, prices.to_csv()) for prices in (CALM, right[50:], right)))
    for series, since in (("WRONG", "2021-03-01"), ("RIGHT", "2021-03-01"), ("RIGHT", "2021-01-01")):
        desk.configure(f'url = "{provider.url}/x?from={{start}}&series_id={series}"\nsince = {since}')
        desk.load()
        assert provider.requests[-1][0] == f"/x?from={since}&series_id={series}"
        if (series, since) == ("RIGHT", "2021-03-01"):
            assert desk.prices["price"].tolist() == right[50:].tolist()
    assert desk.prices["price"].tolist() == right.tolist()


def test_a_source_that_is_down_spoils_only_a_night_that_lacks_its_price(desk, serve):
    provider = serve((200, CALM.to_csv()), (503, ""))
    desk.configure(f'url = "{provider.url}/gold"\nretries = 0')
    assert desk.do("run", "--as-of", LAST).status == 0
    margins, mail = desk.query("FROM margins ORDER BY ALL"), list((desk.root / "outbox").rglob("*.eml"))
    assert desk.do("run", "--as-of", LAST).status == 0
    assert desk.query("FROM margins ORDER BY ALL").equals(margins)
    assert list((desk.root / "outbox").rglob("*.eml")) == mail

    workspace = Workspace.open(desk.root)
    assert list(ingest(workspace, date(2021, 7, 5)).unreachable) == ["gold"]
    asked = len(provider.requests)
    ingest(workspace, date(2021, 7, 5), download=[])
    assert len(provider.requests) == asked
    with workspace.store.reading() as store:
        assert "503" in store.read("obstacles", as_of=date(2021, 7, 5))["message"][0]


def test_a_witness_added_after_a_hold_confirms_the_price_and_gives_none(desk):
    crashed = CALM.mask(DAYS[-1] == DAYS, 70)
    desk.load(crashed)
    assert desk.query("FROM held_prices")["price"].tolist() == [70]
    desk.configure('files = "inbox/*.csv"\nsources = [{ files = "inbox/*.txt", witness = true }]')
    desk.load(crashed[-1:] + 0.2, name="other.txt")
    assert desk.prices["price"].tolist() == crashed.tolist()
    assert "confirmed by inbox/other.txt" in desk.findings("warning")[0]


def test_a_maturity_held_alone_is_told_of_and_decided_while_the_margin_goes_on(desk):
    near = pd.DataFrame({"date": DAYS, "contract": "U", "expiry": "2021-09-20", "settle": CALM.to_numpy()})
    far = pd.concat(near.assign(contract=c, expiry=f"2021-{m}-20") for c, m in (("V", 10), ("Z", 12)))
    typo = (far["contract"] == "Z") & (far["date"] == LAST)
    desk.configure('files = "inbox/*.csv"\nfutures = true')
    desk.drop(near, "near.csv")
    desk.drop(far.assign(settle=far["settle"].mask(typo, 120)), "far.csv")
    night = desk.do("run")
    assert (night.status, set(night.table["status"].dropna())) == (3, {"ok"})
    assert f"riskjobs price accept gold {LAST} --contract Z" in night.err
    assert "Z went from" in (desk.root / "reports" / LAST / "index.html").read_text()
    assert desk.query("FROM held_prices")["expiry"].tolist() == ["2021-12-20"]

    assert desk.do("price", "reject", "gold", LAST, "--contract", "X", "--reason", "typo").status == 2
    for _ in range(2):
        desk.do("price", "correct", "gold", LAST, CALM.iloc[-1], "--reason", "typo")
    assert desk.query("FROM price_decisions")["contract"].tolist() == ["Z"]
    assert desk.query("FROM settlements ORDER BY contract, date")["settle"].tolist() == CALM.tolist() * 3
    assert desk.query("FROM held_prices").empty


def test_mobarakeh_steel_is_adjusted_from_its_own_file(desk, reference):
    raw = reference / "series" / "tse_mobarakeh_steel_tsetmc.csv"
    desk.configure(f'files = "{raw}"\ncalendar = "tehran"')
    desk.load()
    stated = pd.read_csv(raw, index_col="<DTYYYYMMDD>").sort_index()
    ours = desk.prices["change"].set_axis(pd.to_datetime(desk.prices.index))
    np.testing.assert_allclose(ours[1:], 100 * np.log(stated["<CLOSE>"] / stated["<OPEN>"])[1:], atol=1e-9)
    assert desk.query("FROM price_decisions WHERE action = 'adjust'")["factor"].count() == 20
    # The provider adds the cash paid in rights issues to all earlier prices. The last was on 2015-10-28.
    theirs = 100 * np.log(read_prices(raw.with_name("tse_mobarakeh_steel_adjusted.csv")).prices).diff()
    assert (ours - theirs)["2015-10-29":].abs().max() < 0.05
