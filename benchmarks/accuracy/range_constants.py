"""Fit the constants of `range` to the panel, and write them into the package.

python -m benchmarks.accuracy.range_constants

The weights minimise the mean over series and sides of the log pinball score at 96 and 99%, each series
having its own best quantile, with a slight ridge. Every term is as it was known on the eve of its day.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self
from unittest.mock import patch

import numpy as np
from scipy import optimize, special

from benchmarks.series.panel import WINDOW, Case, panel, with_implied_volatility
from riskjobs.backtest.scores.losses import pinball
from riskjobs.models.options import ModelOptions
from riskjobs.models.ranges import constants
from riskjobs.models.ranges.constants import ADDED, TERMS, Constants
from riskjobs.models.ranges.model import Range
from riskjobs.models.ranges.volatility import AveragedWindows
from riskjobs.models.series import Windows, batches

LEVELS, RIDGE = (0.96, 0.99), 0.002
_SPLIT = len(ADDED)
_START = np.where(np.arange(len(TERMS)) < _SPLIT, 1 / _SPLIT, 0.0)


@dataclass(frozen=True)
class Sample:
    """One series' `terms` (term, day), each window's `unit`, and the `returns` that followed."""

    market: str
    has_bars: bool
    terms: np.ndarray
    unit: np.ndarray
    returns: np.ndarray

    @classmethod
    def of(cls, case: Case, bars: bool) -> Self:
        values, units = [], []
        for windows in _windows(case):
            spans = windows.cut(case.series.spans) if bars and case.series.spans is not None else None
            # A term is the scale, or its logarithm, where no other has any weight.
            probes = np.eye(len(TERMS))
            probes[_SPLIT:, 0] = 1
            for_each = (np.tile(probe, (len(windows), 2, 1)) for probe in probes)
            found = [AveragedWindows.of(windows.returns, spans, weights) for weights in for_each]
            last = np.column_stack([history.scale[:, 0, -1] for history in found])
            values.append(np.hstack([last[:, :_SPLIT], np.log(last[:, _SPLIT:])]))
            units.append(found[0].unit[:, 0])
        days = np.ascontiguousarray(np.vstack(values).T)
        return cls(case.market, bars, days, np.concatenate(units), case.series.returns[WINDOW:])


def scales(weights: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Return the scales (direction, day), from `weights` (direction, term) and `terms` (term, day)."""
    return weights[:, :_SPLIT] @ terms[:_SPLIT] * np.exp(weights[:, _SPLIT:] @ terms[_SPLIT:])


def samples(cases: list[Case]) -> list[Sample]:
    """Every series from its closes alone, and again with its bars if it has them."""
    return [Sample.of(case, bars) for case in cases for bars in {False, case.series.spans is not None}]


def fitted(found: list[Sample]) -> Constants:
    """All but the weight of an implied volatility, which is left at 0."""
    kinds = [[sample for sample in found if sample.has_bars == bars] for bars in (False, True)]
    weights = np.array([[_weights(kind, sign, _START) for sign in (-1, 1)] for kind in kinds])
    ratios: list[list[float]] = [[], []]
    errors = []
    for sample in found:
        pooled = weights[int(sample.has_bars)]
        scale = scales(pooled, sample.terms)
        shocks = sample.returns / sample.unit / np.where(sample.returns < 0, *scale)
        for way, sign in enumerate((-1, 1)):
            ratios[way].append(np.quantile(sign * shocks, 0.99) / np.abs(shocks).mean())
            fitted_scale = scales(_weights([sample], sign, pooled[way])[None], sample.terms)[0]
            errors.append(np.log(fitted_scale / scale[way]).var())
    down, up = (_degrees(float(np.median(side))) for side in ratios)
    return Constants(weights, (down, up), 0.0, float(np.sqrt(np.mean(errors))))


def with_implied_weight(pooled: Constants, cases: list[Case]) -> Constants:
    tried = [replace(pooled, implied=weight) for weight in np.arange(2, 10) / 10]
    return min(tried, key=lambda each: sum(_implied_score(each, case) for case in cases))


@contextmanager
def in_force(pooled: Constants) -> Iterator[None]:
    """Let `range` use these constants in place of those that it ships with."""
    with patch.object(constants, "shipped", return_value=pooled):
        yield


def _windows(case: Case) -> Iterator[Windows]:
    return (windows for windows, _ in batches(case.series, case.origins, WINDOW, WINDOW, False))


def _weights(found: list[Sample], sign: int, start: np.ndarray) -> np.ndarray:
    def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores, slopes = zip(*(_score(weights, sample, sign) for sample in found), strict=True)
        # The scores ignore the overall size of the sum, so it is held near 1.
        excess = weights[:_SPLIT].sum() - 1
        value = np.mean(scores) + RIDGE * weights @ weights + 0.05 * excess**2
        return 100 * value, 100 * (
            np.mean(slopes, axis=0) + 2 * RIDGE * weights + 0.1 * excess * (_START > 0)
        )

    bounds = [(0.01, None), *[(0, None)] * (_SPLIT - 1), *[(None, None)] * (len(TERMS) - _SPLIT)]
    options = {"maxfun": 80, "ftol": 1e-6}
    return optimize.minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x


def _score(weights: np.ndarray, sample: Sample, sign: int) -> tuple[float, np.ndarray]:
    """The log pinball score at the best multiple of the scale, and its gradient in the weights."""
    scale, loss = sample.unit * scales(weights[None], sample.terms)[0], sign * sample.returns
    order = np.argsort(-loss / scale)
    above = np.cumsum(scale[order]) - scale[order]
    total, slope = 0.0, np.zeros(len(loss))
    for level in LEVELS:
        # The best multiple is the quantile of loss / scale in which each day weighs as its scale.
        breached = np.clip(((1 - level) * scale.sum() - above) / scale[order], 0, 1)
        edge = order[np.argmax(breached < 1)]
        var = scale * loss[edge] / scale[edge]
        total += pinball(loss, var, level).sum() / (1 - level)
        slope[order] += var[order] * (1 - breached / (1 - level))
    added, multiplied = sample.terms[:_SPLIT], sample.terms[_SPLIT:]
    return np.log(total), np.append(added @ (slope / (weights[:_SPLIT] @ added)), multiplied @ slope) / total


def _degrees(ratio: float) -> float:
    """Of the Student distribution whose 99% quantile is `ratio` times its mean |z|."""
    nu = np.arange(3, 50, 0.1)
    ratios = special.stdtrit(nu, 0.99) * (nu - 1) * special.beta(nu / 2, 0.5) / (2 * np.sqrt(nu))
    return float(nu[np.abs(ratios - ratio).argmin()])


def _implied_score(pooled: Constants, case: Case) -> float:
    with in_force(pooled):
        model = Range(ModelOptions())
    levels, var = np.array([LEVELS]), []
    for windows in _windows(case):
        returns = model.fit(windows).distribution(1, np.arange(len(windows)))
        var.append([returns.negated().quantile(levels), returns.quantile(levels)])
    losses = np.array([-1, 1])[:, None, None] * case.series.returns[WINDOW:, None]
    return float(np.log(pinball(losses, np.concatenate(var, axis=1), levels).mean(axis=1)).mean())


if __name__ == "__main__":
    text = with_implied_weight(fitted(samples(panel())), with_implied_volatility()).as_json()
    constants.FILE.write_text(text, "utf-8")
    print(text)
