"""Charts as plain data, which templates/report/scripts/charts.js hands to Plotly.

A chart has `x`, a `unit`, the decimal `places` of its values, and `lines`. It is a time series unless it has
an `x_title`. A line has a `name`, a `mark`, a `tone` (a colour of the style sheet) and `y`, for all of `x` or
for the positions `at`. One that is `mirrored` is drawn below zero.
"""

import math
from collections.abc import Mapping, Sequence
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


def _values(values: Any) -> list[float | None]:
    """Round values to three more decimals than a chart shows, which keeps the page small."""
    values = np.asarray(values, float)
    return [value if math.isfinite(value) else None for value in values.round(_places(values) + 3).tolist()]


def _places(values: np.ndarray) -> int:
    typical = np.abs(values[np.isfinite(values) & (values != 0)])
    return int(np.clip(2 - np.floor(np.log10(typical.mean())), 2, 8)) if len(typical) else 2


def _line(name: str, mark: str, tone: str, y: Any, **more: Any) -> dict[str, Any]:
    return {"name": name, "mark": mark, "tone": tone, "y": _values(y), **more}


def _over_time(
    days: np.ndarray, dates: Dates, unit: str, places: int, lines: list[Chart], **more: Any
) -> Chart:
    days = days.astype("datetime64[D]")
    labels = [dates.short(day) for day in days.tolist()] if dates.jalali else days.astype(str).tolist()
    return {"x": labels, "jalali": dates.jalali, "unit": unit, "places": places, "lines": lines, **more}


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
    return _over_time(track["date"], dates, sign, 0 if (track["var"] > 1000).any() else 2, lines)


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
    if not np.allclose(track["modelled"], track["initial"], rtol=0.005):
        modelled = _spread(days, track["date"], track["modelled"])
        lines.insert(0, _line(f"Model’s figure, {side}", "thin", "faint", modelled))
    sign = {PERCENT: "%", POINTS: unit_sign("price")}.get(unit, f"\u00a0{unit}")
    return _over_time(days, dates, sign, _places(track["initial"]), lines, from_zero=True)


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
    found: dict[str, Chart] = {}
    for row in rows:
        unit, scale = ("%", 100) if row.model == "black" else ("", 1)
        first = {"x_title": "Strike", "x": [], "unit": unit, "places": 2, "lines": [], "marker": row.future}
        lines = found.setdefault(row.instrument, first)["lines"]
        if (at := len(lines)) < len(_DASHES):
            name, tone = dates.short(row.expiry), _TONES[at % len(_TONES)]
            y = scale * np.array(row.volatilities)
            lines.append(_line(name, "line", tone, y, x=row.strikes, dash=_DASHES[at]))
    return found


def tails(plots: TailPlots, unit: str | None) -> dict[str, Chart]:
    """The Hill, mean-excess and QQ plots."""
    sign, hill, mean, qq = unit_sign(unit), plots.hill, plots.mean_excess, plots.qq
    xi, reach = hill["xi"].to_numpy(), 1.96 * hill["std_error"].to_numpy()
    places = _places(mean["mean_excess"].to_numpy())

    def chart(
        x_title: str, x: Any, sign: str, places: int, lines: list[Chart], marker: float = np.nan
    ) -> Chart:
        mark = _values([marker])[0]
        return {
            "x_title": x_title,
            "x": _values(x),
            "unit": sign,
            "places": places,
            "lines": lines,
            "marker": mark,
        }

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
    return {
        "hill": chart("Largest losses used, number", hill["count"], "", 3, estimates, plots.count),
        "mean_excess": chart(
            f"Threshold, {sign.strip()}", mean["threshold"], sign, places, excesses, plots.threshold
        ),
        "qq": chart("Exponential quantile", qq["exponential"], sign, places, quantiles),
    }
