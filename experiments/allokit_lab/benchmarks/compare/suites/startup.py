"""A new user's first call, against a process that has Numba compile one line."""

import os
import subprocess
import sys
import tempfile
import time

import pandas as pd

from allokit_lab.benchmarks.compare.suite import Plan, Suite
from allokit_lab.benchmarks.compare.targets import duration, figure, target
from allokit_lab.benchmarks.first_calls import FIRST_CALLS, first_call
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.report.findings import Findings, Table

ONE_LINE = "import numba, numpy; numba.njit(lambda x: x.sum())(numpy.ones(3))"
MOST_TIMES = 3


def _process_seconds(code: str, cache: str) -> float:
    started = time.perf_counter()
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-P", "-c", code], env=environment, check=True)
    return time.perf_counter() - started


def start_up(entry: str, **noted: object) -> list[Row]:
    codes = {"one_line": ONE_LINE, "cold": first_call(entry), "warm": first_call(entry)}
    with tempfile.TemporaryDirectory() as cache:
        return [{name: _process_seconds(code, cache) for name, code in codes.items()}]


def _cases(plan: Plan) -> list[Case]:
    return [
        Case("processes", start_up, {"entry": entry, "round": number})
        for number in range(plan.pick(1, 2))
        for entry in FIRST_CALLS
    ]


def _findings(frames: Frames) -> Findings:
    rows = frames["processes"]
    least, unit = rows.groupby("entry", sort=False).min(), rows.one_line.min()
    claims = [
        target(
            f"A first small {entry}, with an empty cache",
            f"at most {MOST_TIMES}× a process that compiles one line",
            f"{figure(seconds / unit)}×, in {duration(seconds)}",
            "the least time of each whole process, from its start to a checked answer",
            seconds <= MOST_TIMES * unit,
        )
        for entry, seconds in least.cold.items()
    ]
    columns = {"Empty cache, s": least.cold, "Ratio": least.cold / unit, "Cached, s": least.warm}
    frame = pd.DataFrame(columns).reset_index(names="Function")
    caption = f"The ratio is to the {duration(unit)} of a process that compiles a sum of an array."
    return Findings(claims, [Table("startup", "A first call in a new process", caption, frame)])


STARTUP = Suite("Start-up", "What a new process waits for its first answer.", _cases, _findings)
