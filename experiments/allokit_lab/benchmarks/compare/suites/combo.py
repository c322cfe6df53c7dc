"""0-1 knapsacks of Pisinger's thirteen classes, against the recorded times of Combo.

Combo (Martello, Pisinger and Toth 1999) is C code whose licence keeps it out of this project.
`combo_times.csv` holds the optimum that it found and the time that it took for each instance, as a
multiple of the time of `yardstick` on the same machine.
"""

import csv
from functools import cache
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.compare.suite import Plan, Suite, alone
from allokit_lab.benchmarks.compare.targets import figure, named, target
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.timing import timed
from allokit_lab.report.findings import Findings, Table

RECORD = Path(__file__).with_name("combo_times.csv")
LEAST_MEAN, LEAST_CELL = 1.5, 0.2
LIMIT = 10


def recorded() -> list[Row]:
    with RECORD.open(newline="", encoding="utf-8") as file:
        kinds: dict[str, Any] = {"kind": str, "yardsticks": float}
        return [{k: kinds.get(k, int)(v) for k, v in row.items()} for row in csv.DictReader(file)]


def sort_runs(numbers: NDArray[np.int64]) -> None:
    """Insertion sort on each run of 32: scalar code with branches that cannot be predicted."""
    for first in range(0, len(numbers), 32):
        for unsorted in range(first + 1, first + 32):
            number, gap = numbers[unsorted], unsorted
            while gap > first and numbers[gap - 1] > number:
                numbers[gap] = numbers[gap - 1]
                gap -= 1
            numbers[gap] = number


@cache
def _compiled_sort() -> Any:
    return numba.njit(sort_runs)


def yardstick(**noted: object) -> Row:
    """The recorded times are in this unit, so neither the loop nor its input may change."""
    numbers, sort = np.random.default_rng(0).integers(10**9, size=2**16), _compiled_sort()
    return {"seconds": timed(lambda: sort(numbers.copy()), within=0.5, at_most=10**4)[1]}


def time_ours(
    kind: str, items: int, largest: int, seed: int, optimum: int, limit: float, **noted: object
) -> Row:
    """Where there is no fear of a long search, the call that counts has no settings at all."""
    benchmark = generated.pisinger_as_recorded(kind, items, largest, seed)._replace(optimum=optimum)
    found = benchmark.measure(time_limit=limit)
    if found.right and found.seconds < 1:
        found = benchmark.measure()
    proved = found.result.status == "optimal"
    return {"seconds": found.seconds, "proved": proved, "wrong": proved and not found.right}


def _cases(plan: Plan) -> list[Case]:
    rows = [row for row in recorded() if plan.full or row["seed"] == 0]
    return [
        alone("yardstick", yardstick, when="before"),
        *(alone("runs", time_ours, **row, limit=min(LIMIT, plan.cap)) for row in rows),
        alone("yardstick", yardstick, when="after"),
    ]


def _findings(frames: Frames) -> Findings:
    runs, unit = frames["runs"], frames["yardstick"].seconds.min()
    runs = runs.assign(ratio=runs.yardsticks * unit / runs.seconds)
    cells: Any = runs.groupby(["kind", "items"], sort=False).ratio.agg(geometric_mean)
    mean, least, (kind, items) = geometric_mean(runs.ratio), cells.min(), cells.idxmin()
    stated = len(runs) == len(recorded()) and runs.limit.min() >= LIMIT
    rule = "Combo's recorded time, scaled by a calibration loop, over ours; all of ours proved"
    unproved = "; not proved" * (not runs.proved.all()) + named(runs.kind[~runs.proved])
    claims = [
        target(
            "Pisinger's thirteen classes: faster than Combo",
            f"at least {LEAST_MEAN}×",
            f"{figure(mean)}× over {len(runs)}{unproved}",
            f"the geometric mean of {rule}",
            mean >= LEAST_MEAN and runs.proved.all(),
            stated=stated,
        ),
        target(
            "Pisinger's thirteen classes: no class and size far behind Combo",
            f"at least {LEAST_CELL}×",
            f"{figure(least)}×, on {kind} with {items:,} items",
            f"for each class and size, the geometric mean of {rule}",
            least >= LEAST_CELL and runs.proved.all(),
            stated=stated,
        ),
        target(
            "Pisinger's thirteen classes: no answer of ours is wrong",
            "none",
            f"{runs.wrong.sum()} of {len(runs)}{named(runs.kind[runs.wrong])}",
            "scored from the input: a proved allocation is feasible and worth Combo's optimum",
            not runs.wrong.any(),
            timed=False,
        ),
    ]
    frame = cells.unstack(sort=False).rename(columns="{:,} items".format).reset_index(names="Class")
    caption = (
        f"Above 1, allokit is faster. Geometric means over {runs.seed.nunique()} seeds. Combo did "
        f"not run here: its times are recorded multiples of a loop that took {figure(1000 * unit)} "
        "ms in this run, so the ratios are rough."
    )
    return Findings(claims, [Table("combo", "Combo's time over allokit's", caption, frame)])


COMBO = Suite(
    "0-1 knapsacks, against Combo",
    "The thirteen classes of Pisinger (2005) at three sizes, against recorded times of Combo "
    "(Martello, Pisinger and Toth 1999), the specialist's code for this problem.",
    _cases,
    _findings,
)
