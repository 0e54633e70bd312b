"""Charts as plain data, which templates/report/scripts/charts.js hands to Plotly.

A chart has `x`, a `unit`, the decimal `places` of its values, and `lines`. It is a time series unless it has
an `x_title`. A line has a `name`, a `mark`, a `tone` (a colour of the style sheet) and `y`, for all of `x` or
for the positions `at`. One that is `mirrored` is drawn below zero.

Values are kept to the `places` that are shown, as `steps`: see `_steps`. Days are values too, counted from
1970, unless they are Jalali labels.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from riskjobs.margin.contracts.terms import PERCENT, POINTS
from riskjobs.models.extreme.tail_plots import TailPlots
from riskjobs.report.data.results import Columns, Row, moves_in
from riskjobs.report.formats import Dates, unit_sign

Chart = dict[str, Any]

SIDE_TONES = {"long": "first", "short": "second", "both": "third"}
_SIDE_DASHES = {"short": "3px,2px", "both": "6px,2px"}
_TONES = tuple(SIDE_TONES.values())
_LATER = ("arji", "ewma", "msgarch")
_DASHES = ("solid", "3px,2px", "7px,2px", "1px,2px")
# A browser adds whole numbers exactly up to 2 ** 53.
_LARGEST_UNITS = 2.0**52


def _steps(values: Any, places: int) -> dict[str, Any]:
    """Each value in units of its last decimal place, less the one before it, which makes for a small page.

    A missing value is None, and is passed over.
    """
    with np.errstate(over="ignore"):
        units = np.rint(np.asarray(values, float) * 10.0**places)
    known = np.abs(units) < _LARGEST_UNITS
    whole = units[known].astype(np.int64)
    whole[1:] -= whole[:-1].copy()
    if len(whole) == len(units):
        return {"places": places, "steps": whole.tolist()}
    steps = np.full(len(units), None)
    steps[known] = whole
    return {"places": places, "steps": steps.tolist()}


def _places(values: np.ndarray) -> int:
    sizes = np.abs(values)
    typical = sizes[(sizes > 0) & (sizes < np.inf)]
    return min(max(2 - math.floor(math.log10(typical.sum() / len(typical))), 2), 8) if len(typical) else 2


def _money_places(amounts: np.ndarray) -> int:
    return 0 if (amounts > 1000).any() else _places(amounts)


def _line(name: str, mark: str, tone: str, y: np.ndarray, **more: Any) -> dict[str, Any]:
    return {"name": name, "mark": mark, "tone": tone, "y": y, **more}


def _chart(x: Any, unit: str, places: int, lines: list[Chart], **more: Any) -> Chart:
    lines = [line | {"y": _steps(line["y"], places)} for line in lines]
    return {"x": x, "unit": unit, "places": places, "lines": lines, **more}


def _over_time(
    days: np.ndarray, dates: Dates, unit: str, places: int, lines: list[Chart], **more: Any
) -> Chart:
    days = days.astype("datetime64[D]")
    x = [dates.short(day) for day in days.tolist()] if dates.jalali else _steps(days.astype(int), 0)
    return _chart(x, unit, places, lines, jalali=dates.jalali, **more)


def _spread(days: np.ndarray, value_days: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Place `values`, which are of `value_days`, on the axis of all `days`."""
    spread = np.full(len(days), np.nan)
    spread[np.searchsorted(days, value_days)] = values
    return spread


def losses(tracks: Mapping[str, Columns], unit: str | None, dates: Dates) -> Chart | None:
    """Chart the daily moves between the long side's VaR below and the short side's above."""
    if not tracks:
        return None
    first = next(iter(tracks.values()))
    moves, signed = moves_in(tracks), set(tracks) != {"both"}
    lines = [_line("Move" if signed else "Size of the move", "bars", "faint", moves)]
    breached = np.zeros(len(moves), bool)
    for side, track in tracks.items():
        name, tone = f"VaR, {side}", SIDE_TONES[side]
        lines.append(_line(name, "line", tone, track["var"], mirrored=side == "long"))
        if side == "both" and signed:
            lines.append(_line(name, "line", tone, track["var"], mirrored=True, unlisted=True))
        breached |= track["loss"] > track["var"]
    if breached.any():
        lines.append(_line("Breach", "crosses", "red", moves[breached], at=np.flatnonzero(breached).tolist()))
    return _over_time(first["date"], dates, unit_sign(unit), _places(first["var"]), lines)


def profits(track: Columns | None, sign: str, dates: Dates) -> Chart | None:
    """A portfolio's profits in money above its VaR, whose replayed and published days are kept apart."""
    if track is None:
        return None
    gained, breached = -track["loss"], track["loss"] > track["var"]
    lines = [_line("Profit", "bars", "faint", gained)]
    for basis, tone in (("replayed", "third"), ("published", "first")):
        if (on_basis := track["basis"] == basis).any():
            var = np.where(on_basis, track["var"], np.nan)
            lines.append(
                _line(
                    f"VaR, {basis}",
                    "line" if on_basis[-22:].sum() > 20 or on_basis.sum() > len(on_basis) / 2 else "dots",
                    tone,
                    var,
                    mirrored=True,
                )
            )
    if breached.any():
        lines.append(
            _line("Breach", "crosses", "red", gained[breached], at=np.flatnonzero(breached).tolist())
        )
    return _over_time(track["date"], dates, sign, _money_places(track["var"]), lines)


def margins(history: Mapping[str, Columns], unit: str, dates: Dates) -> Chart | None:
    if not history:
        return None
    days = np.unique(np.concatenate([track["date"] for track in history.values()]))
    charged = {side: _spread(days, track["date"], track["initial"]) for side, track in history.items()}
    if len(charged) == 2 and np.array_equal(charged["long"], charged["short"], equal_nan=True):
        charged = {"long and short": charged["long"]}
    lines = [
        _line(f"Margin, {side}", "step", SIDE_TONES.get(side, "first"), y, dash=_SIDE_DASHES.get(side))
        for side, y in charged.items()
    ]
    side, track = next(iter(history.items()))
    if not (np.abs(track["modelled"] - track["initial"]) <= 0.005 * np.abs(track["initial"])).all():
        modelled = _spread(days, track["date"], track["modelled"])
        lines.insert(0, _line(f"Model’s figure, {side}", "thin", "faint", modelled))
    sign = {PERCENT: "%", POINTS: unit_sign("price")}.get(unit, f"\u00a0{unit}")
    return _over_time(days, dates, sign, _money_places(track["initial"]), lines, from_zero=True)


def volatility(dynamics: Mapping[str, Columns], unit: str | None, dates: Dates) -> Chart | None:
    if not dynamics:
        return None
    days = np.unique(np.concatenate([path["as_of"] for path in dynamics.values()]))
    lines = [
        _line(
            model,
            "line",
            (*_TONES, "soft")[i],
            _spread(days, path["as_of"], path["volatility"]),
            dash=_DASHES[i],
        )
        for i, (model, path) in enumerate(
            sorted(dynamics.items(), key=lambda item: item[0].startswith(_LATER))
        )
    ]
    places = _places(np.concatenate([path["volatility"] for path in dynamics.values()]))
    return _over_time(days, dates, unit_sign(unit), places, lines, from_zero=True)


def regimes(dynamics: Mapping[str, Columns], dates: Dates) -> Chart | None:
    for model, path in dynamics.items():
        if np.isfinite(path["turbulence"]).any():
            lines = [_line(f"Forecast for the next day ({model})", "area", "first", path["turbulence"])]
            return _over_time(path["as_of"], dates, "%", 1, lines, range=[0, 101])
    return None


def jumps(dynamics: Mapping[str, Columns], dates: Dates) -> Chart | None:
    for path in dynamics.values():
        if np.isfinite(path["jump_ahead"]).any():
            lines = [
                _line("Given the day’s move", "bars", "faint", path["jump_seen"]),
                _line("Forecast for the next day", "line", "first", path["jump_ahead"]),
            ]
            return _over_time(path["as_of"], dates, "%", 1, lines, range=[0, 101])
    return None


def smiles(rows: Sequence[Row], dates: Dates) -> dict[str, Chart]:
    """Each instrument's implied volatility by strike, for its four nearest expiries."""
    by_instrument = defaultdict(list)
    for row in rows:
        by_instrument[row.instrument].append(row)
    found = {}
    for name, expiries in by_instrument.items():
        unit, scale = ("%", 100) if expiries[0].model == "black" else ("", 1)
        lines = [
            _line(
                dates.short(row.expiry),
                "line",
                tone,
                scale * np.array(row.volatilities),
                x=row.strikes,
                dash=dash,
            )
            for row, tone, dash in zip(expiries, cycle(_TONES), _DASHES)
        ]
        found[name] = _chart(
            [], unit, _places(lines[0]["y"]), lines, x_title="Strike", marker=expiries[0].future
        )
    return found


def tails(plots: TailPlots, unit: str | None) -> dict[str, Chart]:
    """The Hill, mean-excess and QQ plots."""
    sign, hill, mean, qq = unit_sign(unit), plots.hill, plots.mean_excess, plots.qq
    xi, reach = hill["xi"], 1.96 * hill["std_error"]
    places, cut = _places(mean["mean_excess"]), plots.threshold if math.isfinite(plots.threshold) else None
    estimates = [
        _line("Hill’s estimate", "line", "first", xi),
        _line("95% band", "thin", "faint", xi + reach),
        _line("95% band", "thin", "faint", xi - reach, unlisted=True),
    ]
    excesses = [
        _line("Mean excess", "dots", "first", mean["mean_excess"]),
        _line("GPD", "line", "third", mean["fitted"]),
    ]
    quantiles = [_line("Excess", "dots", "first", qq["excess"]), _line("GPD", "line", "third", qq["fitted"])]
    counts, cuts = _steps(hill["count"], 0), _steps(mean["threshold"], places)
    return {
        "hill": _chart(counts, "", 3, estimates, x_title="Largest losses used, number", marker=plots.count),
        "mean_excess": _chart(cuts, sign, places, excesses, x_title=f"Threshold, {sign.strip()}", marker=cut),
        "qq": _chart(_steps(qq["exponential"], 3), sign, places, quantiles, x_title="Exponential quantile"),
    }
