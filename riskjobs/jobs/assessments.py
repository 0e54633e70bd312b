"""What a night works out for each instrument and portfolio beyond its forecasts."""

from collections.abc import Callable, Iterable

import numpy as np

from riskjobs.backtest import lineup
from riskjobs.jobs.backtesting import backtests, latest_fits
from riskjobs.jobs.portfolios import portfolio_risk
from riskjobs.jobs.tonight import Tonight
from riskjobs.store.rows import Rows


def lead_interval(tonight: Tonight) -> Iterable[Rows]:
    """The bootstrap interval around the figures that are published."""
    subject, replicates = tonight.subject, tonight.settings.risk.replicates
    if replicates:
        origins, rolled = np.array([tonight.origin]), tonight.rolled
        if not (rolled.fits["as_of"] == tonight.as_of).any():
            # An earlier run made the day's forecasts, and the weights and the choice are in their fits.
            given = (subject.models, subject.series, origins, subject.request)
            rolled = lineup.forecast(*given, rolled.forecasts, subject.pins)
        found = lineup.intervals(
            subject.lead, subject.series, origins, subject.request, replicates, rolled, brief=True
        )
        yield tonight.rows("intervals", found, run_kind="night")


ASSESSMENTS: tuple[Callable[[Tonight], Iterable[Rows]], ...] = (
    lead_interval,
    backtests,
    latest_fits,
    portfolio_risk,
)
