"""The time and the memory of a call, without compilation."""

import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")

MOST_REPEATS = 200


@contextmanager
def _compilations() -> Iterator[list[Any]]:
    """Filled if Numba compiles a kernel or loads one from its cache, or a module is imported."""
    if "numba" not in sys.modules:  # A peer's process has no need of it.
        yield []
        return
    from numba.core import event

    modules = len(sys.modules)
    with event.install_recorder("numba:compiler_lock") as recorder:
        yield recorder.buffer
    if len(sys.modules) > modules:
        recorder.buffer.append("import")


def warm_time(call: Callable[[], T], within: float = 0.1, at_least: int = 1) -> tuple[T, float]:
    """A call's result and least time, repeated until `within` seconds are spent.

    Which kernels a solve needs depends on the instance, so no warm-up can be sure to reach them
    all. A call that compiled is therefore not counted.
    """
    times: list[float] = []
    while len(times) < at_least or (sum(times) < within and len(times) < MOST_REPEATS):
        with _compilations() as compiled:
            started = time.perf_counter()
            result = call()
            seconds = time.perf_counter() - started
        if not compiled:
            times.append(seconds)
    return result, min(times)


def peak_bytes(call: Callable[[], T]) -> tuple[T, int]:
    """A call's result, and the most that Python, NumPy and Numba held for it at one time."""
    while True:
        with _compilations() as compiled:
            tracemalloc.start()
            try:
                result, peak = call(), tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()
        if not compiled:
            return result, peak
