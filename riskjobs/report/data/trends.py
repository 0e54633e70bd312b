"""The small charts of the first screen: how margin, calls and VaR have moved over the last months."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from riskjobs.report import formats
from riskjobs.report.data.night import NightReport
from riskjobs.report.data.results import Row

_DAYS = 63


class Trend(NamedTuple):
    """One small chart.

    `points` draw the line in a box of 100 by 100. The `latest`, `low` and `high` values are as text.
    """

    name: str
    about: str
    since: date
    points: list[tuple[float, float]]
    latest: str
    low: str
    high: str


def trends(report: NightReport) -> Iterator[Trend]:
    nights = report.results.rows("house_trend")
    if report.house and nights:
        for column, name in (("initial", "Initial margin"), ("call", "Margin calls")):
            values = [getattr(row, column) for row in nights]
            texts = [formats.charge(value, report.house.currency) for value in _marked(values)]
            yield Trend(name, "", nights[0].night, _points(values), *texts)
    written: Callable[[float], str]
    if desk := report.top_desk:
        name, tracks, written = desk.name, {"": desk.track} if desk.track else {}, desk.money
    elif subject := _riskiest(report):
        name = subject.instrument
        tracks = report.results.with_whole_tracks([name]).tracks_of(name)
        written = partial(formats.measured, unit=subject.unit)
    else:
        return
    for side, track in list(tracks.items())[:1]:
        known = np.flatnonzero(np.isfinite(track["var"]))[-_DAYS:]
        if values := track["var"][known].tolist():
            since = track["date"][known[0]].astype("datetime64[D]").item()
            about = f"{name}, {side}" if side else name
            yield Trend("VaR", about, since, _points(values), *map(written, _marked(values)))


def _riskiest(report: NightReport) -> Row | None:
    """The instrument with the highest VaR in percent, or failing that in points."""
    found = [
        ((line.subject.unit != "price", side.forecast.var), line.subject)
        for line in report.lines_of_kind("instrument")
        for side in line.positions[:1]
        if line.margined and side.forecast and side.forecast.var is not None
    ]
    return max(found, key=lambda each: each[0])[1] if found else None


def _marked(values: Sequence[Any]) -> tuple[Any, Any, Any]:
    return values[-1], min(values), max(values)


def _points(values: Sequence[float] | Sequence[Decimal]) -> list[tuple[float, float]]:
    """Scale values to the chart's box. The scale starts at zero, so that a small change looks small."""
    heights = np.array(values, float)
    across = np.linspace(100, 0, len(heights))[::-1]
    down = 100 - 100 * heights / (heights.max() or 1)
    return list(zip(across.round(1).tolist(), down.round(1).tolist(), strict=True))
