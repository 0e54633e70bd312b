"""The Risk page and the reports, for those whom Airflow lets see the night's DAG."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote, urlencode

from airflow.api_fastapi.core_api.security import requires_access_dag
from airflow.models import DagModel, DagRun
from airflow.utils.session import create_session
from fastapi import Depends, FastAPI, HTTPException, Request
from fastapi.exception_handlers import http_exception_handler
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse, Response
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from sqlalchemy import select

from riskjobs.airflow import site
from riskjobs.jobs.operations.health import health
from riskjobs.jobs.publishing.mail.alerts import recent_alerts
from riskjobs.report.html.folder import INDEX, ReportFolder
from riskjobs.resources import resource

_SHOWN_REPORTS = 30
_SHOWN_ALERTS = 8
_DAGS = {site.PRICES_DAG: "Prices", site.NIGHT_DAG: "Night", site.VALIDATION_DAG: "Validation"}
# A corrected report keeps its address.
_HEADERS = {"Cache-Control": "private, no-cache", "X-Content-Type-Options": "nosniff"}

_templates = Environment(
    loader=FileSystemLoader(resource("templates") / "airflow"), autoescape=True, undefined=StrictUndefined
)

# Airflow guards nothing in a plugin's app, and a mounted StaticFiles would slip past this dependency.
app = FastAPI(
    openapi_url=None, dependencies=[Depends(requires_access_dag("GET", param_dag_id=site.NIGHT_DAG))]
)


@dataclass(frozen=True)
class LatestRun:
    title: str
    state: str
    when: datetime | None
    paused: bool
    upcoming: datetime | None


@app.get("/")
def overview() -> HTMLResponse:
    root, now = site.root(), datetime.now(UTC)
    page = _templates.get_template("risk.html").render(
        now=now,
        health=health(root, now),
        runs=_latest_runs(),
        reports=ReportFolder(root / "reports").summaries()[:_SHOWN_REPORTS],
        alerts=[(alert.raised_at, alert.subject) for alert in recent_alerts(root, _SHOWN_ALERTS)],
    )
    return HTMLResponse(page, headers=_HEADERS)


@app.get("/reports/{name:path}")
def report(name: str) -> FileResponse:
    path = report_file(site.root() / "reports", name)
    if path is None:
        raise HTTPException(404, "There is no such report")
    return FileResponse(path, headers=_HEADERS)


@app.exception_handler(HTTPException)
async def _refusal(request: Request, error: HTTPException) -> Response:
    """Someone who follows the email's link is sent to sign in, and then on to the report."""
    signed_out = error.status_code == 401 or error.detail == "Invalid JWT token"
    if signed_out and "text/html" in request.headers.get("accept", ""):
        home = quote(request.scope["root_path"].removesuffix(f"/{site.PAGES}"))
        return RedirectResponse(f"{home}/api/v2/auth/login?{urlencode({'next': request.url})}")
    return await http_exception_handler(request, error)


def report_file(reports: Path, name: str) -> Path | None:
    """Only a file that really lies in the folder, and no draft."""
    try:
        folder = reports.resolve()
        path = (folder / (name + INDEX if name.endswith("/") or not name else name)).resolve()
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        return path if path.is_file() and not hidden else None
    except (ValueError, OSError, RuntimeError):
        return None


def _latest_runs() -> list[LatestRun]:
    found = []
    with create_session() as session:
        for dag_id, title in _DAGS.items():
            dag = session.get(DagModel, dag_id)
            run = session.scalar(
                select(DagRun).where(DagRun.dag_id == dag_id).order_by(DagRun.id.desc()).limit(1)
            )
            state, when = (run.state, run.end_date or run.start_date) if run else ("not run yet", None)
            if dag is None or dag.is_stale:
                found.append(LatestRun(title, "not loaded", None, False, None))
            else:
                found.append(LatestRun(title, str(state), when, dag.is_paused, dag.next_dagrun_create_after))
    return found
