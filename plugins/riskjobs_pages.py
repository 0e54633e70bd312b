"""The Risk page in Airflow's navigation."""

from base64 import b64encode
from typing import Any

from airflow.plugins_manager import AirflowPlugin

from riskjobs.airflow import site
from riskjobs.airflow.links import address
from riskjobs.resources import resource


class Pages:
    """Every task and DAG parse loads the plugins too, so the web app is built at its first request."""

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from riskjobs.airflow.pages import app

        await app(scope, receive, send)


def _icon(colour: str) -> str:
    drawing = (resource("templates") / "airflow" / "icon.svg").read_text("utf-8")
    return f"data:image/svg+xml;base64,{b64encode(drawing.replace('currentColor', colour).encode()).decode()}"


_APPS = [{"name": "Risk", "app": Pages(), "url_prefix": f"/{site.PAGES}"}]
_VIEWS = [
    {
        "name": "Risk",
        "href": address(f"{site.PAGES}/"),
        "destination": "nav",
        "url_route": site.PAGES,
        "nav_top_level": True,
        "icon": _icon("#1f2937"),
        "icon_dark_mode": _icon("#e5e7eb"),
    }
]


class PagesPlugin(AirflowPlugin):
    name = "riskjobs_pages"
    fastapi_apps = _APPS
    external_views = _VIEWS
