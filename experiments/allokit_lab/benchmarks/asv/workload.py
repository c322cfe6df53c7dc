"""A benchmark as asv wants it: one checked call, timed, weighed and counted."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

import allokit
from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.harness.timing import peak_bytes


class WrongAnswer(Exception):
    """A benchmark's answer failed its check, so its time means nothing."""


def skip_without(name: str) -> None:
    """NotImplementedError is asv's sign for a skip."""
    if not hasattr(allokit, name):
        raise NotImplementedError(f"this commit has no {name}")


class Workload(ABC):
    """A subclass gets `time_solve`, `track_peak_memory` and a `track_…` for each counter.

    Keywords after a subclass's bases are passed to the solver, whose name is `entry`.
    `counters` are keys of the result's `stats`; a counter with an entry a stage is summed.
    `optima` holds the optimum by size, where the benchmark does not know it; HiGHS confirms them.
    `shortfall` is the share of the optimum that an approximate method may miss.
    Raise `version` when the instance or the settings change: that retires the earlier records.
    """

    entry: ClassVar[str]
    benchmark: Any  # From a size to a `Benchmark`.
    settings: ClassVar[Mapping[str, Any]] = {}
    counters: Sequence[str] = ()
    optima: ClassVar[Mapping[int, float]] = {}
    shortfall = 0.0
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

    def __init_subclass__(cls, **settings: Any) -> None:
        cls.settings = {**cls.settings, **settings}
        if isinstance(cls.sizes, Sequence):
            cls.params = [list(cls.sizes)]
            for name in cls.counters:
                setattr(cls, f"track_{name}", _tracker(name))

    def setup(self, size: int) -> None:
        if size == self._size:  # asv calls this again before every sample.
            return
        skip_without(self.entry)
        benchmark: Benchmark = self.benchmark(size)
        if self.optima:
            benchmark = benchmark._replace(optimum=self.optima[size])
        self._call = benchmark.problem.call(**self.settings)
        self._result = self._first_result()
        if fault := benchmark.fault(self._result.x, self.shortfall):
            raise WrongAnswer(fault)
        self._size = size

    def _first_result(self) -> Any:
        try:
            return self._call()
        except NotImplementedError as error:  # Numba raises it too, and that is no skip.
            raise RuntimeError(f"{self.entry} failed: {error!r}") from error
        except ValueError as error:
            if str(error).startswith("method must be one of"):
                raise NotImplementedError(str(error)) from error
            raise

    def time_solve(self, size: int) -> None:
        self._call()

    def track_peak_memory(self, size: int) -> int:
        """asv's own `peakmem_` gives the peak of the process, which is mostly the compiler's."""
        return peak_bytes(self._call)[1]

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
