"""A call that is not met, as the report, the statements, the mail and the posting file tell of it."""

import csv
import io
import shutil
from collections import Counter
from datetime import date
from decimal import Decimal as D

import pytest

import riskjobs
from riskjobs.jobs.publishing import handover
from riskjobs.jobs.publishing.mail.alerts import send_waiting
from riskjobs.jobs.publishing.mail.smtp import Server
from riskjobs.jobs.workspace import Workspace
from tests.jobs.publishing.test_statements import edit, everything_in
from tests.report.reading import alerts, page
from tests.support.mail_sink import MailSink
from tests.support.small_house import MONDAY, TUESDAY, House
from tests.support.small_workspace import nights

SETTINGS = """
rates = { "EUR/USD" = 1.1 }
haircuts = { EUR = 0.1 }
securities.BILL = { currency = "USD", price = 98, haircut = 0 }
calls.escalate_to = "head@example.com"
terms."=Alder" = { recipients = "ann@example.com", send = "calls" }

[email.groups.main]
to = "desk@example.com"
sections = ["contracts", "accounts"]

[models]
draws = 1024
"""
POSITIONS = "date,account,contract,quantity\n{0},=Alder,X,{1}\n{0},Birch,X,{2}\n"
ON_MONDAY = {
    f"positions-{MONDAY}": POSITIONS.format(MONDAY, -10, 10),
    f"collateral-{MONDAY}": f"date,account,currency,amount\n{MONDAY},=Alder,USD,1000\n"
    f"{MONDAY},=Alder,EUR,1000\n{MONDAY},Birch,USD,500000\n",
}
ON_TUESDAY = {
    f"positions-{TUESDAY}": POSITIONS.format(TUESDAY, -7, 9),
    "trades": f"date,account,contract,quantity,price,commission\n{TUESDAY},=Alder,X,2,2004,7.5\n",
    "cash": f"date,account,currency,amount,kind,reference\n{TUESDAY},=Alder,USD,4000,deposit,@wire\n"
    f"{TUESDAY},=Alder,EUR,500,deposit,\n{TUESDAY},=Alder,BILL,1000,deposit,\n{TUESDAY},=Alder,USD,25,fee,\n",
    "transfers-cash": f"date,from,to,amount,reference\n{TUESDAY},Birch,=Alder,700,from Birch\n",
    "transfers-lots": f"date,from,to,contract,quantity\n{TUESDAY},Birch,=Alder,X,1\n",
}
PAID = 4000 + 495 + 980 + 700


@pytest.fixture(scope="module")
def unpaid(tmp_path_factory):
    """Alder is called on Monday, and pays too little on Tuesday. There is no mail server yet."""
    house = House.on_monday(tmp_path_factory.mktemp("unpaid") / "house", SETTINGS)
    edit(house.root / "riskjobs.toml", "trades = []", "")
    for day, files in ((MONDAY, ON_MONDAY), (TUESDAY, ON_TUESDAY)):
        house.receive(day, priced=day != MONDAY)
        (house.root / "inbox" / f"collateral-{day}.csv").unlink()
        for name, text in files.items():
            (house.root / "inbox" / f"{name}.csv").write_text(text)
        riskjobs.run(house.root, workers=1)
    return house.root


@pytest.fixture
def folder(unpaid, tmp_path):
    return shutil.copytree(unpaid, tmp_path / "copy")


@pytest.fixture
def sink(folder, tmp_path):
    with MailSink(tmp_path, "none") as sink:
        with (folder / "riskjobs.toml").open("a") as settings:
            settings.write(sink.settings)
        yield sink


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def first_call(folder):
    return next(riskjobs.query(f"FROM calls WHERE issued = '{MONDAY}'", folder).itertuples())


def settled(folder):
    return riskjobs.query("SELECT night::VARCHAR, how FROM settled_nights", folder).to_numpy().tolist()


def test_an_overdue_call_leads_the_report_and_is_listed_by_the_command(unpaid, command):
    call = first_call(unpaid)
    title, told = next(iter(alerts(page(unpaid / "reports" / TUESDAY / "index.html")).items()))
    left = D(str(call.amount)) - PAID
    assert title == f"1 overdue margin call: {left:,.2f} USD"
    assert all(x in told["=Alder"] for x in (call.id, f"{left:,.2f}", "12:00 on 5", "1 business day old"))
    (listed,) = rows(command("accounts", "--calls", "-w", unpaid).out)
    assert (listed["id"], D(listed["outstanding"]), listed["status"]) == (call.id, left, "overdue")
    (earlier,) = rows(command("accounts", "--calls", "-w", unpaid, "--as-of", MONDAY).out)
    assert (D(earlier["outstanding"]), earlier["status"]) == (left + PAID, "open")


def test_a_statement_carries_each_asset_from_last_nights_equity_to_tonights(unpaid, command, tmp_path):
    lines = rows(command("statement", "=Alder", "-w", unpaid, "-o", tmp_path).out)

    def section(name, *columns):
        return [tuple(line[column] for column in columns) for line in lines if line["section"] == name]

    assert section("equity", "item", "amount") == [
        ("Opening equity", "16990.00"),  # 1,000 + 1,000 x 1.1 x 0.9 + 10 x 100 x 15
        ("Commissions", "-7.50"),
        ("Deposits", "4000.00"),
        ("Fees", "-25.00"),
        ("Transfers", "700.00"),
        ("Change in BILL held, as collateral", "980.00"),
        ("Change in EUR held, as collateral", "495.00"),
        ("Variation margin", "-7800.00"),  # 100 x (-9 x 10 + 2 x 6)
        ("Corrections for earlier days", "0.00"),
        ("Closing equity", "15332.50"),
    ]
    assert [D(quantity) for (quantity,) in section("balance", "quantity")] == [
        *(16000, D("4667.5"), -7800, D("12867.5")),
        *(0, 1000, 0, 1000),
        *(1000, 500, 0, 1500),
    ]
    assert sum(D(value or 0) for (value,) in section("balance", "amount")) == D("15332.50")
    assert len(section("cash")) == 6
    assert section("trade", "item", "quantity") == [("Trade", "2"), ("Transfer", "1")]
    due = ("Overdue call", first_call(unpaid).id, f"{TUESDAY} 12:00:00")
    assert section("outstanding", "item", "reference", "due") == [due]
    assert not any("Birch" in path.read_text() for path in tmp_path.glob("alder*"))


def test_the_posting_file_balances_and_a_rerun_only_adds_to_it_once_released(folder, command):
    path = folder / "reports" / TUESDAY / "postings.csv"
    before = path.read_text()
    edit(folder / "inbox" / "cash.csv", "4000", "4100")
    with (folder / "riskjobs.toml").open("a") as settings:
        settings.write('[approval]\nrole = "op"\n')
    shutil.rmtree(folder / "outbox" / "escalations")
    command("run", "-w", folder, "--workers", 1)
    assert not path.exists() and not (folder / "outbox" / "escalations").exists()
    command("release", "-w", folder, "--by", "Sara")
    assert len(list(folder.glob("outbox/escalations/*.eml"))) == 1

    assert path.read_text().startswith(before)
    legs, sums = rows(path.read_text()), Counter()
    assert [leg["amount"] for leg in legs[-2:]] == ["100.00", "-100.00"]
    assert len({leg["id"] for leg in legs}) == len(legs) == len(rows(before)) + 2
    for leg in legs:
        sums[leg["asset"]] += D(leg["amount"])
        sums[leg["side"], leg["account"], leg["asset"]] += D(leg["amount"])
    assert [sums[asset] for asset in ("USD", "EUR", "BILL")] == [0, 0, 0]
    assert sums["account", "'=Alder", "USD"] == D("4767.5") - 7800
    assert (sums["house", "commission", "USD"], sums["house", "transfer", "USD"]) == (D("7.5"), 0)
    assert legs[-1]["reference"] == "'@wire"


def test_a_delivered_notice_settles_the_night_and_nothing_is_sent_or_stored_twice(folder, sink, command):
    assert settled(folder) == []
    riskjobs.run(folder, workers=1)
    assert settled(folder) == [[TUESDAY, "sent"]]
    versions = nights(folder)
    for _ in range(2):
        riskjobs.run(folder, workers=1)
    assert (nights(folder), len(sink.messages)) == (versions, 3)
    checks = command("health", "-w", folder).table.set_index("check")["status"]
    assert checks[["store", "report"]].tolist() == ["ok", "ok"]
    assert command("recover", "-w", folder).status == 0 and nights(folder) == versions

    (escalation,), (notice,), (morning,) = map(sink.received, ("head", "ann", "desk"))
    assert escalation["Subject"].startswith("Escalation: 1 overdue margin call")
    assert morning["Subject"].startswith("Action needed: 1 overdue margin call")
    assert all(first_call(folder).id in everything_in(each) for each in (escalation, notice, morning))
    assert "Birch" not in everything_in(notice)

    edit(folder / "inbox" / "x.csv", f"{TUESDAY},2010", f"{TUESDAY},2012")
    riskjobs.run(folder, workers=1)
    told = alerts(page(folder / "reports" / TUESDAY / "index.html"))
    assert "-1,400.00" in told["2 corrections to a settled night"]["=Alder"]
    assert len(sink.received("head")) == 1


@pytest.mark.parametrize("rerun", [False, True])
def test_a_notice_that_waited_settles_the_night_unless_a_rerun_has_outdated_it(folder, sink, command, rerun):
    sink.refusals["ann@example.com"] = "451 try later"
    command("run", "-w", folder, "--workers", 1)
    assert sink.received("desk") and settled(folder) == []
    if rerun:
        edit(folder / "inbox" / "x.csv", f"{TUESDAY},2010", f"{TUESDAY},2012")
        command("run", "-w", folder, "--workers", 1, "--no-send")
    sink.refusals.clear()
    workspace = Workspace.open(folder)
    assert send_waiting(folder, workspace.operations, Server.of(workspace.settings.smtp, folder))
    assert settled(folder) == ([] if rerun else [[TUESDAY, "sent"]])
    if rerun:
        riskjobs.run(folder, workers=1)
        assert sink.received("ann")[-1]["Subject"].startswith("Correction")
        assert settled(folder) == [[TUESDAY, "sent"]]


def test_a_delivery_that_was_not_recorded_settles_the_night_before_it_is_run_again(folder, sink, monkeypatch):
    with monkeypatch.context() as crash:
        crash.setattr("riskjobs.jobs.publishing.mail.settling.hand_on", lambda *_: None)
        riskjobs.run(folder, workers=1)
    assert settled(folder) == []
    edit(folder / "inbox" / "x.csv", f"{TUESDAY},2010", f"{TUESDAY},2012")
    riskjobs.run(folder, workers=1)
    sql = f"SELECT variation FROM accounts WHERE night = '{TUESDAY}' AND account = '=Alder'"
    assert riskjobs.query(sql, folder).iloc[0, 0] == -7800


def test_a_version_that_is_no_longer_the_latest_is_not_handed_on(folder):
    handover.hand_on(Workspace.open(folder), date.fromisoformat(TUESDAY), "sent", "riskjobs", run=1)
    assert settled(folder) == []


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("head@example.com", "the head", "accounts.calls.escalate_to"),
        ("[models]", '[report]\nnotes = ["margin-call"]\n[models]', "always needs action"),
    ],
)
def test_settings_that_would_leave_a_call_unheard_are_refused(folder, command, old, new, fault):
    edit(folder / "riskjobs.toml", old, new)
    assert fault in command("run", "-w", folder).err
