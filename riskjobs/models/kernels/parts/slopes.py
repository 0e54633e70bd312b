"""Sum a likelihood's derivatives in one sweep, for a model of eight parameters or a few more.

A *slope* is a quantity's derivatives by the first eight parameters, in lanes. Slopes run forwards. Second
derivatives of the state are never formed: the weight that later days put on it runs backwards, and multiplies
the recursion's own second derivatives. `rows` are those of the Hessian, as far as the lanes reach.
"""

from typing import Any

import numpy as np

from riskjobs.models.kernels.compiled import inlined
from riskjobs.models.kernels.parts.lanes import WIDTH, Lanes, lane


@inlined
def add_outer(rows: Any, slope: Lanes, pull: Lanes, first: int, count: int) -> None:
    """Add the outer product of a `slope`, which is zero but in `count` lanes from the `first`, and `pull`."""
    for i in range(first, first + count):
        rows[i] += lane(slope, i) * pull


@inlined
def put_derivatives(score: Lanes, rows: Any, gradient: np.ndarray, hessian: np.ndarray) -> None:
    """Set all the entries that involve one of the first eight parameters."""
    for j in range(WIDTH):
        gradient[j] = lane(score, j)
        for i in range(j, len(gradient)):
            hessian[i, j] = hessian[j, i] = lane(rows[i], j)


@inlined
def add_mixed(slope: Lanes, i: int, hessian: np.ndarray) -> None:
    """Add the terms in which parameter i multiplies a quantity, given the weighted sum of its `slope`."""
    for j in range(WIDTH):
        hessian[i, j] += lane(slope, j)
        hessian[j, i] += lane(slope, j)
