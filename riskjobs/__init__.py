"""Nightly market risk and futures margin. The names in `__all__` are public; the submodules are not."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskjobs.errors import InputError, RiskjobsError

if TYPE_CHECKING:
    from riskjobs.api.figures import fit, forecast
    from riskjobs.api.tables import backtest_forecasts, read
    from riskjobs.api.what_if import what_if
    from riskjobs.api.workspaces import query, run

__version__ = "0.3.0"

__all__ = [
    "InputError",
    "RiskjobsError",
    "backtest_forecasts",
    "fit",
    "forecast",
    "query",
    "read",
    "run",
    "what_if",
]

# Imported on first use, so that the command line and Airflow's DAG parser start quickly.
_HOMES = {
    "read": "tables",
    "backtest_forecasts": "tables",
    "fit": "figures",
    "forecast": "figures",
    "run": "workspaces",
    "query": "workspaces",
    "what_if": "what_if",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'riskjobs' has no attribute {name!r}")
    return getattr(import_module(f"riskjobs.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
