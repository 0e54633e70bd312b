"""Roll models through the eight reference series, and count the days whose status is not `ok`.

python -m benchmarks.accuracy.statuses [MODEL ...] [--days EVERY] [--against-arch EVERY]

With no model, every registered one but the copulas. `--against-arch` also fits every so many of
the GARCH family's windows with arch, and counts those on which it finds a higher likelihood.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.refits import FAMILY, WINDOW, arch_fit, height_of
from benchmarks.series.eight_series import EIGHT, driven
from riskjobs.models.forecasting.rolling import roll
from riskjobs.models.registry import COPULA_MODELS, MODEL_NAMES
from riskjobs.models.request import Request
from riskjobs.models.series import ReturnSeries


def arch_leads(
    name: str, series: ReturnSeries, origins: np.ndarray, heights: np.ndarray
) -> list[tuple[float, bool]]:
    """How far arch's likelihood lies above ours on some windows, and whether its filter is stable."""
    leads = []
    for origin, height in zip(origins, heights, strict=True):
        window = series.returns[origin + 1 - WINDOW : origin + 1]
        result = arch_fit(name, "constant", window)
        growth = result.params["beta[1]"] - result.params["alpha[1]"] / np.sqrt(2 * np.pi)
        stable = growth <= 1 or not name.startswith("egarch")
        leads.append((height_of(name, "constant", window, result) - height, stable))
    return leads


def model_row(name: str, everything: dict[str, ReturnSeries], step: int, every: int) -> dict[str, Any]:
    row: dict[str, Any] = {"model": name}
    statuses, leads = [], []
    for key, series in everything.items():
        origins = np.arange(WINDOW - 1, len(series) - 1, step)
        rolled = roll(name, series, origins, Request(window=WINDOW))
        statuses.append(rolled.forecasts.status)
        row[key] = f"{(statuses[-1] != 'ok').mean():.1%}"
        if every and name in FAMILY:
            leads += arch_leads(name, series, origins[::every], rolled.fits.loglik.to_numpy()[::every])
    status = pd.concat(statuses)
    row |= {"days": len(status), "boundary": f"{(status == 'boundary').mean():.1%}"}
    row |= {word: int((status == word).sum()) for word in ("fallback", "failed")}
    if leads:
        higher = [f"{lead:.1g}{'' if stable else ' (unstable)'}" for lead, stable in leads if lead > 1e-4]
        row["arch higher"] = f"{len(higher)} of {len(leads)} {higher}"
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*")
    parser.add_argument("--days", type=int, default=1, metavar="EVERY")
    parser.add_argument("--against-arch", type=int, default=0, metavar="EVERY")
    arguments = parser.parse_args()
    everything: dict[str, ReturnSeries] = {key: driven(key) for key in EIGHT}
    for name in arguments.models or [n for n in MODEL_NAMES if n not in COPULA_MODELS]:
        row = model_row(name, everything, arguments.days, arguments.against_arch)
        print("  ".join(f"{key} {value}" for key, value in row.items()), flush=True)


if __name__ == "__main__":
    main()
