"""How hot loops are compiled.

Kernels are serial and release the GIL: numba's own thread pool aborts the process when two threads
enter it, so work is spread over cores by calling kernels from several threads. numba's cache does not
notice a change to a callee in another file, so kernels that call each other share a file.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

# Anything that behaves like the built-in `map`: a method takes one to spread its work without knowing where.
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

# Every fast-math licence except "no NaN" and "no infinity", so that NaN can still mean unknown.
_REORDERING = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: F) -> F:
    """Compile with strict floating point."""
    return _compiled(function, cache=True, nogil=True)


def vector_kernel(function: F) -> F:
    """Compile with freedom to reorder arithmetic, which vector instructions need for sums."""
    return _compiled(function, cache=True, nogil=True, fastmath=_REORDERING)


def inline_kernel(function: F) -> F:
    """A small piece of a kernel, compiled into its callers so that their loops still vectorise."""
    return _compiled(function, inline="always", fastmath=_REORDERING)


def _compiled(function: F, **options: Any) -> F:
    import numba  # late, so that naming `Mapper` costs a reader of results nothing

    return cast(F, numba.njit(error_model="numpy", **options)(function))
