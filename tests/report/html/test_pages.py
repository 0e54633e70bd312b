"""What holds for every page, whatever its instruments and accounts are called."""

import csv
import re
from datetime import date
from decimal import Decimal
from urllib.parse import urlsplit

import pytest

import riskjobs
from riskjobs.report import formats
from riskjobs.report.names import one_line, slug
from riskjobs.report.prose import pieces
from tests.report import workspaces
from tests.report.reading import body, charts, message, page, text
from tests.report.workspaces import NIGHT

NAMES = (
    workspaces.BREACHED,
    workspaces.LIMITED,
    workspaces.HELD,
    workspaces.STALE,
    workspaces.FAILED,
    workspaces.PERSIAN,
    workspaces.PORTFOLIO,
)


@pytest.fixture(scope="module")
def pages(troubled):
    paths = [troubled / "reports" / "index.html", *(troubled / "reports" / NIGHT).glob("*.html")]
    return {path: page(path) for path in paths}


def test_every_name_has_a_page_of_its_own_and_stays_text(pages):
    assert {one_line(name) for name in NAMES} <= {text(document.find(".//h1")) for document in pages.values()}
    for document in pages.values():
        assert document.find(".//img") is None
        assert not any(name.startswith("on") for element in document.iter() for name in element.attrib)
        assert all(tag.get("src") or tag.get("type") == "application/json" for tag in document.iter("script"))
        assert not re.search(r"\bnan\b|\bNaT\b|None[%,]|\d\.0 days", text(document.find("body")))


def test_every_link_leads_to_a_file_among_the_reports(troubled, pages):
    for path, document in pages.items():
        for element in document.iter():
            target = urlsplit(element.get("href") or element.get("src") or "data:")
            if target.scheme != "data":
                file = (path.parent / target.path).resolve() if target.path else path
                assert not target.netloc and file.is_file() and file.is_relative_to(troubled / "reports")
                assert not target.fragment or pages[file].find(f".//*[@id='{target.fragment}']") is not None


def test_names_make_no_files_elsewhere(troubled):
    assert [path.name for path in troubled.parent.iterdir()] == [troubled.name]
    for path in [*(troubled / "reports").rglob("*"), *(troubled / "outbox").glob("*.eml")]:
        assert re.fullmatch(r"[a-z0-9][a-z0-9._-]*", path.name)


def test_file_names_differ_even_where_case_is_ignored():
    names = ["gold", "Gold", "GOLD", "gold ", "طلا", "سکه", "x", "", "a" * 300, "a" * 301, "../gold"]
    slugs = {slug(name).lower() for name in names}
    assert len(slugs) == len(names) and max(map(len, slugs)) <= 60


def test_a_name_is_no_formula_in_the_csv(troubled):
    with (troubled / "reports" / NIGHT / "margins.csv").open(encoding="utf-8", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells and not any(cell.startswith("=") for cell in cells)


def test_each_term_that_a_page_uses_is_explained_at_its_foot(pages):
    for document in pages.values():
        meanings = {text(entry) for entry in document.findall(".//footer//dd")}
        assert {term.get("title") for term in document.iter("abbr")} <= meanings


def test_a_persian_name_in_a_sentence_is_set_apart_from_the_date_after_it():
    assert list(pieces("Run `accept سکه امامی 2024-01-02` now")) == [
        (False, ["Run "]),
        (True, ["accept ", "سکه امامی", " 2024-01-02"]),
        (False, [" now"]),
    ]


def test_jalali_dates_reach_pages_charts_and_email(quiet):
    with (quiet / "riskjobs.toml").open("a") as file:
        file.write('\n[report]\ndates = "jalali"\n')
    riskjobs.run(quiet, as_of=NIGHT, workers=1)
    assert text(page(quiet / "reports" / NIGHT / "index.html").find(".//h1")) == "Friday 6 Mordad 1396"
    assert "6 Mordad 1396" in text(page(quiet / "reports" / "index.html"))
    chart = next(iter(charts(page(quiet / "reports" / NIGHT / "instrument-index.html")).values()))
    assert chart["x"][-2:] == ["1396/05/06", "1396/05/09"]
    with (quiet / "riskjobs.toml").open("a") as file:
        file.write('\n[email]\nto = "a@example.com"\n')
    riskjobs.run(quiet, as_of=NIGHT, workers=1)
    letter = message(quiet / "outbox" / f"{NIGHT}-main-2.eml")
    assert letter["Subject"].endswith("1396/05/06") and "6 Mordad 1396" in body(letter, "html")


def test_1403_is_a_leap_year():
    days = [formats.Dates(jalali=True).short(date(2025, 3, day)) for day in (20, 21)]
    assert days == ["1403/12/30", "1404/01/01"]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (lambda: formats.measured(0.00042, "price"), "0.00042\u00a0pts"),
        (lambda: formats.measured(-0.001, "percent", signed=True), "0.00%"),
        (lambda: formats.price(0.000012345), "0.000012345"),
        (lambda: formats.price(-37.63), "−37.63"),
        (lambda: formats.price(1_236_050_000.0), "1,236,050,000"),
        (
            lambda: formats.charge(Decimal("1234567890123456789012345678.5"), "USD")[-14:],
            "345,678.50\u00a0USD",
        ),
        (lambda: formats.p_value(0.04996), "0.049"),
        (lambda: formats.told_apart(2.3412, 2.3409, "percent"), ("2.3412%", "2.3409%")),
        (lambda: formats.level(1 - 0.975), "2.5%"),
    ],
)
def test_rounding_never_changes_what_a_figure_says(written, expected):
    assert written() == expected
