"""One program on one kind of instance, over seeds; and how its rows are summed up."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Case, Row
from allokit_lab.harness.timing import timed
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov.readings import READINGS, draw
from allokit_lab.papers.summaries import SPREAD_NOTE, stored

FINE_STEP = 0.005
LOST_NOTE = "Our copy of the text lacks this table's figures, so ours stand alone."


class Run(NamedTuple):
    method: str
    groups: int
    options: int
    capacity: int
    step: float = 0.0
    gap: float = 0.0
    generator: str = "sorted"

    def rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """This run's rows among those of one reading, by seed."""
        same = [frame[name].to_numpy() == getattr(self, name) for name in self._fields[:-1]]
        return frame[np.all(same, axis=0)].set_index("seed")

    def solver(self, seed: int) -> "partial[allokit.Result]":
        settings: dict[str, Any] = {"method": self.method, "gap": self.gap, "maximize": False}
        if self.step:
            settings["step"] = self.step
        tables = draw(self.generator, self.groups, self.options, seed)
        return partial(allokit.solve_discrete, *tables, self.capacity, **settings)

    @property
    def is_slow(self) -> bool:
        return (self.method in ("p1", "p3") and 0 < self.step <= FINE_STEP) or (
            self.method == "p4-descent" and self.groups > 100
        )


def in_each_reading(runs: Iterable[Run]) -> list[Run]:
    """A generator's suffix, such as its range, is kept."""
    return [
        run._replace(generator=run.generator.replace("sorted", name))
        for run in runs
        for name in READINGS
    ]


def with_auto(runs: Iterable[Run], settings: Settings) -> list[Run]:
    """A full run sets the library's default method beside the programs."""
    runs = list(runs)
    return runs + [as_auto(run) for run in runs if settings.full]


def as_auto(run: Run) -> Run:
    return run._replace(method="auto", step=0.0, gap=0.0)


def cases_of(
    experiment: str, runs: Iterable[Run], settings: Settings, *, clocked: bool = True
) -> list[Case]:
    """At most the first seed is timed. The slow runs get one seed, or two in a full run."""
    found = []
    for run in dict.fromkeys(runs):
        count = min(settings.seeds, 1 + settings.full) if run.is_slow else settings.seeds
        seeds = list(range(1 if run.method == "auto" else count))
        for timing, some in ((True, seeds[:clocked]), (False, seeds[clocked:])):
            given = run._asdict() | {"seeds": some, "clocked": timing}
            found += [Case(experiment, measure, given, timing)] * bool(some)
    return found


def measure(seeds: list[int], clocked: bool, **fields: Any) -> list[Row]:
    return [_row(Run(**fields), seed, clocked) for seed in seeds]


def _row(run: Run, seed: int, clocked: bool) -> Row:
    solve = run.solver(seed)
    result, seconds = timed(solve, within=0.01) if clocked else (solve(), None)
    states = np.asarray(result.stats["states"])
    row = {"seed": seed, "objective": result.objective, "stages": len(states)}
    row |= {"states": int(states.sum()), "most": int(states.max(initial=0))}
    if seconds is not None:
        row["seconds"] = stored(seconds)
    if result.objective is None:
        row["least_use"] = round(solve.args[1].min(axis=1).sum())
    elif run.method.startswith("p4"):
        row |= {"first_record": round(result.stats["E0"], 6), "links": result.stats["links"]}
    return row


def feasible(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.objective.notna()]


def medians(rows: pd.DataFrame, prefix: str) -> dict[str, Any]:
    """The paper's three columns. They are empty if nothing was run."""
    if rows.empty:
        return {}
    counts = {"sum": round(rows.states.median()), "max": round(rows.most.median())}
    return {f"{prefix} {name}": cell for name, cell in (counts | {"T": seconds_of(rows)}).items()}


def seconds_of(rows: pd.DataFrame) -> str:
    return "" if rows.seconds.isna().all() else f"{rows.seconds.median():.2g}"


def auto_beside(run: Run, frame: pd.DataFrame) -> dict[str, str]:
    rows = feasible(as_auto(run).rows(frame))
    return {"auto T": seconds_of(rows)} if (frame.method == "auto").any() else {}


def seeds_note(frame: pd.DataFrame) -> str:
    first = " T is in seconds, on the first seed." if frame.seconds.isna().any() else ""
    auto = " auto is this library's default method, which is exact." * bool(
        (frame.method == "auto").any()
    )
    return SPREAD_NOTE + first + auto
