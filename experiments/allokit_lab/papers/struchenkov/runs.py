"""One program on one kind of instance, over seeds; and how its rows are summed up."""

from collections.abc import Iterable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Case, Row
from allokit_lab.harness.timing import timed
from allokit_lab.instances.struchenkov import (
    Tables,
    banded_options,
    independent_options,
    sorted_options,
)
from allokit_lab.papers.paper import Settings

FINE_STEP = 0.005


def _sorted_up_to_1000(groups: int, options: int, seed: int) -> Tables:
    value, usage = 1 + (np.array(sorted_options(groups, options, seed)) - 1) * 999 / 99
    return value, usage


GENERATORS = {
    "sorted": sorted_options,
    "independent": independent_options,
    "banded": banded_options,
    "sorted, up to 1,000": _sorted_up_to_1000,
}


class Run(NamedTuple):
    method: str
    groups: int
    options: int
    capacity: int
    step: float = 0.0
    gap: float = 0.0
    generator: str = "sorted"

    def rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """This run's rows, by seed."""
        same = frame[list(self._fields)] == pd.Series(self._asdict())
        return frame[same.all(axis=1)].set_index("seed")

    def solve(self, tables: Tables) -> "allokit.Result":
        settings: dict[str, Any] = {"method": self.method, "gap": self.gap}
        if self.step:
            settings["step"] = self.step
        return allokit.solve_discrete(*tables, self.capacity, maximize=False, **settings)


def cases_of(experiment: str, runs: Iterable[Run], settings: Settings) -> list[Case]:
    return [
        Case(experiment, measure, run._asdict() | {"seeds": _seeds(run, settings)})
        for run in dict.fromkeys(runs)
    ]


def _seeds(run: Run, settings: Settings) -> int:
    """Unless the run is full, the few slow cases that would take most of its time get one seed."""
    slow = (
        (run.method == "p1" and run.step <= FINE_STEP)
        or (run.method == "p3" and run.step > 0 and run.generator == "banded")
        or (run.method == "p4-descent" and run.groups > 200)
    )
    return 1 if slow and not settings.full else settings.seeds


@cache
def _compile(method: str) -> None:
    Run(method, 30, 10, 1200).solve(sorted_options(30, 10))


def measure(seeds: int, **fields: Any) -> list[Row]:
    run = Run(**fields)
    _compile(run.method)
    return [_row(run, seed) for seed in range(seeds)]


def _row(run: Run, seed: int) -> Row:
    tables = GENERATORS[run.generator](run.groups, run.options, seed)
    result, seconds = timed(partial(run.solve, tables), within=0.01)
    states = np.asarray(result.stats["states"])
    return {
        "seed": seed,
        "status": str(result.status),
        "objective": result.objective,
        "least_use": float(tables[1].min(axis=1).sum()),
        "states": int(states.sum()),
        "most": int(states.max(initial=0)),
        "stages": len(states),
        "seconds": seconds,
        "first_record": result.stats.get("E0"),
        "links": result.stats.get("links"),
    }


def feasible(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.status != "infeasible"]


def spread(numbers: pd.Series, style: str = ",.0f") -> str:
    """The median, and the range in brackets."""
    if numbers.empty:
        return ""
    median, least, most = (
        format(x, style) for x in (numbers.median(), *numbers.agg(["min", "max"]))
    )
    return median if least == most else f"{median} ({least}–{most})"


def counts(rows: pd.DataFrame, prefix: str = "") -> dict[str, str]:
    """The paper's three columns."""
    return {
        f"{prefix}sum": spread(rows.states),
        f"{prefix}max": spread(rows.most),
        f"{prefix}T": spread(rows.seconds, ".2g"),
    }


SPREAD_NOTE = "Ours are the median over seeds, with the range in brackets where there is one."
LOST_NOTE = "The paper's column is empty because our copy of the text lacks this table's figures."
