"""What a paper's module provides, as its `PAPER`."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from allokit_lab.report.findings import Findings

T = TypeVar("T")
Row: TypeAlias = dict[str, Any]
Frames: TypeAlias = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Settings:
    full: bool = False
    seeds: int = 5


@dataclass(frozen=True)
class Case:
    """One unit of work, which may run in another process and is kept once finished.

    `measure` is a module-level function, called with `parameters` as keywords. Parameters and
    rows hold only what JSON can. The rows of all cases of one `experiment` make one data frame,
    in which the parameters are columns too.
    """

    experiment: str
    measure: Callable[..., list[Row]]
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Paper:
    """`findings` draws on the frames alone, and never solves."""

    title: str
    citation: str
    summary: str
    cases: Callable[[Settings], list[Case]]
    findings: Callable[[Frames], Findings]


def timed(call: Callable[[], T], *, repeat_within: float = 0.05) -> tuple[T, float]:
    """A call's result and its least time, repeating it while that is cheap.

    The caller compiles the kernels first, with a small instance.
    """
    times: list[float] = []
    while not times or (sum(times) < repeat_within and len(times) < 7):
        started = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - started)
    return result, min(times)
