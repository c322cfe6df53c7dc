"""How kernels are compiled.

A *kernel* is called from Python and cached on disk. It returns numbers only and fills the
caller's arrays in place: Ctrl-C turns a returned tuple holding an array into a SystemError.
A *step* is called from kernels only, and so compiles faster.
The *tight* forms cannot allocate or return arrays; they skip reference counting, which
otherwise dominates loops that pass tuples of arrays around.
"""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from allokit._numba.cache import KernelCache
from allokit._numba.pipeline import PIPELINE

F = TypeVar("F", bound=Callable[..., Any])

# Enough to vectorise sums. Full fastmath would assume away our infinite bounds.
REORDER_SUMS = {"reassoc", "nsz"}
COMMON_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": PIPELINE}


class _CompileClock(event.Listener):
    """Seconds spent compiling kernels or loading them, which no time limit counts."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._since = 0.0, 0, 0.0

    def on_start(self, _: Any) -> None:
        if self._depth == 0:
            self._since = time.perf_counter()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._since


COMPILE_CLOCK = _CompileClock()
event.register("numba:compiler_lock", COMPILE_CLOCK)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Numba makes millions of objects while it compiles, and sweeping them is wasted time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def require_jit() -> None:
    if numba.config.DISABLE_JIT:
        raise RuntimeError(
            "NUMBA_DISABLE_JIT is set, and allokit's kernels run only when compiled, because "
            "they use SIMD and call through addresses. Unset it."
        )


def _refusing(function: F) -> F:
    """Fails when called and not when imported, so that whatever needs no kernel still works."""
    return cast(F, wraps(function)(lambda *_, **__: require_jit()))


def _compile(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return _refusing(function)
    dispatcher = numba.njit(nogil=True, **COMMON_OPTIONS, **options)(function)
    dispatcher.compile = _collector_paused()(dispatcher.compile)
    dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    return _compile(function, fastmath=False)


def tight_kernel(function: F) -> F:
    return _compile(function, fastmath=False, _nrt=False)


def vector_kernel(function: F) -> F:
    """A tight kernel whose sums may be reordered. Never put a compensated sum in one."""
    return _compile(function, fastmath=REORDER_SUMS, _nrt=False)


def step(function: F) -> F:
    return cast(F, register_jitable(fastmath=False, _nrt=True, **COMMON_OPTIONS)(function))


def tight_step(function: F) -> F:
    return cast(F, register_jitable(fastmath=False, _nrt=False, **COMMON_OPTIONS)(function))


def vector_step(function: F) -> F:
    """A tight step whose sums may be reordered.

    Never add up differences in one: `total += a - b` may become `(total + a) - b`.
    """
    return cast(F, register_jitable(fastmath=REORDER_SUMS, _nrt=False, **COMMON_OPTIONS)(function))


def inline_step(function: F) -> F:
    """A tight step that is never a call, which would copy every array in its tuples."""
    options = {"fastmath": False, "_nrt": False, "forceinline": True, **COMMON_OPTIONS}
    return cast(F, register_jitable(**options)(function))


def record_type(**fields: type) -> Callable[[], Any]:
    """Makes zeroed records: named numbers that a kernel changes in place, as `state.depth`.

    Python reads them as `state["depth"]`.
    """
    dtype = np.dtype(list(fields.items()), align=True)
    return lambda: np.zeros(1, dtype)[0]
