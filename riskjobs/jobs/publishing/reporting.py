"""The night's last stage: its report, and its messages in the outbox."""

import logging
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from riskjobs.errors import TransientError
from riskjobs.jobs.pool import in_chunks, spread
from riskjobs.jobs.publishing.approval import is_withheld
from riskjobs.jobs.publishing.published_files import record_variation
from riskjobs.jobs.publishing.report_inputs import has_pages, read_results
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
from riskjobs.report.html.packing import days_to_pack, pack
from riskjobs.report.html.pages import day_files, index_of_days, subject_pages
from riskjobs.settings.email import parse_address

log = logging.getLogger(__name__)

_PATIENCE = 600


@dataclass(frozen=True)
class Publication:
    """What was published for a night.

    `messages` are those that now stand for the night, whether this call wrote them or an earlier one. A night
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
    with one_writer(workspace):
        report = _report(workspace, night)
        templates = Templates(workspace.root / "templates", report.dates)
        index = _render(workspace, report, templates, workspace.reports, workers, pages)
        _pack_old_days(workspace, workers)
        if report.withheld:
            return Publication(index, (), report.verdict.headline)
        with workspace.store.reading() as store:
            record_variation(workspace.root, store, night, report.results.run.run)
        email, link = workspace.settings.email, report_link(workspace, night)
        messages, revisions = [], Revisions(workspace.store, report)
        for name, group in email.audiences.items():
            nightly = NightlyEmail(report, group.sections, templates, parse_address(email.sender), link)
            to = [parse_address(text) for text in group.to]
            messages += Thread(workspace.outbox, night, name).bring_up_to_date(
                to, nightly.contents, nightly.compose, partial(revisions.corrected, group.sections)
            )
    return Publication(index, tuple(messages), report.verdict.headline)


def report_link(workspace: Workspace, night: date) -> str:
    if url := workspace.settings.report.url:
        return f"{url.rstrip('/')}/{night}/{INDEX}"
    return (workspace.reports / str(night) / INDEX).resolve().as_uri()


def render_again(workspace: Workspace, night: date | None, run: int | None, output: Path | None) -> Path:
    """Render a stored night's report again, in the workspace's reports or in `output`. No email is made."""
    with one_writer(workspace):
        report = _report(workspace, night, run)
        templates = Templates(workspace.root / "templates", report.dates)
        if output is not None:
            ReportFolder(output).check_unused(report.results.night)
        return _render(workspace, report, templates, output or workspace.reports, workers=None)


def _report(workspace: Workspace, night: date | None, run: int | None = None) -> NightReport:
    results = read_results(workspace.store, night, run)
    return NightReport(results, workspace.root, is_withheld(workspace, results.night, results.run.run))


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
    files = day_files(report, templates)
    if has_pages(report.results):
        index = folder.put_day(night, chain(files, subject_pages(report, templates)))
    else:
        workspace.scratch.mkdir(exist_ok=True)
        with TemporaryDirectory(prefix="pages-", dir=workspace.scratch) as temporary:
            pages = PageShards(workspace.root, night, ahead or Path(temporary)).completed(
                report.results, workers
            )
            index = folder.put_day(night, chain(files, pages))
    write_index(workspace, root)
    return index


def _pack_old_days(workspace: Workspace, workers: int | None) -> None:
    try:
        for *pages, last in days_to_pack(workspace.reports, workspace.settings.retention.pack_reports_days):
            list(spread(pack, in_chunks(pages, len(pages) + 1, workers, least=20), workers))
            pack([last])
    except (OSError, TransientError) as error:  # tonight's email must not wait for it
        log.warning("an old report could not be compressed: %s", error)


def write_index(workspace: Workspace, root: Path) -> None:
    """Write the list of the days that have a report in `root`."""
    folder, options = ReportFolder(root), workspace.settings.report
    current = Templates(workspace.root / "templates", Dates(options.dates == "jalali"))
    folder.put_index(index_of_days(folder.summaries(), options.title, current))
