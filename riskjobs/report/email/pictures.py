"""The email's charts, as PNG: mail programs run no script, and most show no SVG."""

import math
from collections.abc import Iterable, Mapping
from importlib.metadata import distribution
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from riskjobs.report.data.results import Columns, moves_in
from riskjobs.report.formats import Dates, unit_sign

WIDTH, HEIGHT = 632, 190
"""In the message's pixels. The picture has twice as many, for sharp screens."""

_DAYS = 250
_COLOURS = {"long": "#14508c", "short": "#1d8a8a", "both": "#a9781a"}
_SOFT, _FAINT, _RED = "#566273", "#aeb7c3", "#b0261c"
_INK, _GRID = "#1b2430", "#edf0f3"
_FINE = 4


class _Line(NamedTuple):
    label: str
    colour: str
    values: np.ndarray
    dotted: bool = False


def losses_picture(tracks: Mapping[str, Columns], unit: str | None, dates: Dates) -> bytes:
    """Draw the last year of moves between the VaRs. It holds no user's text: the name is in the message."""
    tracks = {
        side: {name: values[-_DAYS:] for name, values in track.items()} for side, track in tracks.items()
    }
    days, moves = next(iter(tracks.values()))["date"].astype("datetime64[D]"), moves_in(tracks)
    lines = []
    for side, track in tracks.items():
        var = -track["var"] if side == "long" else track["var"]
        lines.append(_Line(f"VaR, {side}", _COLOURS[side], var))
        if side == "both" and len(tracks) > 1:
            lines.append(_Line("", _COLOURS[side], -var))
    breached = np.any([track["loss"] > track["var"] for track in tracks.values()], axis=0)
    return _picture(days, _Line("Move", _FAINT, moves), lines, breached, unit_sign(unit), dates)


def profits_picture(track: Columns, sign: str, dates: Dates) -> bytes:
    """The last year of a portfolio's profits above its VaR, with replayed and published days apart."""
    track = {name: values[-_DAYS:] for name, values in track.items()}
    lines = [
        _Line(f"VaR, {basis}", colour, np.where(track["basis"] == basis, -track["var"], np.nan), dotted)
        for basis, colour, dotted in (
            ("replayed", _COLOURS["both"], False),
            ("published", _COLOURS["long"], True),
        )
        if basis in track["basis"]
    ]
    days, breached = track["date"].astype("datetime64[D]"), track["loss"] > track["var"]
    return _picture(days, _Line("Profit", _FAINT, -track["loss"]), lines, breached, sign, dates)


def _picture(
    days: np.ndarray, bars: _Line, lines: list[_Line], breached: np.ndarray, sign: str, dates: Dates
) -> bytes:
    """Draw the chart directly: a plotting library takes longer to start than a small night takes to run."""
    moves = np.nan_to_num(bars.values, posinf=0, neginf=0)
    low, high, ticks = _scale(np.concatenate([[0], moves, *(line.values for line in lines)]))
    labels = [f"{tick:,.12g}{sign}".replace("-", "−") for tick in ticks]
    pen = _Pen()
    left, right, top, bottom = 10 + max(map(pen.width, labels)), WIDTH - 3, 24, HEIGHT - 24
    x: Any = left + (right - left) * (0.01 + 0.98 * (np.arange(len(days)) + 0.5) / len(days))

    def y(values: Any) -> Any:
        return bottom - (bottom - top) * (values - low) / (high - low)

    for tick, label in zip(ticks, labels, strict=True):
        pen.line([left, right], [y(tick)] * 2, _GRID, 1)
        pen.text(left - 6, y(tick), label, "rm")
    pen.line([left, right], [bottom] * 2, _FAINT, 1)
    for at in np.unique(np.linspace(0, len(days) - 1, 5).round().astype(int)):
        pen.line([x[at]] * 2, [bottom, bottom + 5], _FAINT, 1)
        pen.text(x[at], bottom + 14, dates.short(days[at].item()), "rm" if at == len(days) - 1 else "mm")
    for across, height in zip(x, y(moves), strict=True):
        pen.line([across] * 2, [y(0), height], bars.colour, min(5.5, 460 / len(days)))
    for line in lines:
        known = np.flatnonzero(np.isfinite(line.values))
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            pen.line(x[run], y(line.values[run]), line.colour, 1.5)
            for at in run if line.dotted or len(run) == 1 else ():
                pen.dot(x[at], y(line.values[at]), line.colour)
    for at in np.flatnonzero(breached):
        pen.cross(x[at], y(moves[at]))
    for line in (line for line in (bars, *lines) if line.label):
        pen.line([left + 4, left + 26], [11, 11], line.colour, 2)
        pen.text(left + 33, 11, line.label, "lm", _INK)
        left += 52 + pen.width(line.label)
    pen.cross(left + 15, 11)
    pen.text(left + 27, 11, "Breach", "lm", _INK)
    return pen.png()


def _scale(values: np.ndarray) -> tuple[float, float, list[float]]:
    """The ends of an axis that holds the values, and at most six round numbers along it."""
    known = values[np.isfinite(values)]
    room = 0.05 * (np.ptp(known) or 1)
    low, high = known.min() - room, known.max() + room
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * times for times in (1, 2, 2.5, 5, 10, 20) if 5 * power * times >= high - low)
    return low, high, [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class _Pen:
    """Draws in the message's pixels, on a larger picture that is reduced at the end to smooth its lines."""

    def __init__(self) -> None:
        self._image = Image.new("RGB", (_FINE * WIDTH, _FINE * HEIGHT), "white")
        self._draw = ImageDraw.Draw(self._image)
        # matplotlib's font has every currency's sign, and is found without importing matplotlib.
        font = distribution("matplotlib").locate_file("matplotlib/mpl-data/fonts/ttf/DejaVuSans.ttf")
        self._font = ImageFont.truetype(str(font), _FINE * 11, layout_engine=ImageFont.Layout.BASIC)

    def width(self, text: str) -> float:
        return self._font.getlength(text) / _FINE

    def text(self, x: float, y: float, text: str, anchor: str, colour: str = _SOFT) -> None:
        self._draw.text((_FINE * x, _FINE * y), text, colour, self._font, anchor)

    def line(self, x: Iterable[float], y: Iterable[float], colour: str, width: float) -> None:
        points = [(_FINE * across, _FINE * down) for across, down in zip(x, y, strict=True)]
        if len(points) > 1:
            self._draw.line(points, colour, round(_FINE * width))

    def dot(self, x: float, y: float, colour: str) -> None:
        self._draw.ellipse([_FINE * edge for edge in (x - 2, y - 2, x + 2, y + 2)], colour)

    def cross(self, x: float, y: float) -> None:
        for down in (3, -3):
            self.line([x - 3, x + 3], [y - down, y + down], _RED, 2.2)

    def png(self) -> bytes:
        picture = BytesIO()
        self._image.reduce(_FINE // 2).quantize(64, Image.Quantize.FASTOCTREE).save(picture, "png")
        return picture.getvalue()
