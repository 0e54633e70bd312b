"""A close look at the latest window: its diagnostics, each model's parameters, and the check by `arch`."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from riskjobs.backtest.diagnostics.cross_check import (
    GARCH_FAMILY,
    UNCHECKED,
    CrossCheck,
    Estimate,
    cross_check,
)
from riskjobs.backtest.diagnostics.series import diagnose
from riskjobs.backtest.record import Floats
from riskjobs.errors import RiskjobsError
from riskjobs.models.base import BOUNDARY, OK
from riskjobs.models.distributions.base import Side
from riskjobs.models.forecasting.columns import Columns, from_rows
from riskjobs.models.forecasting.prediction import KeptFits, Prediction, predictions, returns_needed
from riskjobs.models.forecasting.rolling import with_rounded
from riskjobs.models.registry import build
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries, batches

log = logging.getLogger(__name__)

RETURNS = "returns"
_FILTERED = ("fhs", "garch-evt")


@dataclass(frozen=True)
class Inspection:
    """The diagnostics of the latest window.

    `latest` holds the fit behind each model's forecast from one origin, as the rolling engine made it.
    """

    returns: Floats
    request: Request
    latest: dict[str, Prediction]

    @classmethod
    def at(
        cls,
        origin: int,
        models: Sequence[str],
        series: ReturnSeries,
        request: Request,
        kept: KeptFits | None = None,
    ) -> Self:
        origins = np.array([origin])
        windows, _ = next(batches(series, origins, request.window, request.shortest, False))
        return cls(windows.returns[0], request, dict(_refitted(models, series, origins, request, kept)))

    @cached_property
    def _usable(self) -> dict[str, Prediction]:
        return {name: day for name, day in self.latest.items() if day.verdict[0][0] in (OK, BOUNDARY)}

    @np.errstate(all="ignore")
    def diagnostics(self) -> Columns:
        """Return the statistical tests of the window.

        `series` is "returns", or the model whose standardised residuals were tested.
        """
        samples = {RETURNS: self.returns}
        for name, day in self._usable.items():
            if (residuals := day.fits.residuals(day.rows)) is not None:
                samples[name] = residuals[0]
        rows = [
            (series, name, result.statistic, result.p_value, result.note)
            for series, sample in samples.items()
            for name, result in diagnose(sample).items()
        ]
        return _table(rows, ["series", "name", "statistic", "p_value", "note"], ["statistic", "p_value"])

    @np.errstate(all="ignore")
    def parameters(self) -> Columns:
        """Estimates and their standard errors, then the persistence where the model has one."""
        rows = [
            (name, parameter, *figures)
            for name, day in self._usable.items()
            for parameter, figures in _parameters(day, self.request.sides).items()
        ]
        return _table(rows, ["model", "parameter", "estimate", "std_error"], ["estimate", "std_error"])

    def cross_checks(self) -> Columns:
        """A row for each model that is, or is filtered by, one of the GARCH family."""
        options = self.request.options
        done: dict[str, CrossCheck] = {}
        rows = []
        for name, day in self.latest.items():
            form = options.filter if name in _FILTERED else name
            if form in GARCH_FAMILY:
                if form not in done:
                    done[form] = _checked(form, options.mean, day)
                rows.append((name, *asdict(done[form]).values()))
        columns = [field.name for field in fields(CrossCheck)]
        return _table(rows, ["model", *columns], columns[2:])


def _refitted(
    models: Sequence[str], series: ReturnSeries, origins: np.ndarray, request: Request, kept: KeptFits | None
) -> Iterator[tuple[str, Prediction]]:
    for name in models:
        model = build(name, request.options)
        if origins[0] + 1 < returns_needed(model, request):
            continue
        try:
            with np.errstate(all="ignore"):
                day = next(predictions(name, model, series, origins, request, kept))
                day.verdict  # noqa: B018 - estimates are lazy, and may break down too
        except (RiskjobsError, MemoryError):
            raise
        except Exception:
            log.exception("%s broke down, so it has no diagnostics", name)  # its forecast says so too
        else:
            yield name, day


def _parameters(day: Prediction, sides: Sequence[Side]) -> dict[str, tuple[float, float | None]]:
    """A parameter that is fitted to each side apart is named for the side, as in xi_long."""
    row, shared = int(day.rows[0]), day.fits.estimates
    found = {}
    for side in sides:
        fits = day.fits.facing(side)
        errors = fits.std_errors(row)
        for name, values in fits.estimates.params.items():
            found[name if name in shared.params else f"{name}_{side}"] = (values[row], errors.get(name))
        if fits is day.fits:
            break
    lasting = {name: values for name, values in shared.state.items() if name.startswith("persistence")}
    return found | {name: (values[row], None) for name, values in lasting.items()}


def _checked(form: str, mean: str, day: Prediction) -> CrossCheck:
    row, found, status = day.rows[0], day.fits.estimates, day.verdict[0][0]
    if status not in (OK, BOUNDARY) or found.loglik is None:
        return CrossCheck(UNCHECKED, f"our fit's status is {status}, so it is not in use", np.nan, np.nan)
    params = {key: float(values[row]) for key, values in found.params.items()}
    ours = Estimate(params, float(found.loglik[row]), float(found.state["volatility"][row]))
    return cross_check(form, mean, day.windows.returns[row], ours)


def _table(rows: list[tuple], columns: list[str], figures: list[str]) -> Columns:
    kinds = {name: float if name in figures else object for name in columns}
    return with_rounded(from_rows(rows, kinds), figures)
