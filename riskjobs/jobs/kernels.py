"""Compile the models' kernels ahead of their first use: `python -m riskjobs.jobs.kernels`."""

from functools import partial
from importlib import import_module

import numpy as np

from riskjobs.jobs.pool import spread
from riskjobs.models import kernels
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.registry import COPULA_MODELS, DRIVEN_MODELS, MODEL_NAMES
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries

# The slowest to compile come first, so that no core is left idle at the end.
_MODULES = ("optimiser", "arji", "msgarch", "egarch", "range_scales", "garch_x", "gpd", "garch_paths")


def compile_all() -> None:
    """Compile on all cores: first what an import compiles, then what a forecast with each model does."""
    list(spread(_load, _MODULES, None))
    series = ReturnSeries(np.arange(250).astype("datetime64[D]"), np.random.default_rng(0).normal(size=250))
    forecast = partial(roll, series=series, origins=np.array([249]), request=Request(horizons=(1, 2)))
    list(spread(forecast, [name for name in MODEL_NAMES if name not in COPULA_MODELS + DRIVEN_MODELS], None))


def _load(module: str) -> None:
    import_module(f"{kernels.__name__}.{module}")


if __name__ == "__main__":
    compile_all()
