"""Published instances, read from a folder that is not part of the project."""

import csv
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import allokit
from allokit_lab.files.formats import Instance, read_instances

OR_LIBRARY = {"mknap1": "mknap1", "mknap2": "mknap2", "mknapcb1": "mknapcb", "mknapcb4": "mknapcb"}
# No optima are listed for these, only the values that Chu and Beasley's heuristic reached.
REACHED_ONLY = ("mknapcb2", "mknapcb3", "mknapcb5", "mknapcb7")
ONE_A_FILE = ("mmkp", "pisinger", "discounted", "jooken", "unbounded")
SETS = (*OR_LIBRARY, *ONE_A_FILE, "fyffe", "dispatch", *REACHED_ONLY)
MOST_PARALLEL_COMPONENTS = 8


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Minimise Σ a·x² + b·x + c with Σ x = capacity. `optimum` has five digits."""

    name: str
    a: NDArray[np.float64]
    b: NDArray[np.float64]
    c: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    capacity: float
    optimum: float

    def solve(self, **options: Any) -> Any:
        cost = allokit.Quadratic(self.a, self.b, self.c)
        return allokit.solve_convex(
            cost, self.capacity, self.lower, self.upper, equality=True, **options
        )


def load_set(data_dir: str | os.PathLike[str], name: str) -> list[Any]:
    """The instances of one of the `SETS`: a `Dispatch` each for dispatch, else an `Instance`.

    The optima of mknapcb1 and mknapcb4 are published as best known. Those of fyffe are
    logarithms of nine-digit reliabilities, and that of Pisinger's f5 is rounded.
    """
    folder = Path(data_dir) / ("orlib" if name in (*OR_LIBRARY, *REACHED_ONLY) else name)
    if name not in SETS:
        raise ValueError(f"name is {name!r}; it must be one of {', '.join(SETS)}")
    if name in REACHED_ONLY:
        instances = read_instances(folder / f"{name}.txt", "mknapcb")
        return [
            replace(instances[int(row["index"])], name=row["name"])
            for row in _reached_rows(folder, name)
        ]
    listed = _rows(folder / "optima.csv")
    if name == "fyffe":
        return _fyffe(folder, listed)
    if name == "dispatch":
        return [_dispatch(folder, row) for row in listed]
    if name in OR_LIBRARY:
        instances = read_instances(folder / f"{name}.txt", OR_LIBRARY[name])
        return [
            replace(instances[int(row["index"])], name=row["name"], optimum=float(row["optimum"]))
            for row in listed
            if row["file"] == f"{name}.txt"
        ]
    optima = {row["file"]: float(row["optimum"]) for row in listed}
    unlisted = sorted({path.name for path in folder.iterdir()} - {*optima, "optima.csv"})
    return [
        replace(read_instances(folder / file, name)[0], optimum=optima.get(file))
        for file in (*optima, *unlisted)
    ]


def load_reached(data_dir: str | os.PathLike[str], name: str) -> dict[str, float]:
    """By instance, a published value that the optimum is at least; empty for a set with optima."""
    rows = _reached_rows(Path(data_dir, "orlib"), name) if name in REACHED_ONLY else []
    return {row["name"]: float(row["reached"]) for row in rows}


def _reached_rows(folder: Path, name: str) -> list[dict[str, str]]:
    return [row for row in _rows(folder / "reached.csv") if row["file"] == f"{name}.txt"]


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _dispatch(folder: Path, row: dict[str, str]) -> Dispatch:
    units = _rows(folder / f"{row['case']}.csv")
    a, b, c, lower, upper = (
        np.array([float(unit[column]) for unit in units])
        for column in ("c2", "c1", "c0", "pmin", "pmax")
    )
    demand, cost = float(row["demand_mw"]), float(row["published_dc_cost"])
    return Dispatch(row["case"], a, b, c, lower, upper, demand, cost)


def _fyffe(folder: Path, listed: list[dict[str, str]]) -> list[Instance]:
    """An option is a number of parallel components of one type; resources are cost and weight."""
    subsystems: dict[str, list[tuple[float, float, float]]] = {}
    for row in _rows(folder / "components.csv"):
        failure, cost, weight = 1 - float(row["reliability"]), int(row["cost"]), int(row["weight"])
        subsystems.setdefault(row["subsystem"], []).extend(
            (math.log1p(-(failure**count)), count * cost, count * weight)
            for count in range(1, MOST_PARALLEL_COMPONENTS + 1)
        )
    tables = [np.array(options) for options in subsystems.values()]
    return [
        Instance(
            f"weight {row['weight_limit']}",
            [table[:, 0] for table in tables],
            [table[:, 1:] for table in tables],
            np.array([float(row["cost_limit"]), float(row["weight_limit"])]),
            grouped=True,
            optimum=math.log(float(row["one_type_computed"])),
        )
        for row in listed
    ]
