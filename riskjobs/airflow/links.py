"""Addresses in Airflow's web interface."""

from typing import Any

from airflow.sdk import BaseOperator, BaseOperatorLink, conf
from airflow.sdk.execution_time.xcom import XCom

from riskjobs.airflow import site


def address(path: str) -> str:
    return f"{(conf.get('api', 'base_url', fallback='') or '').rstrip('/')}/{path}"


class ReportLink(BaseOperatorLink):
    """A link to the night's report, for a task whose result names its `night`."""

    name = "Risk report"

    def get_link(self, operator: BaseOperator, *, ti_key: Any) -> str:
        result = XCom.get_value(ti_key=ti_key, key="return_value")
        return address(f"{site.PAGES}/reports/{result['night']}/index.html" if result else f"{site.PAGES}/")
