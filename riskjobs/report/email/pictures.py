"""The email's charts, as PNG: mail programs run no script, and most show no SVG."""

from collections.abc import Mapping
from io import BytesIO
from typing import NamedTuple

import numpy as np

from riskjobs.report.data.results import Columns, moves_in
from riskjobs.report.formats import Dates, unit_sign

WIDTH, HEIGHT = 632, 190
"""In the message's pixels. The picture has twice as many, for sharp screens."""

_DAYS = 250
_COLOURS = {"long": "#14508c", "short": "#1d8a8a", "both": "#a9781a"}
_SOFT, _FAINT, _RED = "#566273", "#aeb7c3", "#b0261c"


class _Line(NamedTuple):
    label: str
    colour: str
    values: np.ndarray
    marker: str = ""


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
        _Line(f"VaR, {basis}", colour, np.where(track["basis"] == basis, -track["var"], np.nan), marker)
        for basis, colour, marker in (
            ("replayed", _COLOURS["both"], ""),
            ("published", _COLOURS["long"], "."),
        )
        if basis in track["basis"]
    ]
    days, breached = track["date"].astype("datetime64[D]"), track["loss"] > track["var"]
    return _picture(days, _Line("Profit", _FAINT, -track["loss"]), lines, breached, sign, dates)


def _picture(
    days: np.ndarray, bars: _Line, lines: list[_Line], breached: np.ndarray, sign: str, dates: Dates
) -> bytes:
    from matplotlib.figure import Figure  # slow to import

    x, moves = np.arange(len(days)), bars.values
    figure = Figure(figsize=(WIDTH / 100, HEIGHT / 100), dpi=200)
    axes = figure.subplots()
    axes.vlines(
        x, 0, np.nan_to_num(moves), color=bars.colour, linewidth=min(4, 330 / len(x)), label=bars.label
    )
    for line in lines:
        axes.plot(
            x, line.values, color=line.colour, linewidth=1.1, marker=line.marker, ms=4, label=line.label
        )
    axes.plot(x[breached], moves[breached], "X", color=_RED, markersize=5.5, mew=0.3, mec="w", label="Breach")

    ticks = np.unique(np.linspace(0, len(x) - 1, 5).round().astype(int))
    labels = axes.set_xticks(ticks, [dates.short(day) for day in days[ticks].tolist()])
    labels[-1].label1.set_horizontalalignment("right")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.12g}{sign}".replace("-", "−"))
    axes.locator_params(axis="y", nbins=5)
    axes.tick_params(colors=_FAINT, labelcolor=_SOFT, labelsize=8, left=False)
    axes.grid(axis="y", color="#edf0f3")
    axes.set_axisbelow(True)
    axes.margins(x=0.01)
    axes.spines[["top", "left", "right"]].set_visible(False)
    axes.spines["bottom"].set_color(_FAINT)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize=8, borderaxespad=0)
    # A layout engine would draw everything twice to find this margin.
    widest = max(len(label.get_text()) for label in axes.get_yticklabels())
    figure.subplots_adjust(left=(10 + 7.5 * widest) / WIDTH, right=0.995, bottom=0.125, top=0.88)
    picture = BytesIO()
    figure.savefig(picture, format="png", facecolor="white", metadata={"Software": None})
    return picture.getvalue()
