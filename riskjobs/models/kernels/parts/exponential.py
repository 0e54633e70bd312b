"""An exponential of lanes, or of floats in a loop that the compiler can then vectorise."""

import math

from riskjobs.models.kernels.compiled import inlined
from riskjobs.models.kernels.parts.lanes import Lanes, at_least, nearest_whole, power_of_two

# Below this the result only has to be negligible, and its products must not reach subnormal numbers.
_LOWEST = -500.0
_LN_2 = math.log(2)
NEAR_ZERO = 0.4


@inlined
def near_zero(x: Lanes) -> Lanes:
    """exp(x) by its series, good to 1e-14 within `NEAR_ZERO`. Its terms are summed side by side."""
    square = x * x
    low = (1.0 + x) + square * (1 / 2 + x / 6.0)
    middle = (1 / 24 + x / 120.0) + square * (1 / 720 + x / 5040.0)
    high = (1 / 40320 + x / 362880.0) + square * (1 / 3628800 + x / 39916800.0)
    fourth = square * square
    return (low + fourth * middle) + fourth * fourth * (high + fourth / 479001600.0)


@inlined
def exponential(x: Lanes) -> Lanes:
    """2^k exp(x - k ln 2), for x up to 700. Good to 1e-13 within 50 of zero."""
    x = at_least(x, _LOWEST)
    k = nearest_whole(x / _LN_2)
    return power_of_two(k) * near_zero(x - k * _LN_2)
