"""The Risk page in Airflow's navigation."""

from base64 import b64encode
from typing import Any

from airflow.plugins_manager import AirflowPlugin

from riskjobs.airflow import site
from riskjobs.airflow.links import address
from riskjobs.resources import resource


class Pages:
    """The web app of the Risk page.

    Every task and DAG parse loads the plugins too, so the web app is built at its first request.
    """

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from riskjobs.airflow.pages import app

        await app(scope, receive, send)


_ICON = b64encode((resource("templates") / "airflow" / "icon.svg").read_bytes()).decode()
_APPS: list[Any] = [{"name": "Risk", "app": Pages(), "url_prefix": f"/{site.PAGES}"}]
_VIEWS: list[Any] = [
    {
        "name": "Risk",
        "href": address(f"{site.PAGES}/"),
        "destination": "nav",
        "url_route": "riskjobs",
        "nav_top_level": True,
        "icon": f"data:image/svg+xml;base64,{_ICON}",
    }
]


class PagesPlugin(AirflowPlugin):
    name = "riskjobs_pages"
    fastapi_apps = _APPS
    external_views = _VIEWS
