"""How kernels are compiled and cached. No other module touches Numba's cache.

A *kernel* is called from Python and cached on disk. It returns numbers only and fills the
caller's arrays in place: Ctrl-C turns a returned tuple holding an array into a SystemError.
A *step* is called from kernels only, and so compiles faster.
The *tight* forms cannot allocate or return arrays; they skip reference counting, which
otherwise dominates loops that pass tuples of arrays around.
"""

import gc
import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Enough to vectorise sums. Full fastmath would assume away our infinite bounds.
REORDER_SUMS = {"reassoc", "nsz"}
COMMON_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _hash_package_source() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


SOURCE_HASH = _hash_package_source()


class _CacheFiles(IndexDataCacheFile):
    def save(self, key: Any, data: Any) -> None:
        # Numba numbers these files, so two processes compiling at once can swap signatures.
        name = self._data_name_pattern.replace("{number:d}", _short_hash(repr(key)))
        self._save_data(name, data)
        self._save_index({**self._load_index(), key: name})


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class _PackageCache(FunctionCache):
    """Stale after any edit to the package; Numba's own misses a callee in another file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CacheFiles(self._cache_path, self._impl.filename_base, SOURCE_HASH)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, and SciPy: a third of a warm start.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk must not fail a solve.
            super().save_overload(signature, data)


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


def _compile(function: F, **options: Any) -> F:
    dispatcher = numba.njit(nogil=True, **COMMON_OPTIONS, **options)(function)
    dispatcher.compile = _collector_paused()(dispatcher.compile)
    with suppress(RuntimeError):  # No writable cache folder: compile in every process.
        dispatcher._cache = _PackageCache(function)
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
    """A tight step whose sums may be reordered."""
    return cast(F, register_jitable(fastmath=REORDER_SUMS, _nrt=False, **COMMON_OPTIONS)(function))
