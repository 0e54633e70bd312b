"""How kernels are compiled, and the signature that the optimiser expects of a likelihood."""

from collections.abc import Callable
from typing import Any

from numba import njit, types

VECTOR = types.float64[::1]
MATRIX = types.float64[:, ::1]
STACK = types.float64[:, :, ::1]
SWITCHES = types.int64[::1]

# likelihood(theta, data, switches, gradient, hessian, work) -> log-likelihood, filling in its derivatives.
LIKELIHOOD = types.float64(VECTOR, MATRIX, SWITCHES, VECTOR, MATRIX, MATRIX)

# Sums may be reordered into SIMD lanes, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def compiled(signature: Any = None) -> Callable[[Callable[..., Any]], Any]:
    """Compile an entry point and cache it: on import if it has a signature, else when first called."""
    return njit(signature, cache=True, fastmath=_FAST_MATH, error_model="numpy", nogil=True)


def part(function: Callable[..., Any]) -> Any:
    """Compile a function that only other kernels call, and which is cached as part of them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(fastmath=_FAST_MATH, error_model="numpy", **options)(function)
