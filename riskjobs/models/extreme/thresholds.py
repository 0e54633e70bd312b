"""Where a tail begins: at a share or a count of the losses, at a value, or where the Hill plot is flat."""

from typing import Any

import numpy as np

from riskjobs.errors import InputError
from riskjobs.models.options import ModelOptions

# Losses that differ by less than this share of the largest are ties: a change of unit must not part them.
_TIE = 1e-9
# The Hill plot is searched from this count up to this share of the sample.
_HILL_FROM, _HILL_TO = 20, 0.15


def thresholds(losses: np.ndarray, options: ModelOptions) -> np.ndarray:
    """One threshold (row, 1) for each row of `losses`, which run from the highest down."""
    rows, n = losses.shape
    if isinstance(options.tail_threshold, float):
        return np.full((rows, 1), options.tail_threshold)
    if options.tail_threshold == "hill":
        counts = _flattest(losses)
    else:
        counts = np.full(rows, options.tail_count or int(options.tail_share * n + 1e-9))
    return np.take_along_axis(losses, np.minimum(counts, n - 1)[:, None], 1)


def excesses(losses: np.ndarray, threshold: np.ndarray) -> np.ndarray:
    """What each row's losses exceed its threshold by, padded with zeros to the longest row."""
    above = losses > threshold + _TIE * np.abs(losses[:, :1])
    width = max(int(above.any(axis=0).sum()), 1)
    return np.where(above[:, :width], losses[:, :width] - threshold, 0.0)


def hill(losses: np.ndarray) -> np.ndarray:
    """Column k - 1 is Hill's estimate of xi from the k highest losses; NaN once they are not positive."""
    logs = np.log(np.where(losses > 0, losses, np.nan))
    return np.cumsum(logs[:, :-1], axis=1) / np.arange(1, losses.shape[1]) - logs[:, 1:]


def _flattest(losses: np.ndarray) -> np.ndarray:
    """The count k around which, from 2k/3 to 4k/3, Hill's estimate varies least."""
    counts = np.arange(_HILL_FROM, max(int(_HILL_TO * losses.shape[1]), _HILL_FROM) + 1)
    low, high = counts - counts // 3 - 1, counts + counts // 3
    estimates = hill(losses[:, : high[-1] + 1])
    sums = (np.pad(np.cumsum(estimates**power, axis=1), ((0, 0), (1, 0))) for power in (1, 2))
    mean, square = ((total[:, high] - total[:, low]) / (high - low) for total in sums)
    return counts[np.nan_to_num(square - mean**2, nan=np.inf).argmin(axis=1)]


def parse_threshold(text: str) -> dict[str, Any]:
    """The options that a rule in words stands for: `10%`, `top-60`, `2.5` or `hill`."""
    rule = text.strip().lower()
    try:
        if rule.endswith("%"):
            options: dict[str, Any] = {"tail_share": float(rule[:-1]) / 100}
        elif rule.startswith("top-"):
            options = {"tail_count": int(rule.removeprefix("top-"))}
        else:
            options = {"tail_threshold": rule if rule == "hill" else float(rule)}
        ModelOptions(**options)
    except ValueError:
        raise InputError(
            f'the threshold is "{text}"; give a share of up to half (10%), a count of at least 10 (top-60), '
            'a loss (2.5) or "hill"'
        ) from None
    return options
