"""The reports folder and the alerts, served to the browser."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import FileResponse, HTMLResponse

from riskjobs.airflow import site
from riskjobs.airflow.pages.rendering import HEADERS, rendered
from riskjobs.jobs.publishing.mail.alerts import recent_alerts
from riskjobs.report.html.folder import INDEX
from riskjobs.report.html.pages import AWAIT_RELEASE

_SEARCHED_ALERTS = 200

router = APIRouter()


@router.get("/reports/{name:path}")
def report(name: str) -> FileResponse:
    reports = site.root() / "reports"
    if path := report_file(reports, name):
        return FileResponse(path, headers=HEADERS)
    day, _, file = name.rpartition("/")
    if file in AWAIT_RELEASE and report_file(reports, f"{day}/"):
        raise HTTPException(404, f"This night has no {AWAIT_RELEASE[file]} until it is released")
    raise HTTPException(404, "There is no such report")


@router.get("/alerts/{name}")
def alert(request: Request, name: str) -> HTMLResponse:
    for found in recent_alerts(site.root(), _SEARCHED_ALERTS):
        if found.name == name:
            return rendered(request, "alert.html", alert=found)
    raise HTTPException(404, "There is no such alert among the recent ones")


def report_file(reports: Path, name: str) -> Path | None:
    """Return a report's file, or None if it is a draft or lies outside the reports folder."""
    try:
        folder = reports.resolve()
        path = (folder / (name + INDEX if name.endswith("/") or not name else name)).resolve()
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        return path if path.is_file() and not hidden else None
    except (ValueError, OSError, RuntimeError):
        return None
