"""The two papers on the margin of gold-coin futures, which set one figure for both sides.

Margin-GARCH: Fallahshams, Naserpour, Saghafi and Taghavifard. Margin-EVT: Fallahshams, Saghafi and Naserpour.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from riskjobs.backtest.papers import study
from riskjobs.backtest.papers.study import Study
from riskjobs.models.options import ModelOptions
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

LEVELS = (0.95, 0.99, 0.999)
GARCH_MODELS = ("garch-n", "garch-t", "egarch-n", "gjr-n")
# Margin-EVT reads 60 of its 1,990 absolute returns off the Hill plot.
TAIL = ModelOptions(tail_share=60 / 1990)

_STAGE_ONE = "As in the paper, a model is rejected if p_cc is below 1 - level, and is then not ranked."


def margin_garch(returns: pd.Series, window: int, days: int) -> Study:
    """Reproduce the tables of the Margin-GARCH paper.

    The models with no dynamics take simple returns, and the GARCH family log returns.
    """
    logs = ReturnSeries.of(study.sample(returns, window, days))
    simple = replace(logs, returns=100 * np.expm1(logs.returns / 100))
    models = dict.fromkeys(("normal", "student", "hs"), simple) | dict.fromkeys(GARCH_MODELS, logs)
    request = Request(("both",), LEVELS, window=window)
    tables = study.described({"simple returns": simple.returns, "log returns": logs.returns})
    tables |= study.fitted_tables(GARCH_MODELS, logs, request)
    return _backtested(str(returns.name), tables, models, days, request, ("blanco_ihle", "lopez"))


def margin_evt(returns: pd.Series, window: int, days: int, tail: ModelOptions = TAIL) -> Study:
    """Reproduce the tables of the Margin-EVT paper.

    `gpd` is the paper's adaptive model. Its formula is used below the threshold too, as the paper does.
    """
    logs = ReturnSeries.of(study.sample(returns, window, days))
    models = dict.fromkeys(("normal", "student", "gpd-expanding", "gpd"), logs)
    request = Request(
        ("both",), LEVELS, window=window, options=tail.model_copy(update={"tail_extrapolate": True})
    )
    tables = study.described({"log returns": logs.returns}) | study.fitted_tables(["gpd"], logs, request)
    scores = ("blanco_ihle", "lopez", "es_mae", "es_rmse")
    return _backtested(str(returns.name), tables, models, days, request, scores)


def _backtested(
    name: str,
    tables: dict[str, pd.DataFrame],
    models: Mapping[str, ReturnSeries],
    days: int,
    request: Request,
    ranked_by: Sequence[str],
) -> Study:
    rolled = study.rolled_through(models, days, request)
    records = [study.records_at(rolled, models, days, request, level) for level in LEVELS]
    notes = (study.span(next(iter(models.values())), days), _STAGE_ONE, *study.troubles(rolled))
    return Study(name, notes, tables | study.backtest_tables(records, ranked_by, at_level=True))
