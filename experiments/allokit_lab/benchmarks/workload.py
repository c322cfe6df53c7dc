"""The base of every solver's benchmarks: one checked call, timed, weighed and counted."""

import gc
import math
import tracemalloc
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np

import allokit


class WrongAnswer(Exception):
    """A benchmark's answer failed its check, so its time means nothing."""


def require(holds: Any, claim: str) -> None:
    if not np.all(holds):
        raise WrongAnswer(f"expected that {claim}")


@contextmanager
def skipping_what_is_absent(entry: str) -> Iterator[None]:
    """Turn a commit's lack of an entry point or a method into asv's sign for a skip."""
    if not hasattr(allokit, entry):
        raise NotImplementedError(f"this commit has no {entry}")
    try:
        yield
    except NotImplementedError as error:  # Numba raises it too, and asv would take it for a skip.
        raise RuntimeError(f"{entry} failed: {error!r}") from error
    except ValueError as error:
        if not str(error).startswith("method must be one of"):
            raise
        raise NotImplementedError(str(error)) from error


class Workload(ABC):
    """A subclass gets `time_solve`, `track_peak_memory` and a `track_…` for each counter.

    Keywords after a subclass's bases are passed to the solver.
    `counters` are keys of the result's `stats`; a counter with an entry a stage is summed.
    Raise `version` when the instance or the settings change: that retires the earlier records.
    """

    entry: ClassVar[str]
    settings: ClassVar[Mapping[str, Any]] = {}
    counters: ClassVar[Sequence[str]] = ()
    version = "1"

    param_names = ("size",)
    params: ClassVar[list[list[int]]]
    # asv's significance test needs 7 samples a side. `setup` has already warmed the kernels.
    rounds, repeat, warmup_time = 2, (7, 40, 0.2), 0

    _size: int | None = None

    @property
    @abstractmethod
    def sizes(self) -> Sequence[int]:
        """In rising order."""

    @abstractmethod
    def instance(self, size: int) -> Any: ...

    @abstractmethod
    def check(self, size: int, instance: Any, result: Any) -> None:
        """Raise `WrongAnswer` unless the result is right."""

    def solve(self, instance: Any) -> Any:
        return instance.solve(**self.settings)

    def __init_subclass__(cls, **settings: Any) -> None:
        cls.settings = {**cls.settings, **settings}
        if isinstance(cls.sizes, Sequence):
            cls.params = [list(cls.sizes)]
            for name in cls.counters:
                setattr(cls, f"track_{name}", _tracker(name))

    def setup(self, size: int) -> None:
        if size == self._size:  # asv calls this again before every sample.
            return
        with skipping_what_is_absent(self.entry):
            self._instance = self.instance(size)
            self._result = self.solve(self._instance)
        self.check(size, self._instance, self._result)
        self._size = size

    def time_solve(self, size: int) -> None:
        self.solve(self._instance)

    def track_peak_memory(self, size: int) -> int:
        """The most that one call holds at once, in Python, NumPy and Numba.

        asv's own `peakmem_` gives the peak of the process, which is mostly the compiler's.
        """
        gc.collect()
        tracemalloc.start()
        try:
            self.solve(self._instance)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    track_peak_memory.unit = "bytes"  # type: ignore[attr-defined]

    def count(self, name: str) -> float:
        """A counter of the call in `setup`; NaN where the commit does not report it."""
        stats = self._result.stats
        return int(np.sum(stats[name])) if name in stats else math.nan


def _tracker(name: str) -> Callable[[Workload, int], float]:
    def track(self: Workload, size: int) -> float:
        return self.count(name)

    track.unit = "count"  # type: ignore[attr-defined]
    return track
