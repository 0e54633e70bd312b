"""Log the details of a copula's forecast, for callers who have no workspace to query."""

import logging

from riskjobs.models.portfolio.breakdown import break_down
from riskjobs.models.portfolio.series import Portfolio
from riskjobs.models.registry import COPULA_MODELS
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

log = logging.getLogger(__name__)

_NAMED_ASSETS = 10


def note_breakdown(model: str, series: ReturnSeries, origin: int, request: Request) -> None:
    """Log one day's dependence, Monte Carlo error and contributions, for a request of a single figure."""
    if model not in COPULA_MODELS or not isinstance(series, Portfolio) or not log.isEnabledFor(logging.INFO):
        return
    found = break_down(model, series, origin, request)
    if found is None:
        return
    params = ", ".join(f"{name} {value:.4g}" for name, value in found.copula.params.items())
    summary, total = found.copula.summary, found.totals.iloc[0]
    largest = found.positions.nlargest(_NAMED_ASSETS, "contribution")
    parts = [f"{row.asset} {row.contribution:.3f}" for row in largest.itertuples()]
    if len(largest) < len(found.positions):
        parts.append(f"others {total['es'] - largest['contribution'].sum():.3f}")
    lines = [
        f"{model} over {request.options.marginal} as of {series.dates[origin]}: {params}.",
        "Kendall's tau {tau:.3f}; tail dependence {lower_tail:.3f} lower, {upper_tail:.3f} upper, "
        "{opposite_tail:.3f} opposite; AIC {aic:.1f}.".format_map(summary).replace("AIC nan", "no AIC"),
        f"Monte Carlo standard error of {request.options.draws:,} draws: "
        f"VaR {total['var_error']:.2g}, ES {total['es_error']:.2g}.",
        f"Contributions to the ES of {total['es']:.3f}: {', '.join(parts)}.",
        f"Held apart, the positions' ES is {total['standalone_es']:.3f}: "
        f"diversification gains {total['gain']:.3f}.",
    ]
    log.info("%s", "\n  ".join(lines))
