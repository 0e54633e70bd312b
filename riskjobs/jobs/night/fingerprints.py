"""A hash for each day of everything that its forecasts depend on. A day is redone when its hash changes."""

import json
from dataclasses import fields

import numpy as np
import pandas as pd

from riskjobs.jobs.digests import digest
from riskjobs.jobs.subjects import ForecastSubject
from riskjobs.models.forecasting.columns import Columns
from riskjobs.models.portfolio.series import Portfolio
from riskjobs.models.registry import RANGE, build
from riskjobs.selection.model_set import DERIVED, lookback, members

# Warm starts reach back to the first day of the month.
_MONTH = 31
# Raise this when the rule of `ensemble` or `auto` changes, so that no record mixes two rules.
_RULE = {"auto_version": 2}


def day_table(subject: ForecastSubject) -> Columns:
    """Return a table with each origin's `as_of`, its first day at risk as `date`, and its `input_hash`."""
    series, request = subject.series, subject.request
    at_risk = np.append(series.dates[1:], np.datetime64(subject.calendar.next_day(series.dates[-1].item())))
    day_hashes = _hashed(series.dates.view(np.uint64))
    names, origins, reach = members(subject.models, request), np.arange(len(series)), len(series)
    fitted = (build(name, request.options) for name in names)
    if request.window is not None and not any(model.expanding for model in fitted):
        reach = request.window + _MONTH + lookback(subject.models, request)
    days = np.maximum(origins - reach, 0), np.minimum(origins + 1 + max(request.horizons), len(series))
    reads_range = RANGE in (*names, *(pin.model for pin in subject.pins))
    if reads_range and series.holidays is not None:
        for column in series.holidays.T[: max(request.horizons)]:
            day_hashes = _hashed(day_hashes ^ _bits(column))
    if isinstance(series, Portfolio):
        # An asset that is not held on a day adds nothing to that day's hash, since 0 hashes to 0.
        hashes = np.zeros(len(series), np.uint64)
        for changes, spans, amounts in zip(
            series.changes.T, series.asset_spans.T, series.amounts.T, strict=True
        ):
            moves = _hashed(_hashed(day_hashes ^ _bits(changes)) ^ _bits(np.nan_to_num(spans)))
            hashes += _summed(moves, *days) * _hashed(_bits(amounts + 0.0))
    else:
        inputs = series.inputs()
        if reads_range:
            inputs = np.hstack([inputs, series.range_inputs()])
        for column in inputs.T:
            day_hashes = _hashed(day_hashes ^ _bits(column))
        hashes = _summed(day_hashes, *days)
    hashes = _hashed(_hashed(hashes ^ np.uint64(int(_recipe(subject)[:16], 16))) ^ at_risk.view(np.uint64))
    return {"as_of": series.dates, "date": at_risk, "input_hash": hashes.view(np.int64)}


def _summed(hashes: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Hash each run of days.

    Sums wrap around, so the difference of two running sums is a hash of the days between.
    """
    running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(hashes)])
    return running[ends] - running[starts]


def _bits(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, float).view(np.uint64)


def _hashed(words: np.ndarray) -> np.ndarray:
    return pd.util.hash_array(words, categorize=False)


def _recipe(subject: ForecastSubject) -> str:
    """Describe the settings behind a forecast. Defaults are left out, so that a new option redoes nothing."""
    request = {field.name: getattr(subject.request, field.name) for field in fields(subject.request)}
    request["options"] = subject.request.options.model_dump(mode="json", exclude_defaults=True)
    if set(subject.models) & set(DERIVED):
        request |= _RULE
    pins = [pin.model_dump(mode="json") for pin in subject.pins]
    return digest(json.dumps([sorted(subject.models), request, pins], sort_keys=True))
