"""HiGHS as one more search that takes turns. All that it finds is checked by our rules.

It runs in a thread of its own, and waits in a callback whenever it is not its turn. So only one
core is busy, and its work is counted in callbacks, which repeat from run to run.
"""

import math
import threading
from typing import Any

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._common.search import POLL_INTERVAL
from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.model.program import Matrix, Program

LEAST_MEMORY = 100e6
# Its tolerances are absolute, about 1e-6. Real values are scaled so that the largest is this.
LARGEST_VALUE = 1e6
RESOLUTION = 1e-5
# Its proof of a real value may be this many times coarser than one of ours.
COARSER = 8
# Its bounds count only where no row's entries, and no count, span more than this.
WIDEST_SPREAD = 1e6
LARGEST_WHOLE_VALUE = 1e8
ROW_WISE, MINIMISE = 2, 1
TURN_WORK = 4e6
# A callback at the root counts as so many in the tree, as timed on a dozen kinds of model.
ROOT_CALLBACK = 8
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    # Our neighbourhoods do the work of these, which took half of its time to a proof.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Highs:
    """`bound` is HiGHS's own, in the program's terms."""

    def __init__(self, program: Program, aim: Aim) -> None:
        self._program, self._aim = program, aim
        self.bound, self.work = math.inf, 0.0
        largest = float(np.abs(program.value[program.lower < program.upper]).max(initial=1e-200))
        whole = program.whole_values and largest <= LARGEST_WHOLE_VALUE
        self._unit = 1.0 if whole else largest / LARGEST_VALUE
        self._resolution = 0.01 if whole else RESOLUTION * self._unit
        self._its_turn, self._our_turn = threading.Semaphore(0), threading.Semaphore(0)
        self._allowed = 0.0
        self._stopped = self._ended = self._solved = False
        self._found: list[Floats] = []
        self._shared: Ints | None = None
        self._offset = self._callback_work = 0.0

    def steps(self) -> Steps:
        import psutil

        aim, search, process = self._aim, self._aim.search, psutil.Process()
        if search.memory_limit < LEAST_MEMORY:
            return
        most_bytes = process.memory_info().rss + search.memory_limit / 2
        rows, trusted = self._scaled_rows()
        # Not a daemon: one that is cut off at exit would take the process down with it.
        try:
            threading.Thread(target=self._run, args=(rows,), name="allokit-highs").start()
        except RuntimeError:  # The system has no thread to spare.
            return
        try:
            while not self._ended:
                before, self._allowed = self.work, self.work + TURN_WORK
                self._its_turn.release()
                while not self._our_turn.acquire(timeout=POLL_INTERVAL):
                    self._report(trusted)
                    search.checkpoint()
                    if aim.reached or process.memory_info().rss > most_bytes:
                        return
                self._report(trusted)
                yield self.work - before
                if process.memory_info().rss > most_bytes:
                    return
        finally:
            self._stopped = True
            self._its_turn.release()

    def _report(self, trusted: bool) -> None:
        aim, before = self._aim, self._aim.bound
        solved, bound, helped = self._solved, self.bound, False
        while self._found:
            x = np.rint(self._found.pop()).astype(np.int64)
            if self._program.fits(x) and aim.offer(x):
                self._shared, helped = x, True
        if trusted and not aim.reached:
            whole, resolution = self._program.whole_values, self._resolution
            fine = resolution < 1 if whole else aim.tolerates(resolution / COARSER)
            if bound == -math.inf or (solved and fine and bound <= aim.value + resolution):
                aim.finish()
            else:
                aim.tighten(bound + resolution + 1e-9 * abs(bound))
        if helped or aim.bound < before:
            aim.search.method = "auto+highs"

    def _scaled_rows(self) -> tuple[tuple[Matrix, Floats, Floats], bool]:
        """With a row for each group, and whether HiGHS's tolerances are harmless on them."""
        program, rows, ones = self._program, self._program.rows, np.ones(self._program.groups)
        sizes, firsts = np.abs(rows.entry), rows.start[:-1].clip(0, len(rows.at) - 1)
        most, least = np.maximum.reduceat(sizes, firsts), np.minimum.reduceat(sizes, firsts)
        trusted = (most <= WIDEST_SPREAD * least).all() and program.upper.max() <= WIDEST_SPREAD
        unit = np.where(program.whole & (most <= WIDEST_SPREAD), 1.0, np.sqrt(most * least) / 100)
        options = np.arange(program.options, dtype=np.uint32)
        scaled = rows._replace(entry=rows.entry / unit[rows.line])
        matrix = scaled.followed_by(Matrix(program.start, options, np.ones(len(options))))
        limits = np.append(program.low / unit, ones), np.append(program.high / unit, ones)
        return (matrix, *limits), bool(trusted)

    def _run(self, rows: tuple[Matrix, Floats, Floats]) -> None:
        self._wait()
        try:
            self._solve(*rows)
        except MemoryError:
            pass
        finally:
            self._ended = True
            self._our_turn.release()

    def _wait(self) -> None:
        """For its turn, but not past the end of the program."""
        while not (self._stopped or self._its_turn.acquire(timeout=1.0)):
            if not threading.main_thread().is_alive():
                self._stopped = True

    def _solve(self, matrix: Matrix, low: Floats, high: Floats) -> None:
        import highspy

        program, highs, size = self._program, highspy.Highs(), len(self._program.value)
        for name, setting in OPTIONS.items():
            highs.setOptionValue(name, setting)
        cost = np.where(program.lower < program.upper, -program.value / self._unit, 0.0)
        self._offset = float(program.value @ (program.lower * (program.lower == program.upper)))
        status = highs.passModel(
            size, len(low), len(matrix.at), ROW_WISE, MINIMISE, 0.0, cost,
            program.lower, program.upper, low, high,
            matrix.start.astype(np.int32), matrix.at.astype(np.int32), matrix.entry,
            np.ones(size, np.int32),
        )  # fmt: skip
        if status == highspy.HighsStatus.kError:
            return
        if (best := self._aim.best) is not None:
            self._shared = best
            highs.setSolution(size, np.arange(size, dtype=np.int32), best.astype(np.float64))
        self._callback_work = 8_000 * math.sqrt(len(matrix.at)) + 20 * len(matrix.at)
        highs.cbMipInterrupt.subscribe(self._take_turns)
        highs.cbMipImprovingSolution.subscribe(self._keep)
        highs.cbMipUserSolution.subscribe(self._share)
        highs.run()
        outcome = highs.getModelStatus()
        if outcome == highspy.HighsModelStatus.kOptimal:
            self._found.append(np.array(highs.getSolution().col_value))
            self.bound, self._solved = self._worth(highs.getInfo().objective_function_value), True
        elif outcome == highspy.HighsModelStatus.kInfeasible and self._aim.best is None:
            self.bound, self._solved = -math.inf, True

    def _worth(self, objective: float) -> float:
        return self._offset - self._unit * objective

    def _take_turns(self, event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            self.bound = self._worth(event.data_out.mip_dual_bound)
        self.work += self._callback_work * (1 if event.data_out.mip_node_count else ROOT_CALLBACK)
        if self.work >= self._allowed and not self._stopped:
            self._our_turn.release()
            self._wait()
        if self._stopped:
            event.interrupt()

    def _keep(self, event: Any) -> None:
        self._found.append(np.array(event.data_out.mip_solution))

    def _share(self, event: Any) -> None:
        if (best := self._aim.best) is not self._shared and best is not None:
            self._shared = best
            event.data_in.setSolution(best.astype(np.float64))
            event.data_in.user_has_solution = True
