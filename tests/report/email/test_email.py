import re
from datetime import date
from html import escape

import pandas as pd
import pyarrow as pa
import pytest

import riskjobs
from riskjobs.jobs.publishing.report_inputs import read_results
from riskjobs.jobs.publishing.reporting import publish_night
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.data.night import NightReport
from riskjobs.report.email.message import NightlyEmail
from riskjobs.report.email.outbox import Envelope
from riskjobs.report.html.environment import Templates
from riskjobs.settings.email import USUAL_PARTS, parse_address
from tests.report import workspaces
from tests.report.reading import body, contents, message, parse, text
from tests.report.workspaces import NIGHT
from tests.support.small_house import MONDAY, House

DAY = date.fromisoformat(NIGHT)


def publish(folder, email, night=DAY):
    """With other `[email]` settings than those of the night."""
    path = folder / "riskjobs.toml"
    path.write_text(f"{path.read_text().partition('[email]')[0]}\n[email]\n{email}\n", encoding="utf-8")
    return [message(path) for path in publish_night(Workspace.open(folder), night).messages]


def test_the_message_is_built_as_mail_programs_need(troubled):
    path = troubled / "outbox" / f"{NIGHT}-main-1.eml"
    letter, raw = message(path), path.read_bytes()
    assert letter["Subject"].startswith("Action needed: 1 failure, 1 held price")
    assert [part.get_content_type() for part in letter.walk()] == [
        *("multipart/mixed", "multipart/alternative", "text/plain"),
        *("multipart/related", "text/html", "image/png", "image/png", "text/csv"),
    ]
    assert raw.isascii() and max(map(len, raw.split(b"\r\n"))) <= 998 and not re.search(rb"(?<!\r)\n", raw)
    assert (letter["To"], letter["Bcc"]) == ("desk@example.com", None)
    html = parse(body(letter, "html"))
    pictures = {part["Content-ID"]: part.get_content()[:4] for part in letter.walk() if part["Content-ID"]}
    assert pictures == {
        f"<{image.get('src').removeprefix('cid:')}>": b"\x89PNG" for image in html.iter("img")
    }
    assert [html.find(f".//{tag}") for tag in ("script", "link", "div")] == [None] * 3
    assert all(heading.get("style") for heading in html.iter("h2")) and workspaces.BREACHED in text(html)
    report = (troubled / "reports" / NIGHT / "index.html").as_uri()
    assert report in body(letter, "plain") and report in [link.get("href") for link in html.iter("a")]


def test_accounts_go_only_to_the_group_that_is_named_for_them(troubled):
    def told(pattern):
        (path,) = (troubled / "outbox").glob(f"{NIGHT}-{pattern}")
        letter = message(path)
        parts = [part.get_content() for part in letter.walk() if part.get_content_maintype() == "text"]
        return " ".join([letter["Subject"], *parts])

    secrets = [workspaces.CALLED, escape(workspaces.CALLED), "margin call", "incomplete", "89,963,535"]
    assert [secret in told("main*") for secret in secrets] == [False] * 5
    assert [secret in told("clearing*") for secret in secrets] == [True] * 5
    assert workspaces.PORTFOLIO in told("main*") and workspaces.PORTFOLIO not in told("clearing*")


def test_a_group_is_told_of_action_that_it_may_not_see_and_somebody_of_the_calls(tmp_path):
    house = House.on_monday(tmp_path, '[email]\nto = "desk@example.com"\n')
    (house.root / "inbox" / f"collateral-{MONDAY}.csv").write_text(f"date,account,amount\n{MONDAY},A,1234\n")
    riskjobs.run(house.root, workers=1)
    (alone,) = map(message, house.root.glob("outbox/*.eml"))
    assert alone["Subject"].startswith("Action needed: 1 margin call |")
    assert "1,234" not in body(alone, "plain") + body(alone, "html") and "- A:" not in body(alone, "plain")

    groups = 'to = "other@example.com"\ngroups.clearing = { to = "c@example.com", sections = "accounts" }'
    other, clearing = publish(house.root, groups, date.fromisoformat(MONDAY))
    assert other["Subject"].startswith("Action needed: alerts on accounts |")
    assert "margin call" not in body(other, "plain")
    assert clearing["Subject"].startswith("Action needed: 1 margin call |") and "- A:" in body(
        clearing, "plain"
    )


def test_a_limit_that_a_hidden_portfolio_exceeds_is_not_ticked(quiet):
    settings = quiet / "riskjobs.toml"
    held = '[instruments.twin]\nfiles = "inbox/index.csv"\nvar_limit = 50\n'
    held += "[portfolios.book]\nweights = { index = 0.5, twin = 0.5 }\nvar_limit = 0.01\n"
    settings.write_text(f"{settings.read_text()}\n{held}")
    riskjobs.run(quiet, as_of=NIGHT, workers=1)
    (letter,) = publish(quiet, 'groups.desk = { to = "ada@example.com", sections = "contracts" }')
    assert "alerts on portfolios" in letter["Subject"]
    assert "Prices current" in body(letter, "plain") and "Within limits" not in body(letter, "plain")


def test_with_no_recipients_there_is_still_a_message_to_read(quiet_night):
    (path,) = (quiet_night / "outbox").glob("*.eml")
    assert message(path)["To"] is None


def test_only_those_who_lack_the_figures_are_written_to(quiet):
    (first,) = publish(quiet, 'to = ["ada@example.com", "bob@example.com"]')
    before = contents(quiet / "outbox")
    (same,) = publish(quiet, 'to = ["Ada <ADA@example.com>"]')
    assert same["Message-ID"] == first["Message-ID"] and contents(quiet / "outbox") == before
    _, newcomer = publish(quiet, 'to = ["ada@example.com", "cy@example.com"]')
    assert newcomer["To"] == "cy@example.com" and "Correction" not in newcomer["Subject"]


def test_changed_figures_make_a_correction_even_when_they_change_back(quiet):
    (first,) = publish(quiet, 'to = "ada@example.com"')
    prices, letters = quiet / "inbox" / "index.csv", [first]
    original = prices.read_text()
    for version in (original.replace(f"{NIGHT},2472.", f"{NIGHT},2462."), original):
        prices.write_text(version)
        riskjobs.run(quiet, as_of=NIGHT, workers=1)
        (letter,) = publish(quiet, 'to = "ada@example.com"')
        assert letter["Subject"].startswith("Correction: ") and "CORRECTION" in body(letter, "plain")
        assert letter["In-Reply-To"].strip() == letters[-1]["Message-ID"].strip()
        letters.append(letter)
    tables = [parse(body(letter, "html")).find(".//table[@id='contracts']") for letter in letters]
    assert ["2,462.10" in text(table) for table in tables] == [False, True, False]


def test_the_link_follows_the_reports_address(quiet):
    (letter,) = publish(quiet, 'to = "a@example.com"\n[report]\nurl = "https://risk.example.com/reports/"')
    assert f"https://risk.example.com/reports/{NIGHT}/index.html" in body(letter, "plain")


def test_a_huge_book_in_trouble_stays_under_100_kb_and_leads_with_the_trouble(troubled):
    results = read_results(Workspace.open(troubled).store, DAY)

    def copies(name):
        return [f"{name} {number} {'س' * 200}" for number in range(40)]

    def multiplied(table, column):
        return table.assign(**{column: table[column].map(copies, na_action="ignore")}).explode(column)

    tables = {name: table.to_pandas(types_mapper=pd.ArrowDtype) for name, table in results.tables.items()}
    for name, table in list(tables.items()):
        for column in {"instrument", "account"} & set(table):
            tables[name] = multiplied(table, column).reset_index(drop=True)
    tables["margins"] = tables["margins"].assign(contract=pd.NA)
    for name in ("track", "desk_track"):
        tables[name] = tables[name].sort_values(["instrument", "side"], kind="stable", ignore_index=True)
    tables = {name: pa.table(table) for name, table in tables.items()}
    many = {
        key: {copy: value for name, value in getattr(results.settings, key).items() for copy in copies(name)}
        for key in ("instruments", "portfolios")
    }
    settings = results.settings.model_copy(update=many | {"contracts": {}})
    report = NightReport(type(results)(DAY, settings, tables, {}))
    templates = Templates(troubled / "templates", report.dates)
    letter = NightlyEmail(
        report, (*USUAL_PARTS, "accounts"), templates, parse_address("a@example.com"), "file:///r/i.html"
    )
    html = letter.compose(Envelope((), None)).get_body(("html",))
    assert len(html.as_bytes()) < 100_000
    shown = parse(html.get_content())
    assert "40 margin calls" in text(shown) and " of 240, beginning with" in text(shown)
    assert workspaces.PERSIAN not in text(shown.find(".//table[@id='contracts']")), "it needs no action"


@pytest.mark.parametrize(
    "address",
    [
        "ada",
        "a@example.com, b@example.com",
        "a@example.com; b@example.com",
        "a@example.com\\nBcc: e@example.com",
        "a b@example.com",
        "a@",
        "",
    ],
)
def test_a_bad_address_is_refused_by_name(quiet, command, address):
    with (quiet / "riskjobs.toml").open("a") as file:
        file.write(f'\n[email]\nto = ["{address}"]\n')
    outcome = command("report", "-w", quiet)
    assert outcome.status == 2 and "email.to" in outcome.err and "is not one address" in outcome.err


def test_a_title_cannot_add_a_header(quiet):
    with (quiet / "riskjobs.toml").open("a") as file:
        file.write(
            '\n[report]\ntitle = "ریسک\\r\\nBcc: e@example.com =?utf-8?q?=0AX:_1?="'
            '\n[email]\nto = "a@example.com"\n'
        )
    riskjobs.run(quiet, as_of=NIGHT, workers=1)
    letter = message(quiet / "outbox" / f"{NIGHT}-main-2.eml")
    assert (letter["Bcc"], letter["X"]) == (None, None) and "ریسک Bcc: e@example.com" in letter["Subject"]
