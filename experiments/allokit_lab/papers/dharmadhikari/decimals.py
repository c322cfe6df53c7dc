"""Section 7: lists and grids as the data gains decimals."""

import math

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.petersen import LEVELS, petersen
from allokit_lab.papers.dharmadhikari.runs import solve
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Table

LINEAR_PROBLEM = 5
DECIMALS = (0, 1, 2, 3, 6, 9)
MOST_GRID_DECIMALS = 3
STEADY, GROWING = 1.5, 100


def cases(settings: Settings) -> list[Case]:
    return [Case("decimals", measure, {"seed": seed}) for seed in range(settings.seeds)]


def measure(seed: int) -> list[Row]:
    value, usage, capacity = petersen(LINEAR_PROBLEM)
    whole = usage[:, 1]
    real = whole + (whole > 0) * np.random.default_rng(seed).uniform(-0.5, 0.5, whole.shape)
    rows = []
    for decimals in DECIMALS:
        usage = real.round(decimals)[:, None, :] * np.arange(LEVELS)[:, None]
        first = (value, usage[..., 0], capacity[0])
        _, row = solve((value, usage, capacity), method="decision-state")
        row["decimals"] = decimals
        row["lattice"] = math.prod(float(limit) * 10**decimals + 1 for limit in capacity)
        row["first_list"] = int(allokit.solve_discrete(*first, method="decision-state").stats["UL"])
        if decimals <= MOST_GRID_DECIMALS:
            grid = allokit.solve_discrete(*first, method="grid", step=10.0**-decimals)
            row["first_grid"] = int(max(grid.stats["states"]))
        rows.append(row)
    return rows


def findings(frames: Frames) -> Findings:
    median = frames["decimals"].groupby("decimals").median(numeric_only=True)
    growth = median.max() / median.iloc[0]
    claim = Claim(
        "The lists are insensitive to decimals in the data, while a grid's states multiply",
        "entirely insensitive; no figures",
        f"up to {max(DECIMALS)} decimals the longest list grows {growth['L']:.2f} times, and "
        f"{growth['first_list']:.2f} times with one limit; at {MOST_GRID_DECIMALS} decimals that "
        f"limit's grid has grown {growth['first_grid']:,.0f} times",
        f"neither list grows over {STEADY} times, and the grid grows at least {GROWING} times",
        bool(max(growth["L"], growth["first_list"]) <= STEADY and growth["first_grid"] >= GROWING),
    )
    columns = {
        "Ten limits: L": median.L,
        "Ten limits: LL": median.LL,
        "Ten limits: ms": 1e3 * median.seconds,
        "Ten limits: lattice points": median.lattice,
        "One limit: longest list": median.first_list,
        "One limit: grid states": median.first_grid,
    }
    table = Table(
        "decimals",
        "Real-valued data (section 7)",
        f"Problem {LINEAR_PROBLEM} with each non-zero use moved by up to 0.5 and rounded to so "
        "many decimals; medians over seeds. The lattice is the size that a table over all ten "
        "limits would have. With the first limit alone the grid can be run, at a step of one in "
        f"the last decimal, which is done up to {MOST_GRID_DECIMALS} decimals.",
        pd.DataFrame(columns).rename_axis("Decimals").reset_index(),
    )
    return Findings([claim], [table])
