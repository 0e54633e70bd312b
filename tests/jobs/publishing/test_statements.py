"""Statements, their recipients, and members."""

import io
import shutil
from decimal import Decimal as D

import pandas as pd
import pytest

import riskjobs
from riskjobs.settings.root import Settings
from tests.support.mail_sink import MailSink
from tests.support.small_workspace import RISK, small_workspace

FIRST, NIGHT = "2018-12-03", "2018-12-04"
ALDER, BIRCH = "=Alder <i>Fund", "Birchwood"
ACCOUNTS = f"""
[models]
draws = 1000

[contracts]
SP = {{ instrument = "index", size = 50, currency = "USD" }}
ZEBRA = {{ instrument = "echo", size = 10, currency = "USD" }}

[stress.crash]
shocks = {{ index = -50, echo = -50 }}

[accounts]
currency = "USD"

[accounts.terms]
"{ALDER}" = {{ member = "North", recipients = ["Ann <ann@example.com>"] }}
Cedar = {{ member = "North", recipients = "carl@example.com", send = "calls" }}
{BIRCH} = {{ member = "Southgate", recipients = "bea@example.com", send = "calls" }}
"""
HELD = ["Cedar,SP,3", f"{BIRCH},ZEBRA,77", "Damson,SP,1"]
FILES = {
    "positions.csv": [
        "date,account,contract,quantity",
        *(f"{FIRST},{row}" for row in (f"{ALDER},SP,10", *HELD)),
        *(f"{NIGHT},{row}" for row in (f"{ALDER},SP,6", *HELD)),
    ],
    "trades.csv": ["date,account,contract,quantity,price", f"{NIGHT},{ALDER},SP,-4,2750.25"],
    "collateral.csv": [
        "date,account,amount",
        *(f"{FIRST},{name},100000" for name in (ALDER, "Cedar", BIRCH, "Damson")),
    ],
    "cash.csv": [
        "date,account,amount,kind",
        f"{NIGHT},{ALDER},100000,deposit",
        f"{NIGHT},{BIRCH},98765.44,fee",
        f"{NIGHT},Damson,91000,fee",
    ],
}


@pytest.fixture(scope="module")
def settled(tmp_path_factory, write_workspace, sp500):
    """The first night's closing price is corrected before the second."""
    prices = small_workspace(sp500, NIGHT)
    wrong = prices | {"index": prices["index"] + 2.0 * (prices["index"].index == FIRST)}
    folder = write_workspace(tmp_path_factory.mktemp("settled"), RISK + ACCOUNTS, **wrong)
    for name, lines in FILES.items():
        (folder / "inbox" / name).write_text("\n".join(lines))
    riskjobs.run(folder, as_of=FIRST, workers=1)
    riskjobs.run(write_workspace(folder, RISK + ACCOUNTS, **prices), workers=1)
    return folder


@pytest.fixture
def folder(settled, tmp_path):
    return shutil.copytree(settled, tmp_path / "copy")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def everything_in(message):
    parts = list(message.walk())
    headers = [f"{name}: {value}" for part in parts for name, value in part.items()]
    return "\n".join([*headers, *(part.get_content() for part in parts if not part.is_multipart())])


def test_a_statement_adds_up_from_last_nights_equity_to_the_call(settled, command, tmp_path, sp500):
    done = command("statement", ALDER, "-w", settled, "--output", tmp_path)
    (page,), (csv,) = tmp_path.glob("*.html"), tmp_path.glob("*.csv")
    assert csv.read_text() == done.out
    lines = pd.read_csv(io.StringIO(done.out), converters={"amount": lambda text: D(text or 0)})
    total, sums = lines.set_index("item")["amount"], lines.groupby("section")["amount"].sum()
    before, after = riskjobs.query(
        f"FROM accounts WHERE account = '{ALDER}' ORDER BY night", settled
    ).itertuples()

    assert float(total["Opening equity"]) == float(before.equity)
    assert float(total["Closing equity"]) == float(after.equity)
    assert sums["equity"] == 2 * total["Closing equity"]
    by_hand = 50 * (6 * sp500[NIGHT] + 4 * 2750.25 - 10 * sp500[FIRST])
    assert float(sums["variation"]) == pytest.approx(by_hand, abs=0.011)
    assert float(sums["correction"]) == pytest.approx(-2 * 10 * 50, abs=0.011)
    assert sums["position"] == total["Initial margin"] == sums["margin"] / 2
    assert lines[lines["section"] == "trade"][["quantity", "price"]].to_numpy().tolist() == [[-4, 2750.25]]
    assert set(lines["account"]) == {f"'{ALDER}"}
    assert "<i>" not in page.read_text() and "2,750.25" in page.read_text()


def test_statements_are_rendered_only_when_asked_for_or_sent(folder, command):
    assert not (folder / "statements").exists()
    assert len(list(folder.glob(f"outbox/statements/*/{NIGHT}*.eml"))) == 2
    assert "Birchwood" in command("statement", "Birchwod", "-w", folder).err
    assert command("statement", "-w", folder).status == 0
    assert len(list(folder.glob(f"statements/{NIGHT}/*"))) == 8


def test_recipients_get_their_own_once_it_is_released_and_then_only_corrections(folder, command, tmp_path):
    settings, cash = folder / "riskjobs.toml", folder / "inbox" / "cash.csv"
    shutil.rmtree(folder / "outbox")

    def run():
        assert command("run", "-w", folder, "--workers", 1).status == 0
        return [len(sink.received(reader)) for reader in ("ann", "bea", "carl")]

    with MailSink(tmp_path, "none") as sink:
        settings.write_text(f'{settings.read_text()}\n{sink.settings}\n[approval]\nrole = "op"\n')
        assert run() == [0, 0, 0]
        assert not list(folder.glob("outbox/statements/*/*"))
        assert "awaits release" in command("statement", BIRCH, "-w", folder).out
        assert command("release", "-w", folder, "--by", "Sara").status == 0
        assert run() == [1, 1, 0]
        cash.write_text(f"{cash.read_text()}\n{NIGHT},{BIRCH},999999,deposit")
        edit(settings, '[approval]\nrole = "op"', "")
        assert run() == [1, 2, 0]

    call, correction = sink.received("bea")
    assert call["Subject"].startswith("Margin call of ")
    assert correction["Subject"].startswith("Correction: Statement")
    assert correction["In-Reply-To"] == call["Message-ID"]
    assert "Margin call: was " in correction.get_body(("plain",)).get_content()
    own = {"ann": ["Alder", "North", "2750.25", "ann@"], "bea": [BIRCH, "Southgate", "ZEBRA", "bea@"]}
    for reader, other in (("ann", "bea"), ("bea", "ann")):
        for message in sink.received(reader):
            text = everything_in(message)
            assert all(word in text for word in own[reader])
            others = [*own[other], "Cedar", "Damson", "carl@", "ada@", "inbox", str(folder)]
            assert [word for word in others if word in text] == []
    assert all(len(readers) == 1 for readers, message in sink.messages if "ada@" not in message["To"])


def test_a_problem_is_told_without_its_file_and_a_removed_reader_gets_nothing(folder, command, tmp_path):
    settings = folder / "riskjobs.toml"
    (folder / "inbox" / "trades-Damson.csv").write_text("Damson has sent no table")
    with MailSink(tmp_path, "none") as sink:
        settings.write_text(f"{settings.read_text()}\n{sink.settings}")
        sink.refusals["ann@example.com"] = "451 try later"
        command("run", "-w", folder, "--workers", 1)
        sink.refusals.clear()
        edit(settings, "ann@example.com", "amy@example.com")
        command("run", "-w", folder, "--workers", 1)
    assert sink.received("ann") == []
    (text,) = map(everything_in, sink.received("amy"))
    assert "incomplete" in text and "Damson" not in text


def test_members_have_totals_and_default_with_all_their_accounts(settled, command, sp500):
    accounts = riskjobs.query(f"FROM accounts WHERE night = '{NIGHT}'", settled).set_index("account")
    members = pd.read_csv(
        io.StringIO(command("accounts", "-w", settled, "--members").out), index_col="member"
    )
    north = accounts.loc[[ALDER, "Cedar"], ["initial", "equity"]].astype(float).sum()
    assert members.loc["North", ["accounts", "initial"]].tolist() == [2, pytest.approx(north["initial"])]
    (crash,) = riskjobs.query(
        f"FROM house_stress WHERE night = '{NIGHT}' AND kind = 'shock'", settled
    ).itertuples()
    assert {crash.first_account, crash.second_account} == {"North", "Southgate"}
    unpaid = {crash.first_account: crash.first_uncovered, crash.second_account: crash.second_uncovered}
    held = accounts.loc[[ALDER, "Cedar"], ["initial", "equity"]].astype(float).min(axis=1).sum()
    assert float(unpaid["North"]) == pytest.approx(9 * 50 * sp500[NIGHT] / 2 - held, abs=0.02)


@pytest.mark.parametrize(
    ("terms", "fault"),
    [({"recipients": "a@example.com, b@example.com"}, "not one address"), ({"send": "calls"}, "no effect")],
)
def test_wrong_recipients_are_refused(terms, fault):
    given = {
        "instruments": {"x": {"files": "x.csv"}},
        "contracts": {"x": {"size": 1, "currency": "USD"}},
        "accounts": {"currency": "USD", "terms": {"Desk": terms}},
    }
    with pytest.raises(ValueError, match=fault):
        Settings.model_validate(given)
