"""The files of one day's report, and the index of all days."""

import json
from collections.abc import Container, Iterator, Sequence
from datetime import date
from functools import partial
from typing import Any

from riskjobs.report.alerts.kinds import ACCOUNTS_PAGE
from riskjobs.report.charts import series as charts
from riskjobs.report.data.accounts import causes
from riskjobs.report.data.contracts import page_of
from riskjobs.report.data.desks import leading
from riskjobs.report.data.night import NightReport
from riskjobs.report.data.trends import trends
from riskjobs.report.downloads import (
    download_files,
    download_tables,
    downloads_among,
    file_name,
    workbook_name,
)
from riskjobs.report.html.account_data import MARGIN_CAUSES, MARGIN_STEPS, account_files
from riskjobs.report.html.environment import Templates
from riskjobs.report.html.folder import INDEX, SUMMARY, chart_library
from riskjobs.report.html.packing import packed_if_large, packed_together
from riskjobs.report.html.subject_page import subject_context
from riskjobs.report.postings import postings_csv

MARGINS_FILE, POSTINGS_FILE = "margins.csv", "postings.csv"
AWAIT_RELEASE = {MARGINS_FILE: "clearing file", POSTINGS_FILE: "posting file"}
"""The files that other systems load, and that a night under `[approval]` lacks until it is released."""
_OF_THE_ACCOUNTS = (
    *("accounts", "account_problems", "break_decisions", "calls", "corrections", "assumed_trades"),
    *("house_stress", "members", "default_fund", "fund_contributions", "negative_equity", "greeks", "smiles"),
    *("account_backtests", "overdue_losses", "account_validations", "account_margins", "maturity_margins"),
)
_STAGES_OF_MARGINS = ("margins", "accounts", "backtests")
_PACKED_TOGETHER = 100


def subject_pages(report: NightReport, templates: Templates) -> Iterator[tuple[str, str]]:
    """The name and content of each subject's page, and of the script that those pages share."""
    shared, subjects = _shared(report), report.results.subjects
    for first in range(0, len(subjects), _PACKED_TOGETHER):
        pages = {
            page_of(subject): templates.pieces(
                "report/subject.html", shared | subject_context(report, subject)
            )
            for subject in subjects[first : first + _PACKED_TOGETHER]
        }
        yield from packed_together(pages, templates)


def _shared(report: NightReport) -> dict[str, Any]:
    subjects = report.results.rows("subjects")
    return report.context() | {
        "has_accounts": report.results.settings.accounts is not None,
        "plotly": chart_library()[1],
        "pages": {subject.instrument: page_of(subject) for subject in subjects},
        "units": {subject.instrument: subject.unit for subject in subjects},
    }


def _page(report: NightReport, templates: Templates, template: str, *queries: str, **context: Any) -> str:
    rows = {query: report.results.rows(query) for query in queries}
    page = templates.render(f"report/{template}.html", _shared(report) | rows | context)
    return packed_if_large(page, templates)


def table_files(report: NightReport, templates: Templates) -> Iterator[tuple[str, str | bytes]]:
    """The name and content of the downloads and of the accounts' pages, none of which needs the verdict."""
    results, tables = report.results, download_tables(report)
    downloads = {name: file_name(name, results.night) for name in tables}
    page = partial(_page, report, templates, downloads=downloads)
    yield from download_files(report, tables)
    if results.settings.sets_margins:
        yield (
            ACCOUNTS_PAGE,
            page(
                "accounts",
                *_OF_THE_ACCOUNTS,
                charts=charts.smiles(results.rows("smiles"), report.dates),
                causes=causes(results.rows("account_problems")),
                positions=report.positions,
                margin_steps=MARGIN_STEPS,
                margin_causes=MARGIN_CAUSES,
                house=report.house,
                keeps_cash=results.keeps_cash,
            ),
        )
    if report.house:
        yield "account.html", page("account", house=report.house)
        yield "account.js", templates.source("report/scripts/account.js")
        yield from account_files(report)
    if results.settings.sets_margins and not report.withheld:
        yield MARGINS_FILE, report.margins_csv
    if not report.withheld and (results.rows("postings") or (report.house and results.keeps_cash)):
        yield POSTINGS_FILE, postings_csv(results.rows("postings"))


def overview_files(
    report: NightReport, templates: Templates, others: Container[str]
) -> Iterator[tuple[str, str]]:
    """The name and content of the remaining files. `others` are the names of the `table_files`."""
    results, verdict = report.results, report.verdict
    downloads, workbook = downloads_among(others, results.night), workbook_name(results.night)
    page = partial(_page, report, templates, downloads=downloads, workbook=workbook)
    tables = {
        "contracts": report.lines_of_kind("instrument"),
        "portfolios": report.lines_of_kind("portfolio"),
    }
    top, desks = report.top_desk, list(report.desks.values())
    chart = charts.profits(top.track, top.sign, report.dates) if top else None
    money = {"desks": desks, "leading": leading(desks), "profits": chart}
    yield (
        INDEX,
        page("overview", verdict=verdict, house=report.house, trends=list(trends(report)), **tables, **money),
    )
    feeds = {row.instrument: row for row in results.rows("feeds")}
    yield "quality.html", page("quality", "subjects", "findings", feeds=feeds)
    recorded = {
        "timings": json.loads(results.run.timings),
        "tables": dict(_tables(json.loads(results.run.settings))),
    }
    if not (margined := results.settings.sets_margins):
        recorded["tables"].pop("margin", None)
        recorded["timings"] = {k: v for k, v in recorded["timings"].items() if k not in _STAGES_OF_MARGINS}
    yield "run.html", page("run", "runs", "loads", **recorded)
    yield "report.css", _style(templates)
    for script in ("report.js", "charts.js", "unpack.js"):
        yield script, templates.source(f"report/scripts/{script}")
    summary = {
        "as_of": str(results.night),
        "verdict": verdict.headline,
        "actions": verdict.actions,
        "notices": verdict.notices,
        "todo": [topic.in_brief for topic in verdict.topics if topic.kind.needs_action],
        "version": len(results.rows("runs")),
        "margined": margined,
    }
    yield SUMMARY, json.dumps(summary, ensure_ascii=False)


def index_of_days(summaries: Sequence[dict[str, Any]], title: str, templates: Templates) -> str:
    """Render the index of all days.

    It borrows the styles and script of the latest, the first of `summaries`.
    """
    days = [summary | {"date": date.fromisoformat(summary["as_of"])} for summary in summaries]
    return templates.render(
        "report/days.html",
        {
            "days": days,
            "title": title,
            "margined": days[0].get("margined", True),
            "folder": f"{days[0]['as_of']}/",
        },
    )


def _style(templates: Templates) -> str:
    return "\n".join(templates.source(f"report/{name}.css") for name in ("report", "custom"))


def _tables(settings: dict[str, Any]) -> Iterator[tuple[str, dict[str, str]]]:
    """Each table of the settings by name, with its values as text."""
    for name, table in settings.items():
        if isinstance(table, list):
            parts = {f"{name} {number}": entry for number, entry in enumerate(table, 1)}
        elif all(isinstance(entry, dict) for entry in table.values()):
            parts = {f"{name}.{key}": entry for key, entry in table.items()}
        else:
            parts = {name: table}
        for heading, values in parts.items():
            yield (
                heading,
                {k: json.dumps(v, ensure_ascii=False) for k, v in values.items() if v not in ([], {})},
            )
