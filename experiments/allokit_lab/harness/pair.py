"""Two processes that share the work which needs no quiet machine.

First they compile and run the untimed cases. One process owns each study, and runs the first
case of each experiment and method in it, which compiles their kernels; a timed one is only
rehearsed, and its rows are dropped.
Once a study is compiled, either process may take its other untimed cases, and loads the kernels
from disk. Then the timed cases run one at a time in their study's owner, while the other process
is idle. Last, both draw.
"""

import os
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from allokit_lab.harness.case import Case
from allokit_lab.harness.journal import Journal
from allokit_lab.harness.processes import WorkerLost, in_process, stop_worker
from allokit_lab.harness.provenance import code_version
from allokit_lab.harness.study import Study
from allokit_lab.harness.workers import Finished, case_key, run_case
from allokit_lab.report.output import ReportError

T = TypeVar("T")
# What a process is to do, and a tag by which the caller knows it again.
_Task: TypeAlias = tuple[Any, Callable[[], Any]]

PROCESSES = ("first", "second")


def has_two_cores() -> bool:
    affinity = getattr(os, "sched_getaffinity", None)
    return (len(affinity(0)) if affinity else os.cpu_count() or 1) > 1


@dataclass
class _Backlog:
    """A study's cases that wait to be run in company."""

    name: str
    journal: Journal
    compiling: deque[Case]
    rest: deque[Case]
    compiled: bool = False

    @classmethod
    def of(cls, study: Study, journal: Journal) -> "_Backlog":
        waiting = {case_key(case): case for case in study.cases()}
        backlog = cls(study.heading.name, journal, deque(), deque())
        cases = [case for key, case in waiting.items() if key not in journal.finished]
        seen: set[tuple[object, ...]] = set()
        # The untimed ones first: whatever they compile needs no rehearsal.
        for case in sorted(cases, key=lambda case: case.timed):
            if not (traits := _traits(case)) <= seen:
                seen |= traits
                backlog.compiling.append(case)
            elif not case.timed:
                backlog.rest.append(case)
        return backlog


def _traits(case: Case) -> set[tuple[object, ...]]:
    """What may lead a case to kernels of its own: its experiment, and each choice by name."""
    choices = [item for item in case.parameters.items() if isinstance(item[1], str)]
    return {(case.experiment,), *((case.experiment, *choice) for choice in choices)}


class Pair:
    def __init__(self, threads: ThreadPoolExecutor) -> None:
        self._threads = threads
        self._owners: dict[str, str] = {}

    def prepare(
        self,
        studies: Sequence[Study],
        out: Path,
        fresh: bool,
        progress: Callable[[int, int], object],
    ) -> dict[str, int]:
        """Compile, and finish the untimed cases. Returns how many, for each study it could open.

        Whatever fails here is left unfinished, to be tried alone and reported then.
        """
        with ExitStack() as journals:
            backlogs = []
            for study in studies:
                with suppress(ReportError):
                    journal = journals.enter_context(study.open_journal(out, fresh))
                    backlogs.append(_Backlog.of(study, journal))
            solved = Counter({backlog.name: 0 for backlog in backlogs})
            total = sum(len(backlog.compiling) + len(backlog.rest) for backlog in backlogs)
            progress(0, total)
            finishing = self._share(partial(self._next_case, backlogs))
            for done, ((backlog, case), result) in enumerate(finishing, start=1):
                if isinstance(result, Exception):
                    backlog.compiling.clear()
                    backlog.rest.clear()
                elif not case.timed:
                    backlog.journal.keep(result)
                    solved[backlog.name] += 1
                progress(done, total)
        return solved

    def _next_case(self, backlogs: list[_Backlog], process: str) -> _Task | None:
        """Compiling comes first, as only the owner can do it."""
        for backlog in backlogs:
            if self._owners.get(backlog.name) == process and not backlog.compiling:
                backlog.compiled = True
        queues = [
            *((b, b.compiling) for b in backlogs if self._owners.get(b.name, process) == process),
            *((b, b.rest) for b in backlogs if b.compiled),
        ]
        for backlog, queue in queues:
            if queue:
                self._owners.setdefault(backlog.name, process)
                case = queue.popleft()
                return (backlog, case), partial(run_case, case, code_version(), False)
        return None

    def alone(self, name: str, cases: Sequence[Case]) -> Generator[Finished, None, None]:
        """The cases of the study `name`, one at a time."""
        process = self._owners.get(name, PROCESSES[0])
        for case in cases:
            result = _call(process, partial(run_case, case, code_version(), False))
            if isinstance(result, Exception):
                raise result
            yield result

    def run(self, tasks: Iterable[tuple[T, Callable[[], Any]]]) -> Iterator[tuple[T, Any]]:
        """Each task's tag with its result, or with the error to report, as they finish."""
        waiting = iter(tasks)
        return self._share(lambda process: next(waiting, None))

    def _share(self, next_task: Callable[[str], _Task | None]) -> Iterator[tuple[Any, Any]]:
        running: dict[Future[Any], tuple[str, Any]] = {}
        while True:
            busy = {process for process, _ in running.values()}
            # Twice, as what one process is given may free work for the other.
            for process in PROCESSES * 2:
                if process not in busy and (task := next_task(process)):
                    busy.add(process)
                    running[self._threads.submit(_call, process, task[1])] = process, task[0]
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future)[1], future.result()


def _caught(call: Callable[[], T]) -> T | ReportError | OSError:
    """The result, or the error if it is one for the user."""
    try:
        return call()
    except (ReportError, OSError) as error:
        return error


def _call(process: str, call: Callable[[], T]) -> T | ReportError | OSError:
    try:
        return in_process(process, partial(_caught, call))
    except WorkerLost:
        return ReportError("a process died, perhaps for lack of memory; try --jobs 1")


@contextmanager
def open_pair() -> Iterator[Pair]:
    """The processes start when they first get work."""
    with ThreadPoolExecutor(len(PROCESSES)) as threads:
        try:
            yield Pair(threads)
        finally:
            for process in PROCESSES:
                with suppress(KeyError):
                    stop_worker(process)
