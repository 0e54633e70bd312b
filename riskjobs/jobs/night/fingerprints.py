"""A hash for each day of everything that its forecasts depend on. A day is redone when its hash changes."""

import json
from dataclasses import fields

import numpy as np
import pandas as pd

from riskjobs.jobs.digests import digest
from riskjobs.jobs.subjects import Subject
from riskjobs.models.registry import RANGE, build
from riskjobs.selection.model_set import DERIVED, lookback, members

# Warm starts reach back to the first day of the month.
_MONTH = 31
# Raise this when the rule of `ensemble` or `auto` changes, so that no record mixes two rules.
_RULE = {"auto_version": 2}


def day_table(subject: Subject) -> pd.DataFrame:
    """For each origin: `as_of`, the first day at risk as `date`, and `input_hash`."""
    series, request = subject.series, subject.request
    at_risk = np.append(series.dates[1:], np.datetime64(subject.calendar.next_day(series.dates[-1].item())))
    own = _hashed(series.dates.view(np.uint64))
    inputs, names = series.inputs(), members(subject.models, request)
    if RANGE in (*names, *(pin.model for pin in subject.pins)):
        inputs = np.hstack([inputs, series.range_inputs()])
    for column in np.ascontiguousarray(inputs.T, float).view(np.uint64):
        own = _hashed(own ^ column)

    # Sums wrap around, so the difference of two running sums is a hash of the days between them.
    running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(own)])
    origins = np.arange(len(series))
    reach = len(series)
    fitted = (build(name, request.options) for name in names)
    if request.window is not None and not any(model.expanding for model in fitted):
        reach = request.window + _MONTH + lookback(subject.models, request)
    ends = np.minimum(origins + 1 + max(request.horizons), len(series))
    hashes = running[ends] - running[np.maximum(origins - reach, 0)]
    hashes = _hashed(_hashed(hashes ^ np.uint64(int(_recipe(subject)[:16], 16))) ^ at_risk.view(np.uint64))
    return pd.DataFrame({"as_of": series.dates, "date": at_risk, "input_hash": hashes.view(np.int64)})


def _hashed(words: np.ndarray) -> np.ndarray:
    return pd.util.hash_array(words, categorize=False)


def _recipe(subject: Subject) -> str:
    """Options left at their defaults are left out, so that a release which adds one redoes nothing."""
    request = {field.name: getattr(subject.request, field.name) for field in fields(subject.request)}
    request["options"] = subject.request.options.model_dump(mode="json", exclude_defaults=True)
    if set(subject.models) & set(DERIVED):
        request |= _RULE
    pins = [pin.model_dump(mode="json") for pin in subject.pins]
    return digest(json.dumps([sorted(subject.models), request, pins], sort_keys=True))
