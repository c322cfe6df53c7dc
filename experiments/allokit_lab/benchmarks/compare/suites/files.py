"""Reading a large table of options, against `pandas.read_csv`."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from allokit_lab.benchmarks.benchmark import least_time
from allokit_lab.benchmarks.compare.suite import Plan, Suite, alone
from allokit_lab.benchmarks.compare.targets import figure, growth, target
from allokit_lab.files import read_discrete
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.timing import peak_bytes
from allokit_lab.report.findings import Findings, Table

LAYOUTS = ("named groups", "numbered groups", "items in full precision")
SIZES = (10**5, 10**6)
OPTIONS = ("none", "basic", "plus", "full")
MOST_TIMES, MOST_GROWTH = 3, 15


def _table(layout: str, rows: int, seed: int) -> pd.DataFrame:
    value, cost = np.random.default_rng(seed).uniform(1, 1000, (2, rows))
    if layout == "items in full precision":
        return pd.DataFrame({"value": value, "cost": cost})
    group, option = np.divmod(np.arange(rows), len(OPTIONS))
    if layout == "named groups":
        group, option = np.char.add("Site ", group.astype(str)), np.array(OPTIONS)[option]
    columns = {"group": group, "option": option, "value": value.round(2), "cost": cost.astype(int)}
    return pd.DataFrame(columns)


def _pandas_on_one_thread(path: Path) -> pd.DataFrame:
    """Given a path, pandas 3.1 spreads a long file over all cores."""
    with path.open("rb") as file:
        return pd.read_csv(file)


def against_pandas(layout: str, rows: int, seed: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "options.csv")
        _table(layout, rows, seed).to_csv(path, index=False)
        read = partial(read_discrete, path, {"cost": rows})
        return {
            "seconds": least_time(read, at_least=3)[1],
            "pandas_seconds": least_time(partial(_pandas_on_one_thread, path), at_least=3)[1],
            "peak_bytes": peak_bytes(read)[1],
        }


def _cases(plan: Plan) -> list[Case]:
    return [
        alone("csv", against_pandas, layout=layout, rows=rows, seed=0)
        for layout in LAYOUTS
        for rows in SIZES
    ]


def _findings(frames: Frames) -> Findings:
    files = frames["csv"]
    ratios = files.seconds / files.pandas_seconds
    largest = ratios[files.rows == max(SIZES)]
    claims = [
        target(
            "A million-row CSV: the time to read it over that of pandas.read_csv",
            f"at most {MOST_TIMES}×",
            f"{figure(largest.min())}× to {figure(largest.max())}×",
            f"read_discrete, from the file to the solver's arrays, in {len(largest)} layouts",
            largest.max() <= MOST_TIMES,
        )
    ]
    for name, column in (("time", "seconds"), ("memory", "peak_bytes")):
        most = max(growth(found.rows, found[column]) for _, found in files.groupby("layout"))
        aim, rule = f"CSV: the {name} for ten times the rows", f"at most {MOST_GROWTH}× each layout"
        claims.append(target(aim, "about 10×", f"{figure(most)}×", rule, most <= MOST_GROWTH))
    columns = {
        "Layout": files.layout,
        "Rows": files.rows,
        "read_discrete, ms": 1000 * files.seconds,
        "pandas.read_csv, ms": 1000 * files.pandas_seconds,
        "Ratio": ratios,
        "Peak, MB": files.peak_bytes / 1e6,
    }
    caption = "The peak counts Python's and NumPy's allocations, not the C parser's own buffers."
    return Findings(claims, [Table("csv", "Reading a CSV file", caption, pd.DataFrame(columns))])


FILES = Suite(
    "Reading files",
    "Generated tables of options, read warm by both readers in one process.",
    _cases,
    _findings,
)
