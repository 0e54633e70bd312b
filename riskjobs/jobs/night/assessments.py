"""The assessments that follow each subject's forecasts. A fault in one must not lose the forecasts."""

import logging
from collections.abc import Callable, Iterable
from typing import NamedTuple

from riskjobs.jobs.night.backtesting import backtests, latest_fits, lead_interval
from riskjobs.jobs.night.context import ForecastContext
from riskjobs.jobs.night.portfolios import PORTFOLIO_TABLES, portfolio_risk
from riskjobs.jobs.night.stages import Output

log = logging.getLogger(__name__)

_SHARED_WITH_VALIDATION = ("intervals", "backtests")


class Assessment(NamedTuple):
    """One piece of work that follows a subject's forecasts, and the `tables` that it fills."""

    name: str
    work: Callable[[ForecastContext], Iterable[Output]]
    tables: tuple[str, ...]


# A policy may charge the upper end of the interval. Nothing else here bears on a margin.
_INTERVAL = Assessment("the interval", lead_interval, ("intervals",))
ASSESSMENTS = (
    _INTERVAL,
    Assessment("the backtests", backtests, ("backtests",)),
    Assessment("the diagnostics", latest_fits, ("cross_checks", "diagnostics", "parameters")),
    Assessment("the portfolio's breakdown", portfolio_risk, PORTFOLIO_TABLES),
)


def assess(context: ForecastContext) -> tuple[list[Output], list[str]]:
    """Run every assessment, and return the rows and a sentence on each fault.

    One that breaks down withdraws its earlier rows of the day.
    """
    results, faults = [], []
    for name, work, tables in (_INTERVAL,) if context.due.plan.margins_only else ASSESSMENTS:
        try:
            results += list(work(context))
        except (OSError, MemoryError):
            raise
        except Exception as error:
            log.exception("%s: %s broke down", context.subject.name, name)
            faults.append(f"{name} broke down: {error!r}")
            for table in tables:
                place = {"run_kind": "night"} if table in _SHARED_WITH_VALIDATION else {}
                results.append(context.rows(table, {}, **place))
    return results, faults
