"""The pages' templates, and the headers that they are served with."""

import re
from typing import Any
from urllib.parse import quote

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from riskjobs.airflow import site
from riskjobs.airflow.pages.chart import hold_chart
from riskjobs.market.quality.decisions import figure
from riskjobs.report.names import account_page
from riskjobs.report.prose import without_commands
from riskjobs.resources import resource

HEADERS = {
    # A corrected report keeps its address.
    "Cache-Control": "private, no-cache",
    "X-Content-Type-Options": "nosniff",
    # Another site could otherwise frame the page, and lay its own words over the buttons.
    "Content-Security-Policy": "frame-ancestors 'self'",
}

_templates = Environment(
    loader=FileSystemLoader(resource("templates") / "airflow"), autoescape=True, undefined=StrictUndefined
)
_templates.filters |= {
    "figure": figure,
    "chart": hold_chart,
    "evidence": without_commands,
    "account_page": account_page,
}


def airflow_home(request: Request) -> str:
    return quote(request.scope["root_path"].removesuffix(f"/{site.PAGES}"))


def risk_home(request: Request) -> str:
    return f"{airflow_home(request)}/{site.PAGES}/"


def wants_a_page(request: Request) -> bool:
    return "text/html" in request.headers.get("accept", "")


def for_a_form(error: Exception) -> str:
    """Reword a refusal so that its advice names the form's box instead of the command's option."""
    text = re.sub(r"Say which column it is: .*", "Fix that line, or put the headings above it", str(error))
    return re.sub(r"(say so with|add) --force( \(force=True in Python\))?", "tick Force", text)


def rendered(request: Request, template: str, status: int = 200, **context: Any) -> HTMLResponse:
    page = _templates.get_template(template).render(
        context, airflow=airflow_home(request), home=risk_home(request)
    )
    return HTMLResponse(page, status, HEADERS)
