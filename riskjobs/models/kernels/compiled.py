"""How kernels are compiled, and the signature that the optimiser expects of a likelihood."""

from collections.abc import Callable
from typing import Any

from numba import njit, types

from riskjobs.models.kernels.cache import keep_on_disk, sources_behind

VECTOR = types.float64[::1]
MATRIX = types.float64[:, ::1]
STACK = types.float64[:, :, ::1]
SWITCHES = types.int64[::1]

# likelihood(theta, data, switches, gradient, hessian, work) -> log-likelihood, filling in its derivatives.
LIKELIHOOD = types.float64(VECTOR, MATRIX, SWITCHES, VECTOR, MATRIX, MATRIX)

# Sums may be reordered into SIMD lanes, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_PART = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def _known(options: dict[str, bool]) -> dict[str, Any]:
    """Those of numba's undocumented `options` that it still has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def compiled(signature: Any = None) -> Callable[[Callable[..., Any]], Any]:
    """Compile an entry point and cache it: on import if it has a signature, else when first called.

    One with a signature, like a `part`, may not allocate.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        options = _known({"_nrt": signature is None, "no_cfunc_wrapper": signature is not LIKELIHOOD})
        kernel: Any = njit(fastmath=_FAST_MATH, error_model="numpy", nogil=True, **options)(function)
        keep_on_disk(kernel, function)
        if signature is not None:
            kernel.compile(signature)
            kernel.disable_compile()
        return kernel

    return decorate


def part(function: Callable[..., Any]) -> Any:
    """Compile a function that only other kernels call, and which is cached as part of them.

    It may neither allocate nor return an array: not counting references makes a row of `work` free to take.
    """
    return njit(fastmath=_FAST_MATH, error_model="numpy", **_known(_PART))(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A `part` that is always copied into its caller, whose constants then simplify it."""
    # Its caller may be made long after import, when an upgrade could have replaced the file on disk.
    sources_behind(function)
    return njit(fastmath=_FAST_MATH, error_model="numpy", forceinline=True, **_known(_PART))(function)
