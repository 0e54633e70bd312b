"""Compile the models' kernels ahead of their first use: `python -m riskjobs.jobs.kernels`."""

from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from riskjobs.jobs.pool import spread
from riskjobs.models import kernels
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.registry import COPULA_MODELS, DRIVEN_MODELS, MODEL_NAMES
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries


def compile_likelihoods(workers: int | None = None) -> None:
    """On all cores, where first use would compile them one after another. Cached ones only load."""
    longest_first = sorted(Path(kernels.__file__).parent.glob("[a-z]*.py"), key=lambda f: -f.stat().st_size)
    # A module that imports another's kernel goes last, so that it finds that one compiled.
    names = [file.stem for file in sorted(longest_first, key=_builds_on_a_likelihood)]
    list(spread(_load, names, workers))


def _builds_on_a_likelihood(file: Path) -> bool:
    return file.stem.endswith(("_paths", "_x"))


def _load(module: str) -> None:
    import_module(f"{kernels.__name__}.{module}")


def compile_all() -> None:
    """Also those that compile when first called, by forecasting a made-up series once with each family."""
    compile_likelihoods()
    series = ReturnSeries(np.arange(250).astype("datetime64[D]"), np.random.default_rng(0).normal(size=250))
    forecast = partial(roll, series=series, origins=np.array([249]), request=Request(horizons=(1, 2)))
    list(spread(forecast, [name for name in MODEL_NAMES if name not in COPULA_MODELS + DRIVEN_MODELS], None))


if __name__ == "__main__":
    compile_all()
