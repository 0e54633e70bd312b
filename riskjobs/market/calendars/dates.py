"""Arrays of days as Python's dates."""

from datetime import date
from functools import lru_cache

import numpy as np

_BLOCK = 4096


def as_dates(moments: np.ndarray) -> list[date]:
    """Convert days to Python's dates. All series share the date objects, which saves most of the memory."""
    days = moments.astype("datetime64[D]").astype(int)
    if not len(days):
        return []
    first, last = (int(day) // _BLOCK * _BLOCK for day in (days.min(), days.max()))
    return _span(first, last + _BLOCK)[days - first].tolist()


@lru_cache(maxsize=16)
def _span(first: int, end: int) -> np.ndarray:
    return np.arange(first, end).astype("datetime64[D]").astype(object)
