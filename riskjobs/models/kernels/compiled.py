"""How kernels are compiled, and the signature that the optimiser expects of a likelihood."""

from collections.abc import Callable
from typing import Any

from numba import config, njit, types

from riskjobs.models.kernels.cache import cache_folder

VECTOR = types.float64[::1]
MATRIX = types.float64[:, ::1]
STACK = types.float64[:, :, ::1]
SWITCHES = types.int64[::1]
# These take an array of any layout that the kernel only reads.
ANY_VECTOR, ANY_MATRIX = (types.Array(types.float64, n, "A", readonly=True) for n in (1, 2))

# likelihood(theta, data, switches, gradient, hessian, work) -> log-likelihood, filling in its derivatives.
LIKELIHOOD = types.float64(VECTOR, MATRIX, SWITCHES, VECTOR, MATRIX, MATRIX)

# Sums may be reordered into SIMD lanes, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
# These options are undocumented, and only save time.
_PART: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def compiled(signature: Any, allocates: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Compile an entry point now, or load it from the cache.

    Each has one signature and a name to itself. Numba numbers the files of a name without a lock, so two
    workers that saved different kernels under it could each be served the other's.
    """
    options: dict[str, Any] = {"_nrt": allocates, "no_cfunc_wrapper": signature is not LIKELIHOOD}
    options |= {"fastmath": _FAST_MATH, "error_model": "numpy", "nogil": True}

    def decorate(function: Callable[..., Any]) -> Any:
        # The setting is the whole process's, so a user's own kernels get theirs back.
        folder, usual = cache_folder(), config.CACHE_DIR  # type: ignore[attr-defined]
        config.CACHE_DIR = str(folder or "")  # type: ignore[attr-defined]
        try:
            return njit(signature, cache=folder is not None, **options)(function)
        finally:
            config.CACHE_DIR = usual  # type: ignore[attr-defined]

    return decorate


def part(function: Callable[..., Any]) -> Any:
    """Compile a function that only other kernels call, and which is cached as part of them.

    It may neither allocate nor return an array: not counting references makes a row of `work` free to take.
    """
    return njit(fastmath=_FAST_MATH, error_model="numpy", **_PART)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A `part` that is always copied into its caller, whose constants then simplify it."""
    return njit(fastmath=_FAST_MATH, error_model="numpy", forceinline=True, **_PART)(function)
