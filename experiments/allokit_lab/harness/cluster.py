"""Cases on an existing Dask cluster, and what to say when it cannot run them."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import Any

from allokit_lab.harness.case import Case
from allokit_lab.harness.provenance import code_version
from allokit_lab.harness.workers import Finished, Workers, run_case
from allokit_lab.report.output import ReportError

CONNECT_SECONDS = 10
WAIT_SECONDS = 30.0
_LOOK_SECONDS = 1.0
_INSTALL = 'install the same allokit there, with pip install ".[cluster]", and start it again'


class ClusterError(Exception):
    """The cluster can run no case at all, so there is no use in trying the next paper."""


@contextmanager
def open_cluster(
    address: str, wait: float | None, tell: Callable[[str], object]
) -> Iterator[Workers]:
    """`wait` is how long the cluster may be without workers, which `tell` announces."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ClusterError('--scheduler needs Dask: pip install ".[cluster]"') from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        _require_allokit(client.run_on_scheduler, f"the scheduler at {address}")
        _require_allokit(client.run, "a worker")
        patience = WAIT_SECONDS if wait is None else wait
        yield partial(_on_cluster, client, partial(_await_workers, client, address, patience, tell))


def _require_allokit(run_there: Callable[..., object], who: str) -> None:
    """The scheduler needs it too, as it unpickles every task. The probe itself needs nothing."""
    try:
        run_there(resolve_name, f"{run_case.__module__}:{run_case.__name__}")
    except (ImportError, AttributeError) as error:
        raise ClusterError(f"{who} cannot import allokit ({error}); {_INSTALL}") from error


def _await_workers(client: Any, address: str, wait: float, tell: Callable[[str], object]) -> None:
    if client.nthreads():
        return
    remedy = f"`dask worker {address} --nthreads 1` starts one"
    tell(f"The scheduler has no workers; waiting up to {wait:g} s. {remedy}.")
    started = time.monotonic()
    while not client.nthreads():
        if (left := started + wait - time.monotonic()) <= 0:
            raise ClusterError(
                f"the scheduler at {address} has had no workers for {wait:g} s. {remedy}; it "
                "needs allokit, or it ends at its first case. --wait SECONDS waits longer"
            )
        time.sleep(min(left, _LOOK_SECONDS))


def _on_cluster(
    client: Any, await_workers: Callable[[], None], cases: Sequence[Case]
) -> Generator[Finished, None, None]:
    """The scheduler gives a dead worker's cases to the others.

    The cases are sent before workers are looked for, as an adaptive cluster starts none till then.
    """
    from distributed import KilledWorker

    # Bound into the function, because Dask would take a dataclass argument apart.
    tasks = [partial(run_case, case, code_version(), True) for case in cases]
    futures = [client.submit(task, pure=False) for task in tasks]
    done: SimpleQueue[Any] = SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)

    def next_done() -> Any:
        while True:
            with suppress(Empty):
                return done.get(timeout=_LOOK_SECONDS)
            await_workers()

    try:
        for _ in futures:
            yield next_done().result()
    except KilledWorker as error:
        raise ReportError("one case killed several workers, perhaps for lack of memory") from error
    except (CancelledError, OSError) as error:
        raise ClusterError(f"lost the scheduler: {error}") from error
    except (ImportError, AttributeError, RuntimeError) as error:
        # A case's own failure is a ReportError, so these come from unpickling it.
        raise ClusterError(
            f"the scheduler or a worker cannot load a case ({error.__cause__ or error}); {_INSTALL}"
        ) from error
    finally:
        for future in futures:
            future.release()
