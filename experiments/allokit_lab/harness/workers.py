"""Where cases run: in this process, on local cores, or on a Dask cluster."""

import json
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from allokit_lab.harness.case import Case, Row
from allokit_lab.harness.provenance import code_version, cpu_name
from allokit_lab.report.output import ReportError

CONNECT_SECONDS = 10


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


def _on_local_cores(jobs: int, cases: Sequence[Case]) -> Generator[Finished, None, None]:
    from joblib import Parallel, delayed
    from joblib.externals.loky import BrokenProcessPool

    pool = Parallel(n_jobs=jobs, return_as="generator_unordered", batch_size=1)
    try:
        yield from pool(delayed(run_case)(case, code_version(), True) for case in cases)
    except BrokenProcessPool as error:
        raise ReportError("a worker died, perhaps for lack of memory; try fewer --jobs") from error


def _on_cluster(client: Any, cases: Sequence[Case]) -> Generator[Finished, None, None]:
    """The scheduler gives a dead worker's cases to the others."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker, as_completed

    # Bound into the function, because Dask would take a dataclass argument apart.
    tasks = [partial(run_case, case, code_version(), True) for case in cases]
    futures = [client.submit(task, pure=False) for task in tasks]
    try:
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
    except KilledWorker as error:
        raise ReportError("one case killed several workers, perhaps for lack of memory") from error
    except (CancelledError, OSError) as error:
        raise ReportError(f"lost the scheduler: {error}") from error
    except ImportError as error:
        raise ReportError(f"install allokit on every worker: {error}") from error
    finally:
        for future in futures:
            future.release()


@contextmanager
def open_workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    if scheduler is None:
        yield in_this_process if jobs == 1 else partial(_on_local_cores, jobs)
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ReportError('--scheduler needs Dask: pip install ".[cluster]"') from error
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ReportError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        yield partial(_on_cluster, client)
