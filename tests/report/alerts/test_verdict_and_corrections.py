"""Action is needed when a person has something to do, and a correction says what changed."""

import csv
import io
import json
import tomllib
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd
import pytest
from exchange_calendars.exchange_calendar_xses import XSESExchangeCalendar

import riskjobs
from riskjobs.errors import InputError
from riskjobs.jobs.publishing.report_inputs import read_results
from riskjobs.jobs.publishing.reporting import publish_night
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.alerts.catalogue import RULES
from riskjobs.report.alerts.kinds import Alert
from riskjobs.report.alerts.verdict import Verdict
from riskjobs.report.data import columns
from riskjobs.report.data.night import NightReport
from riskjobs.report.data.setting_changes import setting_changes
from riskjobs.report.prose import in_workspace
from riskjobs.resources import resource
from riskjobs.settings.report import Report
from riskjobs.settings.root import Settings
from tests.report import workspaces
from tests.report.reading import agrees, alerts, body, figures, message, of_class, page, text

RISK = '[risk]\nmodels = "ewma"\nlevels = 0.99\nreplicates = 0\nwindow = 250\nbackfill_days = 5\n'
CONTRACT = '[contracts.index]\nsize = 50\ncurrency = "USD"\n'


def night(folder, day):
    riskjobs.run(folder, as_of=day, workers=1)
    first = page(folder / "reports" / day / "index.html")
    return json.loads((folder / "reports" / day / "summary.json").read_bytes())["verdict"], first


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def margins(folder, side="long"):
    sql = f"SELECT CAST(initial AS DOUBLE) AS initial FROM margins WHERE side = '{side}' ORDER BY as_of"
    return riskjobs.query(sql, folder)["initial"].tolist()


def test_a_doubled_size_needs_action_once_and_shows_as_the_rise_that_it_is(tmp_path, write_workspace, sp500):
    folder = write_workspace(tmp_path, RISK + CONTRACT, index=sp500.loc["2016":"2017-08"])
    assert night(folder, "2017-07-27")[0] == "No action needed"
    edit(folder / "riskjobs.toml", "size = 50", "size = 100")
    verdict, first = night(folder, "2017-07-28")
    assert verdict == "Action needed: 1 changed setting that moves money"
    found = alerts(first)
    assert found["1 changed setting that moves money"] == {"contracts.index.size": "Changed from 50 to 100."}
    assert "mainly from the contract’s size" in found["1 large margin change"]["index"]
    *_, before, after = margins(folder)
    (shown,) = figures(text(of_class(first, "change")[1]))
    assert shown > 80 and agrees(shown, 100 * (after / before - 1))
    assert night(folder, "2017-07-31")[0] == "No action needed"


def test_a_breach_is_a_note_unless_chosen_and_a_far_greater_loss_needs_action(
    tmp_path, write_workspace, sp500
):
    prices = sp500.loc["2017":"2018-03"]
    folder = write_workspace(tmp_path, RISK.replace("= 5", "= 0") + CONTRACT, index=prices)
    night(folder, "2018-02-02")
    verdict, first = night(folder, "2018-02-05")
    told = figures(alerts(first)["1 loss far beyond the margin"]["index"])
    assert verdict.startswith("Action needed: 1 loss far beyond the margin")
    assert agrees(told[0], 50 * (prices["2018-02-02"] - prices["2018-02-05"]))
    assert agrees(told[-1], margins(folder)[-2])
    assert "To do: See that the losers have paid" in text(first)

    with (folder / "riskjobs.toml").open("a") as settings:
        settings.write('[report]\nnotes = ["large-loss", "red-light"]\n')
    verdict, first = night(folder, "2018-02-05")
    assert verdict == "No action needed" and "1 VaR breach" in alerts(first)
    edit(folder / "riskjobs.toml", "[report]", '[report]\nactions = "breach"')
    verdict, first = night(folder, "2018-02-05")
    assert verdict == "Action needed: 1 VaR breach" and "To do: Check that the price is right" in text(first)
    assert "VaR breach. A new loss was larger than its VaR." in text(first)
    edit(folder / "riskjobs.toml", '"breach"', '"breech"')
    with pytest.raises(
        InputError, match=r'report\.actions: no alert is named "breech"; did you mean "breach"'
    ):
        Workspace.open(folder)


def test_a_red_light_needs_action_when_it_comes_on_and_at_each_further_breach(
    tmp_path, write_workspace, sp500
):
    settings = '[risk]\nmodels = "hs"\nsides = "long"\nlevels = 0.99\nreplicates = 0\nbackfill_days = 250\n'
    folder = write_workspace(tmp_path, settings, index=sp500.loc["2003":"2008-10"])
    days = ["2008-09-18", "2008-09-19", "2008-09-22"]
    verdicts = [night(folder, day)[0] for day in days]
    tested = riskjobs.query("FROM backtests WHERE side = 'long' ORDER BY as_of", folder)
    assert set(tested["zone"]) == {"red"} and tested["breaches"].diff().tolist()[1:] == [0, 1]
    assert ["red traffic light" in verdict for verdict in verdicts] == [True, False, True]
    assert "1 traffic light still red" in alerts(page(folder / "reports" / days[1] / "index.html"))


@pytest.mark.parametrize(
    ("end", "titles", "actions"),
    [
        ("2017-12-31", [], 0),
        ("2017-07-31", ["1 calendar running out"], 0),
        ("2017-07-30", ["1 calendar run out"], 1),
    ],
)
def test_a_calendar_that_runs_out_says_so(quiet_night, monkeypatch, end, titles, actions):
    """The day at risk is Monday 31 July."""
    monkeypatch.setattr(XSESExchangeCalendar, "bound_max", classmethod(lambda _: pd.Timestamp(end)))
    results = read_results(Workspace.open(quiet_night).store, None)
    listed = {"index": results.settings.instruments["index"].model_copy(update={"calendar": "XSES"})}
    settings = results.settings.model_copy(update={"instruments": listed})
    verdict = NightReport(replace(results, settings=settings, earlier_settings=None)).verdict
    assert ([topic.title for topic in verdict.topics], verdict.actions) == (titles, actions)


BEFORE = {
    "instruments": {"gold": {"files": "a.csv"}, "oil": {"files": "b.csv"}},
    "contracts": {"gold": {"size": 1, "currency": "USD", "policy": "used"}},
    "policies": {"used": {}, "idle": {}},
    "accounts": {"currency": "USD"},
}
OVERRIDE = {"contract": "gold", "start": "2020-01-01", "end": "2020-01-31", "rate": 9, "reason": "Vote"}


@pytest.mark.parametrize(
    ("table", "value", "key", "moves_money"),
    [
        ("margin", {"buffer": 0.1}, "margin.buffer", True),
        ("risk", {"window": 500}, "risk.window", True),
        ("risk", {"replicates": 0}, "risk.replicates", False),
        ("policies", {"used": {"horizon": 2}, "idle": {}}, "policies.used.horizon", True),
        ("policies", {"used": {}, "idle": {"horizon": 2}}, "policies.idle.horizon", False),
        ("instruments", {"gold": {"files": "a.csv"}}, "instruments.oil", True),
        ("instruments", BEFORE["instruments"] | {"tin": {"files": "c.csv"}}, "instruments.tin", False),
        ("instruments", BEFORE["instruments"] | {"oil": {"files": "c.csv"}}, "instruments.oil.files", False),
        (
            "instruments",
            BEFORE["instruments"] | {"oil": {"files": "b.csv", "scale": 9}},
            "instruments.oil.scale",
            True,
        ),
        ("overrides", [OVERRIDE], "overrides.gold", True),
        ("accounts", {"currency": "EUR"}, "accounts.currency", True),
        ("accounts", {"currency": "USD", "trades": []}, "accounts.trades", True),
        (
            "accounts",
            {"currency": "USD", "terms": {"A": {"multiplier": 2}}},
            "accounts.terms.A.multiplier",
            True,
        ),
        ("accounts", {"currency": "USD", "terms": {"A": {"member": "M"}}}, "accounts.terms.A.member", False),
        ("accounts", None, "accounts", True),
        ("report", {"title": "Ours"}, "report.title", False),
    ],
)
def test_which_settings_move_money(table, value, key, moves_money):
    before, after = Settings.model_validate(BEFORE), Settings.model_validate(BEFORE | {table: value})
    (change,) = setting_changes(before, after, date(2020, 1, 15))
    assert (change.key, change.moves_money) == (key, moves_money)


def test_removing_an_override_moves_money_only_while_it_lasts():
    before, after = (
        Settings.model_validate(BEFORE | {"overrides": [OVERRIDE]}),
        Settings.model_validate(BEFORE),
    )
    found = [setting_changes(before, after, date(2020, month, 15))[0].moves_money for month in (1, 2)]
    assert found == [True, False]


def test_the_manual_lists_each_kind_of_alert_as_what_it_is():
    manual = (Path(__file__).parents[3] / "docs/operations/alerts.md").read_text("utf-8")
    actions, notes = manual.split("### Notes")
    unlisted = [
        name
        for name, rule in RULES.items()
        if f"`{name}`" not in (actions if rule.kind.needs_action else notes)
    ]
    assert unlisted == []


def test_each_kind_of_alert_is_explained_and_can_be_made_an_action_or_a_note():
    terms = tomllib.loads((resource("templates") / "report" / "terms.toml").read_text("utf-8"))
    assert {key for key in terms if key.startswith("alert-")} == {rule.kind.term for rule in RULES.values()}
    for name, rule in RULES.items():
        found = [Alert(rule.kind, "gold", "", "", "contracts")]
        chosen, muted = (Verdict(found, (), Report(**{key: name})) for key in ("actions", "notes"))
        assert (chosen.actions, muted.actions) == (1, 0)
        assert chosen.topics[0].in_brief.endswith(rule.kind.todo) and rule.kind.todo


def test_a_suggested_command_names_the_workspace(troubled):
    held = alerts(page(troubled / "reports" / workspaces.NIGHT / "index.html"))["1 held price"][
        workspaces.HELD
    ]
    assert f"--workspace {troubled}" in held
    said = in_workspace("`riskjobs run` or `riskjobs run -w x`; see `riskjobs price`", Path("/a b"))
    assert said == "`riskjobs run --workspace '/a b'` or `riskjobs run -w x`; see `riskjobs price`"


@pytest.fixture
def funded(tmp_path, write_workspace, sp500):
    """A night with a contract and twelve accounts, whose email has been written."""
    settings = RISK + CONTRACT + '[accounts]\ncurrency = "USD"\n'
    folder = write_workspace(tmp_path, settings, index=sp500.loc["2016" : workspaces.NIGHT])
    files = {"positions": ("contract,quantity", "index,2"), "collateral": ("currency,amount", "USD,9000")}
    for name, (header, row) in files.items():
        rows = "".join(f"{workspaces.NIGHT},A{number},{row}\n" for number in range(12))
        (folder / "inbox" / f"{name}.csv").write_text(f"date,account,{header}\n{rows}")
    night(folder, workspaces.NIGHT)
    return folder


def corrected(folder):
    night(folder, workspaces.NIGHT)
    letter = message(max((folder / "outbox").glob("*.eml")))
    assert letter["Subject"].startswith("Correction: ")
    return letter, body(letter, "plain").replace("\u00a0", " ").partition("WHAT CHANGED")[2]


def test_a_correction_lists_each_figure_old_and_new_with_its_cause(funded):
    old = margins(funded)[-1]
    edit(funded / "inbox" / "index.csv", f"{workspaces.NIGHT},2472.", f"{workspaces.NIGHT},2452.")
    letter, listed = corrected(funded)
    assert "index. The index price of 28 Jul 2017 changed from 2,472.10 to 2,452.10." in listed
    assert f"Margin, long: was {old:,.2f} USD, now {margins(funded)[-1]:,.2f} USD" in listed
    assert listed.count("  Price:") == 1, "the clearing file's copy of it is not listed again"
    assert "What changed" in body(letter, "html")
    (attached,) = [part for part in letter.iter_attachments() if "corrections" in part.get_filename()]
    rows = [row for row in csv.DictReader(io.StringIO(attached.get_content())) if row["name"] != "index"]
    assert len({row["name"] for row in rows}) == 12 and all("2,452.10" in row["cause"] for row in rows)

    edit(funded / "inbox" / "positions.csv", "A3,index,2", "A3,index,1")
    edit(funded / "inbox" / "collateral.csv", "A4,USD,9000", "A4,USD,9500")
    _, listed = corrected(funded)
    assert "A3. The position in index was 2, and is now 1." in listed and "A5" not in listed
    assert "A4. Its collateral was revised." in listed and "Collateral: was 9,000.00, now 9,500.00" in listed


def test_a_correction_names_the_decision_or_the_trade_behind_it(funded, command):
    (funded / "inbox" / "trades.csv").write_text(
        f"date,account,contract,quantity,price\n{workspaces.NIGHT},A3,index,1,2470\n"
    )
    assert "A3. Its trades of 28 Jul 2017 were revised" in corrected(funded)[1]
    decision = ("price", "reject", "index", workspaces.NIGHT, "--reason", "a test print", "--by", "sara")
    assert command(*decision, "-w", funded).status == 0
    assert (
        "index. The index price of 28 Jul 2017 was rejected by sara (“a test print”)" in corrected(funded)[1]
    )


def test_a_new_column_is_shown_and_corrected_with_no_other_change(quiet, monkeypatch):
    def window(line, side):
        return columns.Cell(f"{line.subject.input_hash[:6]}!")

    monkeypatch.setattr(columns, "COLUMNS", (*columns.COLUMNS, columns.Column("hash", "Inputs", "", window)))
    assert len(publish_night(Workspace.open(quiet), date.fromisoformat(workspaces.NIGHT)).messages) == 1
    assert len(list((quiet / "outbox").glob("*.eml"))) == 1, "new code alone corrects nothing"
    edit(quiet / "riskjobs.toml", "window = 250", "window = 260")
    letter, listed = corrected(quiet)
    assert "The setting risk.window was changed from 250 to 260." in listed and "Inputs, long: was" in listed
    assert ">Inputs<" in body(letter, "html")
    assert text(of_class(page(quiet / "reports" / workspaces.NIGHT / "index.html"), "hash")[1]).endswith("!")


def test_a_message_that_names_no_readers_counts_as_told_to_nobody(quiet):
    (path,) = (quiet / "outbox").glob("*.eml")
    path.write_bytes(b"Subject: An old message\r\n\r\n")
    edit(quiet / "inbox" / "index.csv", f"{workspaces.NIGHT},2472.", f"{workspaces.NIGHT},2462.")
    night(quiet, workspaces.NIGHT)
    assert len(list((quiet / "outbox").glob("*.eml"))) == 2
