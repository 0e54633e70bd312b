"""The chart of a comparison of margin policies."""

from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from riskjobs.files import replacing
from riskjobs.margin.evaluation.comparison import PolicyComparison

# Okabe and Ito's colours and a wine, which stay apart for colour-blind readers. The markers do so in print.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#882255")
_MARKERS = "osD^vP*Xh"
_STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}


def draw_policies(comparison: PolicyComparison, target: Path) -> None:
    """Draw each policy's coverage against its average margin, and below that its margin through time."""
    with rc_context(_STYLE):
        figure = Figure(figsize=(10, 7), dpi=110, layout="constrained")
        axes = figure.subplot_mosaic([["coverage", "changes", "jump"], ["history"] * 3], height_ratios=(4, 5))
        _moves(axes["history"], comparison)
        marks = []
        for row, colour, marker in zip(comparison.table.itertuples(), cycle(_COLOURS), cycle(_MARKERS)):
            look: dict[str, Any] = {
                "color": colour,
                "marker": marker,
                "markersize": 8,
                "linestyle": "",
                "alpha": 0.85,
            }
            marks += axes["coverage"].plot(row.mean_rate, 100 * row.coverage, **look)
            axes["changes"].plot(row.mean_rate, row.changes_a_year, **look)
            axes["jump"].plot(row.mean_rate, 100 * row.rise_1, **look)
            for side, sign in zip(comparison.charged[row.policy], (-1, 1), strict=True):
                axes["history"].plot(side.days, sign * side.rate(side.initial), color=colour, linewidth=0.8)
        titles = {
            "coverage": "Losses covered",
            "jump": "Largest rise in one day",
            "changes": "Changes a year",
            "history": "Margin of a short (above) and a long (below), and the worst moves that followed",
        }
        for name, panel in axes.items():
            panel.set_title(titles[name], loc="left")
            panel.yaxis.set_major_formatter("{x:g}" if name == "changes" else PercentFormatter())
            panel.grid(color="#e5e5e5", linewidth=0.6)
            if name != "history":
                panel.set_xlabel("Average margin, percent of the price")
                panel.margins(0.12)
        axes["history"].set_ylabel("Percent of the price")
        figure.suptitle(comparison.sentence, x=0.01, horizontalalignment="left", fontweight="bold")
        figure.legend(marks, list(comparison.charged), loc="outside lower center", ncols=7, frameon=False)
        with replacing(target) as draft:
            figure.savefig(draft, format=target.suffix[1:].lower())


def _moves(panel: Axes, comparison: PolicyComparison) -> None:
    for side, sign in zip(next(iter(comparison.charged.values())), (-1, 1), strict=True):
        losses = np.maximum(side.rate(side.worst), 0)
        panel.vlines(side.days, 0, sign * losses, color="#9a9a9a", linewidth=0.6)
