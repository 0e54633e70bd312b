"""The pages at work in Chromium, from disk and with no network."""

import shutil
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import riskjobs
from riskjobs.jobs.publishing.report_inputs import read_results
from riskjobs.jobs.workspace import Workspace
from riskjobs.report.data.night import NightReport
from riskjobs.report.html.environment import Templates
from riskjobs.report.html.folder import ReportFolder
from riskjobs.report.html.pages import overview_files, table_files
from tests.report import bad_night, workspaces
from tests.report.reading import charts, page, source
from tests.report.workspaces import NIGHT

pytestmark = pytest.mark.stack


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    flags = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as driver:
        program = shutil.which("chromium") or shutil.which("chromium-browser")
        yield driver.chromium.launch(executable_path=program, args=flags, chromium_sandbox=False)


@pytest.fixture
def tab(browser):
    """Fails the test if a script breaks, a dialog opens, or anything but a file is asked for."""
    context, faults = browser.new_context(viewport={"width": 1360, "height": 860}, offline=True), []
    tab = context.new_page()
    tab.set_default_timeout(60_000)
    tab.on("pageerror", faults.append)
    tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    tab.on(
        "request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url)
    )
    yield tab
    context.close()
    assert faults == []


def test_no_page_runs_a_name_or_is_wider_than_a_phone(troubled, tab):
    tab.set_viewport_size({"width": 375, "height": 800})
    for path in [troubled / "reports" / "index.html", *(troubled / "reports" / NIGHT).glob("*.html")]:
        tab.goto(path.as_uri())
        tab.wait_for_selector("footer")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 375, path.name


def test_contracts_sort_by_value_and_filter_across_keyboards(troubled, tab):
    tab.goto((troubled / "reports" / NIGHT / "index.html").as_uri())
    names = tab.locator("#contracts tbody th a")
    tab.click("#contracts th.margin small")
    assert names.all_inner_texts()[:3] == ["COIN", workspaces.LIMITED, "SP"]
    tab.click("#contracts th.margin small")
    assert names.all_inner_texts()[-2] == "COIN", "the one with no figures stays last"
    tab.fill("#contracts input[type=search]", "سكه امامي")
    assert names.all_inner_texts() == ["COIN"]
    tab.fill("#contracts input[type=search]", "")
    tab.check("#contracts input[type=checkbox]")
    assert "COIN" not in names.all_inner_texts() and names.count() == 5
    tab.focus("#contracts th.var abbr")
    assert tab.inner_text(".tip").startswith("Value at risk")


def test_a_chart_gives_values_on_hover_zooms_and_prints(troubled, tab):
    tab.goto((troubled / "reports" / NIGHT / "index.html").as_uri())
    tab.click("#contracts bdi:text-is('SP')")
    area = tab.locator("#losses .nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    middle = box["y"] + box["height"] / 2
    tab.mouse.move(box["x"] + box["width"] * 0.43, middle)  # a Tuesday
    label = tab.locator("#losses .hoverlayer .legend").text_content()
    assert (
        "2017" in label
        and "VaR, long" in label
        and "%" in label
        and "−" not in label.partition("VaR, long")[2]
    )
    span = "document.querySelector('#losses .plot').layout.xaxis.range[0]"
    before = tab.evaluate(span)
    tab.mouse.down()
    tab.mouse.move(box["x"] + box["width"] * 0.8, middle, steps=4)
    tab.mouse.up()
    assert tab.evaluate(span) > before
    tab.pdf()
    assert tab.locator(".plot").count() == tab.locator(".plot.js-plotly-plot").count() > 5


def test_a_packed_page_shows_what_its_template_made_and_goes_to_its_anchor(troubled, tab, tmp_path):
    reports = shutil.copytree(troubled / "reports", tmp_path / "reports")
    packed = max((reports / workspaces.EVE).glob("instrument-*"), key=lambda path: path.stat().st_size)
    (plain := packed.with_name("plain.html")).write_text(source(packed), "utf-8")

    def shown(path):
        tab.goto(path.as_uri())
        tab.locator("#losses .plot").scroll_into_view_if_needed()
        tab.wait_for_selector("#losses .js-plotly-plot")
        lines = tab.evaluate("document.querySelector('#losses .plot').data.map((line) => line.customdata)")
        assert lines == [line["y"] for line in next(iter(charts(page(path)).values()))["lines"]]
        return tab.title(), tab.locator("table").all_inner_texts()

    assert shown(packed) == shown(plain) and packed.stat().st_size < plain.stat().st_size / 3
    tab.goto(f"{packed.as_uri()}#parameters")
    expect(tab.locator("#parameters h2")).to_be_in_viewport()
    for script in packed.parent.glob("phrases-*"):
        script.unlink()
    tab.reload()
    expect(tab.locator("body")).to_contain_text("could not be unpacked")


def test_ten_thousand_accounts_are_paged_sorted_and_searched_as_a_whole(troubled, tab, tmp_path):
    results = read_results(Workspace.open(troubled).store, date.fromisoformat(NIGHT))
    numbers = range(10_000)
    accounts = results.tables["accounts"].to_pandas().iloc[[-1] * len(numbers)]
    accounts = accounts.assign(account=[f"A{n}" for n in numbers], collateral=[Decimal(n) for n in numbers])
    replaced = {"accounts": pa.table(accounts.reset_index(drop=True)), "calls": results.tables["calls"][:0]}
    report = NightReport(type(results)(results.night, results.settings, {**results.tables, **replaced}, {}))
    templates = Templates(tmp_path / "none", report.dates)
    files = [*table_files(report, templates), *overview_files(report, templates, ())]
    tab.goto(ReportFolder(tmp_path).put_day(results.night, files).with_name("accounts.html").as_uri())
    tab.wait_for_selector("#accounts .more")
    names = tab.locator("#accounts tbody th")
    assert names.count() == 100 and "100 of 10,000" in tab.inner_text("#accounts .more")
    tab.click("#accounts th:has-text('Collateral')")
    assert names.first.inner_text() == "A9999"
    tab.fill("#accounts input[type=search]", "a4321")
    assert names.all_inner_texts() == ["A4321"]


def of_the_bad_night(bad, page, night=bad_night.NIGHT):
    return f"{(bad / 'reports' / night).as_uri()}/{page}"


@pytest.mark.parametrize("name", [bad_night.AWKWARD, "desk 7", "Desk 99"])
def test_an_account_is_one_search_away_and_keeps_its_place_from_day_to_day(bad, tab, name):
    tab.goto(of_the_bad_night(bad, "index.html"))
    tab.get_by_label("Find an account").fill(name)
    tab.keyboard.press("Enter")
    accounts = riskjobs.query("FROM accounts ORDER BY night DESC", bad)
    own = accounts[accounts["account"].str.lower() == name.lower()]
    for row, link in zip(own.itertuples(), ("Previous day", "Next day"), strict=True):
        assert tab.inner_text("#steps tr.total").split()[-1] == f"{row.initial:,.2f}"
        assert (tab.inner_text("h1"), tab.locator("#positions tbody tr").count()) == (
            row.account,
            row.positions,
        )
        with tab.expect_navigation():
            tab.get_by_role("link", name=link).click()
    assert bad_night.NIGHT in tab.url


def test_the_filter_reads_names_and_not_amounts_and_holds_after_back(bad, tab):
    tab.goto(of_the_bad_night(bad, "accounts.html"))
    tab.fill("#accounts input[type=search]", "Desk 7")
    names = tab.locator("#accounts tbody th")
    assert names.all_inner_texts() == ["Desk 7"]
    with tab.expect_navigation():
        names.locator("a").click()
    tab.go_back()
    tab.wait_for_function("document.querySelectorAll('#accounts tbody th').length === 1")


def test_the_keyboard_sorts_margins_by_their_worth_and_moves_on(bad, tab):
    tab.goto(of_the_bad_night(bad, "index.html"))
    tab.focus("#contracts th.margin")
    tab.keyboard.press("Enter")
    # NK's margin is some 300,000 JPY, which is less than the others' 4,000 USD.
    assert tab.locator("#contracts tbody th a").all_inner_texts()[:3] == ["CL", "GC", "NK"]
    tab.keyboard.press("Tab")
    assert not tab.evaluate("document.activeElement.matches('th.margin')")


@pytest.mark.parametrize("width", [1360, 375])
def test_axe_finds_no_fault(bad, tab, width):
    tab.set_viewport_size({"width": width, "height": 800})
    for name in ("index.html", "account.html?name=Desk 2", "quality.html"):
        tab.goto(of_the_bad_night(bad, name))
        assert [fault["id"] for fault in Axe().run(tab).response["violations"]] == [], name
