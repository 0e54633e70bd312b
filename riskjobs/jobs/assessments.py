"""What a night works out for each instrument and portfolio beyond its forecasts."""

from collections.abc import Callable, Iterable

import numpy as np

from riskjobs.backtest import lineup
from riskjobs.jobs.tonight import Tonight
from riskjobs.store.rows import Rows


def lead_interval(tonight: Tonight) -> Iterable[Rows]:
    """The bootstrap interval around the figures that are published."""
    subject, replicates = tonight.subject, tonight.settings.risk.replicates
    if replicates:
        origins = np.array([tonight.origin])
        found = lineup.intervals(
            subject.lead, subject.series, origins, subject.request, replicates, tonight.rolled, brief=True
        )
        yield tonight.rows("intervals", found, run_kind="night")


ASSESSMENTS: tuple[Callable[[Tonight], Iterable[Rows]], ...] = (lead_interval,)
