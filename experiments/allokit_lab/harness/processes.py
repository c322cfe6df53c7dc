"""Named worker processes, each on one thread, which stay warm from one call to the next."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

T = TypeVar("T")

MOST_WORKERS = 7
_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")
_workers: dict[str, "subprocess.Popen[bytes]"] = {}


class WorkerLost(Exception):
    """The worker ended without an answer."""


class WorkerOverran(WorkerLost):
    """The worker was ended because it took too long."""


def in_process(name: str, call: Callable[[], T], patience: float | None = None) -> T:
    """The result of a picklable call in the worker `name`, which has `patience` seconds."""
    if name not in _workers and len(_workers) >= MOST_WORKERS:
        stop_worker(next(iter(_workers)))
    worker = _workers[name] = _workers.pop(name) if name in _workers else _start()
    assert worker.stdin and worker.stdout
    overran = threading.Event()

    def give_up() -> None:
        overran.set()
        worker.kill()

    watch = threading.Timer(patience or threading.TIMEOUT_MAX, give_up)
    watch.start()
    try:
        pickle.dump(call, worker.stdin)
        worker.stdin.flush()
        failure, result = pickle.load(worker.stdout)
    except BaseException as error:
        stop_worker(name)
        if not isinstance(error, EOFError | OSError | pickle.UnpicklingError):
            raise
        lost = WorkerOverran if overran.is_set() else WorkerLost
        raise lost(f"the process of {name} ended with code {worker.returncode}") from None
    finally:
        watch.cancel()
    if failure:
        raise RuntimeError(f"{name}: {failure}")
    return result


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {f"{library}_NUM_THREADS": "1" for library in _THREAD_SETTINGS},
    )


def stop_worker(name: str) -> None:
    with suppress(BrokenPipeError), _workers.pop(name) as worker:
        worker.kill()


def stop_workers() -> None:
    for name in list(_workers):
        stop_worker(name)


def _serve() -> None:
    """Answer calls until the parent closes the pipe."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Solvers print even when told not to.
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        call = pickle.load(sys.stdin.buffer)
        answer: tuple[str | None, Any]
        try:
            answer = None, call()
        except Exception as error:
            answer = repr(error), None
        pickle.dump(answer, answers)
        answers.flush()
        del call, answer


if __name__ == "__main__":
    _serve()
