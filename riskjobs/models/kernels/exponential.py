"""An exponential that the compiler can run in SIMD lanes, which it cannot do with the C library's."""

from riskjobs.models.kernels.compiled import part

# Below this the result only has to be negligible, and squaring must not reach subnormal numbers.
_LOWEST = -500.0
NEAR_ZERO = 0.4


@part
def near_zero(x: float) -> float:
    """exp(x) by its series, good to 1e-14 within `NEAR_ZERO`. Its terms are summed side by side."""
    square = x * x
    low = (1.0 + x) + square * (1 / 2 + x / 6)
    middle = (1 / 24 + x / 120) + square * (1 / 720 + x / 5040)
    high = (1 / 40320 + x / 362880) + square * (1 / 3628800 + x / 39916800)
    fourth = square * square
    return (low + fourth * middle) + fourth * fourth * (high + fourth / 479001600)


@part
def exponential(x: float) -> float:
    """exp(x / 256), squared eight times. Good to 1e-12 within 50 of zero."""
    y = near_zero(max(x, _LOWEST) / 256.0)
    for _ in range(8):
        y *= y
    return y
