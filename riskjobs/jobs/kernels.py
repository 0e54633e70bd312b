"""Compile the models' kernels ahead of their first use: `python -m riskjobs.jobs.kernels`."""

from collections.abc import Callable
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
_MODULES = ("optimiser", "arji", "msgarch", "egarch", "garch_x", "gpd")


def compile_likelihoods(workers: int | None = None) -> None:
    """On all cores, where first use would compile them one after another. Cached ones only load."""
    modules = [partial(_load, module) for module in _MODULES]
    garch = [partial(_garch, terms, student) for terms in (4, 3, 1) for student in (True, False)]
    jobs: list[Callable[[], None]] = [*modules, _garch_paths, *garch]
    list(spread(_do, jobs, workers))


def _do(job: Callable[[], None]) -> None:
    job()


def _load(module: str) -> None:
    import_module(f"{kernels.__name__}.{module}")


def _garch(terms: int, student: bool) -> None:
    """With the default mean, a constant."""
    from riskjobs.models.kernels.garch import likelihood

    likelihood(1, terms, student)


def _garch_paths() -> None:
    from riskjobs.models.kernels.garch_paths import filter_samples, simulate

    filter_samples(np.zeros((0, 7)), np.zeros((1, 1, 1)), False)
    simulate(np.zeros(7), False, 1.0, 1.0, 0.0, np.zeros((1, 1)))


def compile_all() -> None:
    """Also those that compile when first called, by forecasting a made-up series once with each family."""
    compile_likelihoods()
    series = ReturnSeries(np.arange(250).astype("datetime64[D]"), np.random.default_rng(0).normal(size=250))
    forecast = partial(roll, series=series, origins=np.array([249]), request=Request(horizons=(1, 2)))
    list(spread(forecast, [name for name in MODEL_NAMES if name not in COPULA_MODELS + DRIVEN_MODELS], None))


if __name__ == "__main__":
    compile_all()
