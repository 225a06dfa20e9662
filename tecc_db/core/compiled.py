"""Runs one source either as plain Python or compiled by Numba.

Importing Numba and loading cached kernels takes longer than interpreting a graph of up to
`COMPILE_FROM` links, so such graphs never import it. `TECC_JIT=always` or `never` overrides.

Numba's cache watches only the file that defines a kernel: keep its helpers in that same file.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, Generic, ParamSpec, TypeVar

COMPILE_FROM = 20_000
AHEAD = 64  # how many turns of a loop a prefetch needs

P = ParamSpec("P")
R = TypeVar("R")

_unregistered_helpers: list[Callable[..., Any]] = []
_compiling = threading.Lock()


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Marks a function that kernels call."""
    _unregistered_helpers.append(function)
    return function


def prefetch(array: Any, row: int) -> None:
    """Compiled, starts loading `array[row]` into the cache. Any row is safe, even out of bounds."""


def unchecked(array: Any, width: int) -> Any:
    """A faster view of a contiguous integer array, for `view[row]` or `view[row, column]` only.

    `width` is a constant: the number of columns, or 1. Compiled, the view is a bare pointer, which
    spares every access the test for a negative index; so no index may be negative, and the array
    must outlive the view. Interpreted, it gives plain integers, which are faster than NumPy's.
    """
    return memoryview(array)


class Kernel(Generic[P, R]):
    """A hot loop. Decorate a function, then call `function.for_size(links)(arguments)`."""

    def __init__(self, function: Callable[P, R], allocates: bool = True) -> None:
        self._plain = function
        self._allocates = allocates
        self._compiled: Callable[P, R] | None = None

    def for_size(self, size: int) -> Callable[P, R]:
        choice = os.environ.get("TECC_JIT")
        if choice == "never":
            return self._plain
        with _compiling:
            if self._compiled is None and (size >= COMPILE_FROM or choice == "always"):
                self._compiled = _compile(self._plain, self._allocates)
        return self._compiled or self._plain


def lean_kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """A kernel that makes and returns no array, and so can skip all reference counting.

    Its caller allocates, which also lets NumPy ask for huge pages.
    """
    return Kernel(function, allocates=False)


def _compile(function: Callable[P, R], allocates: bool) -> Callable[P, R]:
    import numba
    from numba.extending import register_jitable

    _teach_intrinsics()
    while _unregistered_helpers:
        register_jitable(forceinline=True)(_unregistered_helpers.pop())
    try:
        return numba.njit(cache=True, nogil=True, _nrt=allocates)(function)
    except RuntimeError:  # neither the install folder nor the home folder can hold a cache
        return numba.njit(nogil=True, _nrt=allocates)(function)


@cache
def _teach_intrinsics() -> None:
    from tecc_db.core.intrinsics import teach_prefetch, teach_unchecked

    teach_prefetch(prefetch)
    teach_unchecked(unchecked)
