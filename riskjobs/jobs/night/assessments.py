"""What a night works out for each instrument and portfolio beyond its forecasts."""

from collections.abc import Callable, Iterable

from riskjobs.jobs.night.backtesting import backtests, latest_fits, lead_interval
from riskjobs.jobs.night.context import ForecastContext
from riskjobs.jobs.night.portfolios import portfolio_risk
from riskjobs.store.rows import Rows

ASSESSMENTS: tuple[Callable[[ForecastContext], Iterable[Rows]], ...] = (
    lead_interval,
    backtests,
    latest_fits,
    portfolio_risk,
)
