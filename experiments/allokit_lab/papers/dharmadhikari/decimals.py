"""Section 7: lists and grids as the data gains decimals."""

import math

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.petersen import LEVELS, petersen
from allokit_lab.papers.dharmadhikari.runs import solve
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Reading, Table

LINEAR_PROBLEM = 5
DECIMALS = (0, 1, 2, 3, 6, 9)
STEADY = 1.5


def cases(settings: Settings) -> list[Case]:
    return [Case("decimals", measure, {"seed": s}, timed=False) for s in range(settings.seeds)]


def measure(seed: int) -> list[Row]:
    value, usage, capacity = petersen(LINEAR_PROBLEM)
    whole = usage[:, 1]
    real = whole + (whole > 0) * np.random.default_rng(seed).uniform(-0.5, 0.5, whole.shape)
    rows = []
    for decimals in DECIMALS:
        usage = real.round(decimals)[:, None, :] * np.arange(LEVELS)[:, None]
        every, first = (
            solve(instance, method="decision-state")[1]
            for instance in ((value, usage, capacity), (value, usage[..., 0], capacity[0]))
        )
        rows.append({"decimals": decimals, "L": every["L"], "first_list": first["UL"]})
    return rows


def findings(frames: Frames) -> Findings:
    median = frames["decimals"].groupby("decimals")[["L", "first_list"]].median()
    growth = median.max() / median.iloc[0]
    claim = Claim.under(
        [
            Reading(name, f"the list grows {growth[key]:.2f} times", bool(growth[key] <= STEADY))
            for name, key in (("ten limits", "L"), ("one limit", "first_list"))
        ],
        "The lists are insensitive to decimals in the data",
        "entirely insensitive; no figures",
        f"from 0 to {max(DECIMALS)} decimals the longest list grows at most {STEADY} times",
        where="Section 7",
        evidence=("decimals",),
    )
    limits = petersen(LINEAR_PROBLEM)[2]

    def lattice(used: slice) -> list[str]:
        return [f"{math.prod(limits[used] * 10.0**d + 1):.2g}" for d in median.index]

    columns = {
        "Decimals": median.index,
        "Ten limits: longest list": median.L,
        "Ten limits: lattice points": lattice(slice(None)),
        "One limit: longest list": median.first_list,
        "One limit: lattice points": lattice(slice(1)),
    }
    table = Table(
        "decimals",
        "Real-valued data",
        f"Problem {LINEAR_PROBLEM} with each non-zero use moved by up to 0.5 and rounded to so "
        "many decimals, under all its limits and under the first alone; medians over seeds. The "
        "lattice is the size that the table of standard dynamic programming would have.",
        pd.DataFrame(columns).reset_index(drop=True),
    )
    return Findings([claim], [table])
