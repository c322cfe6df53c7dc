"""One run of `allokit solve`: read, solve, write, print and exit."""

import io
import sys
import time
from collections.abc import Callable
from typing import Any, NoReturn

import typer
from numba.core import event

from allokit import InputError, Interrupted, Progress, Result
from allokit_lab.cli.solve_options import Shared
from allokit_lab.files.problem import TableProblem
from allokit_lab.files.source import name_of
from allokit_lab.files.terminal import as_report, printable, show_number
from allokit_lab.files.writers import (
    DELIMITERS,
    TABLE_SUFFIXES,
    as_json,
    check_target,
    write_answer,
    write_limits,
)

NOT_WRITTEN, BAD_INPUT, INTERRUPTED = 1, 2, 130
EXIT_CODES = {
    "optimal": 0,
    "gap_reached": 0,
    "approximate": 0,
    "time_limit": 3,
    "memory_limit": 3,
    "infeasible": 4,
    "unbounded": 5,
    "interrupted": INTERRUPTED,
}
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
SILENT_SECONDS = 1.0
LOG_INTERVAL = 2.0


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


class CompileNotice(event.Listener):
    """Numba raises this event only when it finds nothing in its cache."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            say("Compiling the solver, which takes some seconds. Later runs reuse it.")

    def on_end(self, _: Any) -> None:
        pass


class ProgressLine:
    """One line that a terminal rewrites; elsewhere, a line every few seconds."""

    def __init__(self) -> None:
        self.live = sys.stderr.isatty()
        self.due: float | None = None
        self.width = 0

    def __call__(self, progress: Progress) -> None:
        now = time.monotonic()
        self.due = self.due or now + SILENT_SECONDS
        if now < self.due:
            return
        best, bound = (show_number(n) or "none yet" for n in (progress.objective, progress.bound))
        line = f"best {best}, bound {bound}, {progress.seconds:.1f} s"
        if self.live:
            self._rewrite(line)
        else:
            self.due = now + LOG_INTERVAL
            say(line)

    def _rewrite(self, line: str) -> None:
        print(f"\r{line:<{self.width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self.width = len(line)

    def clear(self) -> None:
        if self.width:
            self._rewrite("")


def run(
    file: str,
    shared: Shared,
    read: Callable[[], TableProblem],
    options: dict[str, Any],
    *,
    searches: bool = False,
    budget_plot: bool = False,
) -> NoReturn:
    """`options` go to the solver, with a progress line if it `searches`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _check_targets(shared, file)
        problem = _read(file, read)
        _check_targets(shared, *problem.other_sources)
        with event.install_listener("numba:compile", CompileNotice()):
            result = _solve(problem, options, searches and not shared.quiet)
            code = _deliver(problem, result, shared, budget_plot, options.get("maximize", False))
    except InputError as error:
        say(f"error: {error}")
        code = BAD_INPUT
    except MemoryError:
        say("error: out of memory")
        code = EXIT_CODES["memory_limit"]
    except KeyboardInterrupt:
        say("Stopped by Ctrl-C.")
        code = INTERRUPTED
    raise typer.Exit(code)


def _check_targets(shared: Shared, *sources: str | None) -> None:
    if shared.out and shared.out_limits and shared.out.resolve() == shared.out_limits.resolve():
        raise InputError("--out and --out-limits name the same file")
    for path, suffixes in (
        (shared.out, TABLE_SUFFIXES),
        (shared.out_limits, DELIMITERS),
        (shared.plot, PLOT_SUFFIXES),
    ):
        if path is not None:
            check_target(path, suffixes, *sources)


def _read(file: str, read: Callable[[], TableProblem]) -> TableProblem:
    try:
        problem = read()
    except InputError as error:
        raise InputError(f"{name_of(file)}: {error}") from None
    for note in problem.notes:
        say(f"note: {note}")
    return problem


def _solve(problem: TableProblem, options: dict[str, Any], with_progress: bool) -> Result:
    line = ProgressLine()
    try:
        return problem.solve(**options, **({"progress": line} if with_progress else {}))
    except Interrupted as interrupted:
        return interrupted.result
    finally:
        line.clear()


def _deliver(
    problem: TableProblem, result: Result, shared: Shared, budget: bool, maximize: bool
) -> int:
    """Print and write, so that the failure of one loses none of the others."""
    code = EXIT_CODES[result.status]
    text = as_json(problem, result) if shared.as_json else as_report(problem, result, shared.rows)
    try:
        print(text, end="", flush=True)
    except OSError as error:
        sys.stdout = io.StringIO()  # Else Python tries again, and fails again, as it exits.
        if not isinstance(error, BrokenPipeError):
            say(f"error: cannot print the answer: {error.strerror}")
            code = NOT_WRITTEN
    noted = len(problem.notes)
    for path in filter(None, (shared.out, shared.out_limits, shared.plot)):
        try:
            if result.x is None and path.suffix.lower() != ".json":
                say(f"note: there is no allocation, so {path} is not written")
            elif path is shared.out:
                write_answer(path, problem, result)
            elif path is shared.out_limits:
                write_limits(path, problem, result)
            else:
                from allokit_lab.files.plots import write_plot

                budget = budget and code == 0
                write_plot(path, problem, result, budget=budget, maximize=maximize)
        except InputError as error:
            say(f"error: {error}")
            code = NOT_WRITTEN
    for note in problem.notes[noted:]:
        say(f"note: {note}")
    return code
