"""The Risk page itself."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from airflow.api_fastapi.auth.managers.models.base_user import BaseUser
from airflow.api_fastapi.core_api.security import GetUserDep
from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from riskjobs.airflow import site
from riskjobs.airflow.pages import access
from riskjobs.airflow.pages.attention import account_problems, attention_items, current_checks
from riskjobs.airflow.pages.rendering import rendered
from riskjobs.airflow.pages.runs import latest_runs
from riskjobs.errors import RiskjobsError
from riskjobs.jobs.operations.clock import Clock
from riskjobs.jobs.operations.health import health
from riskjobs.jobs.operations.holds import open_holds
from riskjobs.jobs.operations.status import published_copy
from riskjobs.jobs.publishing.mail.alerts import recent_alerts
from riskjobs.margin.accounts.wording import in_currency
from riskjobs.margin.problems import ACTIONS, PRICED
from riskjobs.report.html.folder import ReportFolder
from riskjobs.settings.operations import Operations
from riskjobs.store.calculators import Calculators
from riskjobs.store.database import Store

_SHOWN_REPORTS = 30
_SHOWN_LINES = 8
_SHOWN_FORMS = 20
_SHOWN_CALLS = 50

router = APIRouter()


@router.get("/")
def overview(request: Request, user: GetUserDep) -> HTMLResponse:
    return risk_page(request, user)


def risk_page(
    request: Request, user: BaseUser, status: int = 200, refusal: str = "", typed: Mapping[str, Any] = {}
) -> HTMLResponse:
    """Render the Risk page. With a `refusal`, the form that was `typed` is shown as it was sent."""
    root, now = site.root(), datetime.now(UTC)
    clock, found, desk = _clock(root), health(root, now), _to_decide(root)
    dags = latest_runs(clock)
    return rendered(
        request,
        "risk.html",
        status,
        now=now,
        latest=found.latest,
        attention_items=attention_items(found, dags, clock, now, desk["calls"]),
        account_problems=account_problems(found.latest) if found.latest else {},
        checks=current_checks(found, dags),
        breaks=_records(found.latest.breaks) if found.latest else [],
        break_actions=ACTIONS,
        priced_breaks=PRICED,
        dags=dags,
        night_dag=dags[site.NIGHT_DAG],
        reports=ReportFolder(root / "reports").summaries()[:_SHOWN_REPORTS],
        alerts=recent_alerts(root, _SHOWN_LINES),
        has_scenarios=Calculators(root).folder.is_dir(),
        can_act=access.can_act(request, user),
        has_role=lambda role: access.has_role(user, role),
        form_token=access.form_token(user),
        most_calls=_SHOWN_CALLS,
        most_forms=_SHOWN_FORMS,
        done=request.query_params.get("done"),
        released=request.query_params.get("night"),
        refusal=refusal,
        typed=typed,
        **desk,
    )


def _clock(root: Path) -> Clock | None:
    """Return the schedule's clock, or None if the settings are broken, which the health check reports."""
    with suppress(RiskjobsError, ValueError, OSError):
        return Clock.of(Operations.read(root).timing)
    return None


def _to_decide(root: Path) -> dict[str, list[Any]]:
    """Return what awaits a decision.

    It is empty if the store cannot be read, which the health check reports.
    """
    with suppress(RiskjobsError, OSError), published_copy(Store(root)) as store:
        if store:
            decisions = store.read("operations/recent_decisions", count=_SHOWN_LINES)
            calls = in_currency(store.arrow("accounts/unmet_calls", night=None).to_pandas())
            return {
                "holds": open_holds(store, _SHOWN_FORMS + 1),
                "decisions": _records(decisions),
                "calls": _records(calls),
            }
    return {"holds": [], "decisions": [], "calls": []}


def _records(rows: pd.DataFrame) -> list[Any]:
    return list(rows.astype(object).where(rows.notna(), None).to_dict("records"))
