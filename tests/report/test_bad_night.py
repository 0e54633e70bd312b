"""What the report and the email make of 300 accounts, a crash, a held price and a break."""

import json
import shutil
from decimal import Decimal as D
from email import message_from_bytes, policy

import openpyxl
import pandas as pd

import riskjobs
from riskjobs.jobs.margins.ledger.breaks import decide_breaks
from riskjobs.jobs.night.run import run_night
from riskjobs.jobs.workspace import Workspace
from riskjobs.report import formats
from tests.report.bad_night import AWKWARD, NIGHT
from tests.report.reading import source


def read(root, name):
    return source(root / "reports" / NIGHT / name)


def email(root, number, kind="plain"):
    content = (root / "outbox" / f"{NIGHT}-risk-{number}.eml").read_bytes()
    return message_from_bytes(content, policy=policy.default).get_body(kind).get_content().replace("\r", "")


def test_each_cause_is_one_item_and_the_calls_lead_with_their_total(bad):
    called = riskjobs.query(f"SELECT call FROM accounts WHERE night = '{NIGHT}' AND call > 0", bad)["call"]
    summary, text = json.loads(read(bad, "summary.json")), email(bad, 1)
    assert summary["actions"] == 5 and summary["todo"][0].startswith(f"{len(called)} margin calls.")
    assert f"ACTION NEEDED\n\n{len(called)} margin calls: {called.sum():,.2f}" in text
    assert "75 accounts: GC has no settlement for 2021-06-25, since its price is held." in text
    assert [read(bad, page).count("times the usual move") for page in ("index.html", "accounts.html")] == [
        1,
        1,
    ]
    assert "account.html?name=Desk%202" in email(bad, 1, "html")


def test_the_files_and_the_workbook_have_every_row_and_positions_add_up_to_their_accounts(bad):
    folder = bad / "reports" / NIGHT
    accounts, positions = (
        pd.read_csv(folder / f"{name}-{NIGHT}.csv", converters={"variation": D})
        for name in ("accounts", "positions")
    )
    assert len(accounts) == 300 and set(accounts["night"]) == {NIGHT}
    summed = positions.groupby("account")["variation"].sum()
    assert summed.to_dict() == accounts.set_index("account")["variation"].to_dict()
    book = openpyxl.load_workbook(folder / f"risk-{NIGHT}.xlsx", read_only=True)
    assert {"margins", "var-and-es", "accounts", "calls", "positions", "stress"} <= set(book.sheetnames)
    header, *rows = book["accounts"].values
    sheet = pd.DataFrame(rows, columns=header)
    assert sheet["initial"].tolist() == accounts["initial"].tolist() and AWKWARD in set(sheet["account"])


def test_a_correction_leads_with_the_account_and_a_withheld_one_asks_for_no_money(bad, tmp_path):
    root = shutil.copytree(bad, tmp_path / "copy")
    (name,) = riskjobs.query("SELECT break_id FROM account_problems WHERE kind = 'break'", root)["break_id"]
    decide_breaks(Workspace.open(root), [name], "accept", "A voice <trade>", "Ann", D(28000))
    (root / "inbox/cash.csv").write_text(f"date,account,amount\n{NIGHT},Desk 3,50000\n")
    run_night(Workspace.open(root), workers=1, send=False)
    assert "A voice &lt;trade&gt;" in read(root, "accounts.html")
    told = [(at, line[:7]) for at, line in enumerate(email(root, 2).splitlines()) if line.startswith("Desk ")]
    assert told[0][0] < 8 and [name for _, name in told[:2]] == ["Desk 3.", "Desk 2."]

    with (root / "riskjobs.toml").open("a") as settings:
        settings.write('[approval]\nrole = "op"\n')
    run_night(Workspace.open(root), workers=1, send=False)
    for page in (read(root, "index.html"), read(root, "accounts.html")):
        assert "awaits release" in page
        assert not any(text in page for text in ("Collect the money", '"margins.csv"', '"postings.csv"'))
    assert "margins" not in openpyxl.load_workbook(root / "reports" / NIGHT / f"risk-{NIGHT}.xlsx").sheetnames


def test_a_trend_s_range_cannot_be_taken_for_its_first_and_last_figure(bad):
    assert "Low 0.00, high " in read(bad, "index.html")


def test_a_quotient_is_rounded_and_a_stated_amount_is_not():
    quotient = D("-42857.1428571429")
    assert (formats.money(quotient, 2), formats.amount(quotient)) == ("−42,857.14", "−42,857.14")
    assert (formats.money(D("12.3456"), 2), formats.amount(0.00000012)) == ("12.3456", "0.00000012")
