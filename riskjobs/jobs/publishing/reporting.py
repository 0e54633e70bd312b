"""The night's last stage: its report, and its messages in the outbox."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from riskjobs.jobs.publishing.approval import is_withheld
from riskjobs.jobs.publishing.last_publication import LastPublication
from riskjobs.jobs.publishing.published_files import record_variation
from riskjobs.jobs.publishing.report_inputs import (
    has_pages,
    read_overview,
    read_results,
    read_runs,
    read_subjects,
)
from riskjobs.jobs.publishing.revisions import Revisions
from riskjobs.jobs.publishing.subject_pages import PageShards
from riskjobs.jobs.workspace import Workspace
from riskjobs.locks import exclusive
from riskjobs.report.data.night import NightReport
from riskjobs.report.email.message import NightlyEmail
from riskjobs.report.email.outbox import Thread
from riskjobs.report.formats import Dates
from riskjobs.report.html.environment import Templates
from riskjobs.report.html.folder import INDEX, ReportFolder
from riskjobs.report.html.pages import index_of_days, overview_files, subject_pages, table_files
from riskjobs.settings.email import parse_address

_PATIENCE = 600


@dataclass(frozen=True)
class Publication:
    """What was published for a night.

    `messages` are the night's current ones, whether this call wrote them or an earlier one. A night
    that awaits release has none.
    """

    report: Path
    messages: tuple[Path, ...]
    verdict: str


def publish_night(
    workspace: Workspace, night: date, workers: int | None = 1, pages: Path | None = None
) -> Publication:
    """Write the night's report, and put its messages in the outbox.

    Safe to repeat, and to kill. Who is written to follows today's settings, and all else the night's. `pages`
    is the folder of any `PageShards` that have rendered ahead.
    """
    root, store, email = workspace.root, workspace.store, workspace.settings.email
    index, link = workspace.reports / str(night) / INDEX, report_link(workspace, night)
    addressing = f"{email.model_dump_json()} {link}"
    with one_writer(workspace):
        with store.reading() as reader:
            withheld = bool(reader.value("operations/withheld", night=night, run=None))
            runs = read_runs(reader, night, None)
            last = LastPublication.of(root, runs, withheld)
            if (stands := last.report_stands()) and (told := last.told(addressing)):
                write_index(workspace, workspace.reports)
                return Publication(index, *told)
            report = NightReport(read_overview(store, reader, read_subjects(reader, runs)), root, withheld)
        templates = Templates(root / "templates", report.dates)
        if not stands:
            _render(workspace, report, templates, workspace.reports, workers, pages)
        write_index(workspace, workspace.reports)
        messages = () if withheld else _messages(workspace, report, templates, link)
        last.remember(addressing, messages, report.verdict.headline)
    return Publication(index, messages, report.verdict.headline)


def _messages(workspace: Workspace, report: NightReport, templates: Templates, link: str) -> tuple[Path, ...]:
    night, email = report.results.night, workspace.settings.email
    with workspace.store.reading() as store:
        record_variation(workspace.root, store, night, report.results.run.run)
    messages, revisions = [], Revisions(workspace.store, report)
    for name, group in email.audiences.items():
        nightly = NightlyEmail(report, group.sections, templates, parse_address(email.sender), link)
        to = [parse_address(text) for text in group.to]
        messages += Thread(workspace.outbox, night, name).bring_up_to_date(
            to, nightly.contents, nightly.compose, partial(revisions.corrected, group.sections)
        )
    return tuple(messages)


def report_link(workspace: Workspace, night: date) -> str:
    if url := workspace.settings.report.url:
        return f"{url.rstrip('/')}/{night}/{INDEX}"
    return (workspace.reports / str(night) / INDEX).resolve().as_uri()


def render_again(workspace: Workspace, night: date | None, run: int | None, output: Path | None) -> Path:
    """Render a stored night's report again, in the workspace's reports or in `output`. No email is made."""
    with one_writer(workspace):
        results = read_results(workspace.store, night, run)
        report = NightReport(results, workspace.root, is_withheld(workspace, results.night, results.run.run))
        templates, root = Templates(workspace.root / "templates", report.dates), output or workspace.reports
        if output is not None:
            ReportFolder(output).check_unused(results.night)
        index = _render(workspace, report, templates, root, workers=None)
        write_index(workspace, root)
        return index


def one_writer(workspace: Workspace) -> AbstractContextManager[None]:
    return exclusive(workspace.root / "store" / "report.lock", _PATIENCE, "another run is writing a report")


def _render(
    workspace: Workspace,
    report: NightReport,
    templates: Templates,
    root: Path,
    workers: int | None,
    ahead: Path | None = None,
) -> Path:
    night, folder = report.results.night, ReportFolder(root)
    workspace.scratch.mkdir(exist_ok=True)
    with TemporaryDirectory(prefix="pages-", dir=workspace.scratch) as temporary:
        files: Mapping[str, str | bytes | Path]
        if has_pages(report.results):
            files = dict(chain(table_files(report, templates), subject_pages(report, templates)))
        else:
            files = PageShards(workspace.root, night, ahead or Path(temporary)).completed(report, workers)
        return folder.put_day(night, chain(overview_files(report, templates, files), files.items()))


def write_index(workspace: Workspace, root: Path) -> None:
    """Write the list of the days that have a report in `root`."""
    folder, options = ReportFolder(root), workspace.settings.report
    current = Templates(workspace.root / "templates", Dates(options.dates == "jalali"))
    folder.put_index(index_of_days(folder.summaries(), options.title, current))
