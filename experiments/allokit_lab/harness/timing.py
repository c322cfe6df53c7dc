"""The time and the memory of a call, without compilation."""

import gc
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any, TypeVar

T = TypeVar("T")

# A call that compiles every time has that as part of its cost.
MOST_WARM_UPS = 3


def _warm(measure: Callable[[], T]) -> Iterator[T]:
    """Measurements for ever, less those during which a kernel or a module was compiled or loaded.

    Which kernels a solve needs depends on the instance, so no warm-up is sure to reach them all.
    """
    skipped = 0
    while True:
        modules = len(sys.modules)
        event = sys.modules.get("numba.core.event")  # A peer's process has no need of Numba.
        watch: Any = event.install_recorder("numba:compiler_lock") if event else nullcontext()
        with watch as recorder:
            measurement = measure()
        loaded = len(sys.modules) > modules or (recorder and recorder.buffer)
        if loaded and skipped < MOST_WARM_UPS:
            skipped += 1
        else:
            yield measurement


def timed(
    call: Callable[[], T], within: float = 0.05, at_least: int = 1, at_most: int = 7
) -> tuple[T, float]:
    """A call's result and least time, repeated until `within` seconds are spent."""

    def measure() -> tuple[T, float]:
        started = time.perf_counter()
        return call(), time.perf_counter() - started

    times: list[float] = []
    runs = _warm(measure)
    while len(times) < at_least or (sum(times) < within and len(times) < at_most):
        result, seconds = next(runs)
        times.append(seconds)
    return result, float(f"{min(times):.4g}")  # More digits would only store noise.


def peak_bytes(call: Callable[[], T]) -> tuple[T, int]:
    """A call's result, and the most that Python, NumPy and Numba held for it at one time."""

    def measure() -> tuple[T, int]:
        gc.collect()
        tracemalloc.start()
        try:
            return call(), tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    return next(_warm(measure))
