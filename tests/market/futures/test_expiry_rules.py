"""Rules for expiry count the market's business days."""

import pandas as pd
import pytest

import riskjobs
from riskjobs.jobs.prices.ingest import ingest
from riskjobs.jobs.workspace import Workspace
from riskjobs.market.futures.expiry_rules import with_holidays
from riskjobs.market.readers.prices.settlements import parse_settlements, read_settlements
from riskjobs.market.tables.options import ReadOptions

CRUDE = "3 business days before day 25 of the month before"


def expiries(rows):
    return dict(zip(rows["contract"], rows["expiry"].astype(str), strict=True))


def loaded(root, rows, calendar):
    (root / "inbox").mkdir(exist_ok=True)
    rows[["date", "contract", "settle"]].to_csv(root / "inbox" / f"{rows['date'].max()}.csv", index=False)
    table = f'[instruments.oil]\nfiles = "inbox/*.csv"\nfutures = true\nexpiry = "{CRUDE}"\n'
    (root / "riskjobs.toml").write_text(table + (f'calendar = "{calendar}"' if calendar else ""))
    ingest(Workspace.open(root), None, workers=1)
    return expiries(
        riskjobs.query("SELECT DISTINCT contract, expiry::VARCHAR AS expiry FROM settlements", root)
    )


@pytest.mark.parametrize("calendar", ["NYMEX", None])
def test_the_rule_for_crude_gives_every_real_expiry(reference, tmp_path, calendar):
    real = pd.read_csv(reference / "futures" / "wti_contracts.csv")
    assert len(expiries(real)) == 228
    assert loaded(tmp_path, real, calendar) == expiries(real)


def test_a_plain_file_gets_the_same_expiries(reference):
    path = reference / "futures" / "wti_contracts.csv"
    assert expiries(read_settlements(path, ReadOptions(expiry=CRUDE)).frame) == expiries(pd.read_csv(path))


@pytest.mark.parametrize(("calendar", "foreseen"), [("NYMEX", "2023-11-20"), (None, "2023-11-21")])
def test_thanksgiving_is_foreseen_by_a_named_calendar_and_else_seen_afterwards(tmp_path, calendar, foreseen):
    days = pd.bdate_range("2023-10-23", "2023-11-30").drop("2023-11-23").strftime("%Y-%m-%d")
    rows = pd.DataFrame(
        (day, name, 80 + at % 3 / 4)
        for at, day in enumerate(days)
        for name in ("CLZ23", "CLF24", "CLG24")
        if name != "CLZ23" or day <= "2023-11-20"
    ).set_axis(["date", "contract", "settle"], axis=1)
    early = rows["date"] <= "2023-11-15"
    assert loaded(tmp_path, rows[early], calendar)["CLZ23"] == foreseen
    assert loaded(tmp_path, rows[~early], calendar)["CLZ23"] == "2023-11-20"


@pytest.mark.parametrize("calendar", ["NYMEX", None])
def test_rows_that_end_early_with_no_holiday_near_move_no_expiry(calendar):
    days = pd.bdate_range("2023-10-02", "2023-10-31").strftime("%Y-%m-%d")
    lines = [f"{day},CLZ23,80" for day in days] + [f"{day},CLX23,81" for day in days if day < "2023-10-20"]
    text = "\n".join(["date,contract,settle", *lines]).encode()
    rows = parse_settlements(text, "f", ReadOptions(expiry=CRUDE)).frame
    assert expiries(with_holidays(rows, [CRUDE], calendar))["CLX23"] == "2023-10-20"


@pytest.mark.parametrize(
    ("rule", "calendar", "code", "expiry"),
    [
        ("third friday", "CME", "ESM26", "2026-06-18"),  # Juneteenth
        ("last business day", "CME", "BTH24", "2024-03-28"),  # Good Friday
        ("2 business days before third wednesday", "CME", "ECM24", "2024-06-17"),  # Juneteenth
        ("30 days before third friday of the month after", "CFE", "VXH22", "2022-03-15"),  # Good Friday
        ("30 days before third friday of the month after", "CFE", "VXM24", "2024-06-18"),  # Juneteenth
        ("third wednesday, or the next business day", "XTAI", "TXM10", "2010-06-17"),  # Dragon Boat Festival
    ],
)
def test_an_expiry_gives_way_to_a_holiday(rule, calendar, code, expiry):
    text = f"date,contract,settle\n{expiry[:4]}-01-05,{code},100\n".encode()
    rows = parse_settlements(text, "f", ReadOptions(expiry=rule)).frame
    assert expiries(with_holidays(rows, [rule], calendar)) == {code: expiry}
