"""Where cases run: in this process, or on local cores."""

import json
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from allokit_lab.harness.case import Case, Row
from allokit_lab.harness.provenance import code_version, cpu_name
from allokit_lab.report.output import ReportError


@dataclass(frozen=True)
class Finished:
    """A case's rows, and the conditions that its times were taken under."""

    key: str
    rows: list[Row]
    seconds: float
    cpu: str
    parallel: bool


# Yields the cases as they finish, in any order.
Workers: TypeAlias = Callable[[Sequence[Case]], Generator[Finished, None, None]]


def as_json(data: Any) -> Any:
    """Data as a later run will read it back, so that fresh and kept rows cannot differ."""
    return json.loads(json.dumps(data, default=_plain))


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"JSON cannot hold {value!r}")


def case_key(case: Case) -> str:
    measure: Any = getattr(case.measure, "func", case.measure)
    parameters = json.dumps(dict(case.parameters), sort_keys=True, default=_plain)
    return f"{case.experiment} {measure.__name__} {parameters}"


def run_case(case: Case, version: str, parallel: bool) -> Finished:
    if version != code_version():
        raise ReportError(
            f"a worker has code version {code_version()}, but this run has {version}; "
            "install the same allokit, numba, numpy and scipy on every worker"
        )
    started = time.perf_counter()
    try:
        rows = as_json(case.measure(**case.parameters))
    except ReportError:
        raise
    except Exception as error:
        raise ReportError(f"case {case_key(case)} failed: {error!r}") from error
    return Finished(case_key(case), rows, time.perf_counter() - started, cpu_name(), parallel)


def in_this_process(cases: Sequence[Case]) -> Generator[Finished, None, None]:
    for case in cases:
        yield run_case(case, code_version(), parallel=False)


def on_local_cores(jobs: int, cases: Sequence[Case]) -> Generator[Finished, None, None]:
    from joblib import Parallel, delayed
    from joblib.externals.loky import BrokenProcessPool

    pool = Parallel(n_jobs=jobs, return_as="generator_unordered", batch_size=1)
    try:
        yield from pool(delayed(run_case)(case, code_version(), True) for case in cases)
    except BrokenProcessPool as error:
        raise ReportError("a worker died, perhaps for lack of memory; try fewer --jobs") from error
