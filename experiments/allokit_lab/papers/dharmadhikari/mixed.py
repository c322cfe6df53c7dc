"""Section 9: the last list answers every smaller right-hand side, and so a mixed problem too."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import allokit
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.petersen import NUMBERS, petersen
from allokit_lab.papers.dharmadhikari.runs import by_problem
from allokit_lab.papers.dharmadhikari.stepwise import Floats, Instance, algorithm_2, by_peak_ratio
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import agree
from allokit_lab.report.findings import Claim, Findings, Table

CONTINUOUS_VARIABLES = 4
CAPACITIES_A_SEED = 8
# HiGHS meets its constraints to about this, and so can report a little more than the optimum.
HIGHS_TOLERANCE = 1e-6


def cases(settings: Settings) -> list[Case]:
    seeds = range(settings.seeds if settings.full else 1)
    return [
        *(Case("mixed", measure, {"problem": n, "seed": s}, False) for n in NUMBERS for s in seeds),
        *(
            Case("right-hand-sides", measure_sides, {"problem": n, "seeds": settings.seeds}, False)
            for n in NUMBERS
        ),
    ]


def measure(problem: int, seed: int) -> list[Row]:
    """A problem with further, continuous variables, about as rewarding as its own."""
    _, _, capacity = instance = by_peak_ratio(petersen(problem))
    values, states, *_ = algorithm_2(instance)
    rng = np.random.default_rng(seed)
    rows = rng.uniform(0.05, 0.5, (CONTINUOUS_VARIABLES, len(capacity))) * capacity
    slope = values[0] * rng.uniform(0.1, 0.3, CONTINUOUS_VARIABLES)
    # The continuous problem for what each entry leaves. They are independent, so one call does all.
    every = sparse.block_diag([rows.T] * len(values), format="csr")
    left = np.maximum(capacity - states, 0.0).ravel()
    amounts = linprog(-np.tile(slope, len(values)), every, left).x.reshape(len(values), -1)
    row = {
        "alone": values[0],
        "objective": (values + amounts @ slope).max(),
        "entries": len(values),
    }
    return [row | {"highs": _as_one_model(instance, slope, rows)}]


def _as_one_model(instance: Instance, slope: Floats, rows: Floats) -> float:
    value, usage, capacity = instance
    one_each = sparse.block_diag([*np.ones_like(value)[:, None], np.zeros((0, len(slope)))])
    discrete = np.arange(value.size + len(slope)) < value.size
    solved = milp(
        -np.append(value, slope),
        constraints=[
            LinearConstraint(one_each, 1, 1),
            LinearConstraint(np.vstack((*usage, rows)).T, ub=capacity),
        ],
        integrality=discrete,
        bounds=Bounds(0, np.where(discrete, 1, np.inf)),
        options={"mip_rel_gap": 0},
    )
    return float(-solved.fun)


def measure_sides(problem: int, seeds: int) -> list[Row]:
    """One row, with the list of answers of each kind."""
    value, usage, capacity = instance = by_peak_ratio(petersen(problem))
    values, states, *_ = algorithm_2(instance)
    shares = np.random.default_rng(0).uniform(0.4, 1, (seeds * CAPACITIES_A_SEED, len(capacity)))
    read = [values[(states <= limits).all(axis=1)].max() for limits in shares * capacity]
    solved = [
        allokit.solve_discrete(value, usage, limits, method="mmdp").objective
        for limits in shares * capacity
    ]
    return [{"points": len(values), "read": read, "solved": solved}]


def findings(frames: Frames) -> Findings:
    mixed, sides = frames["mixed"], frames["right-hand-sides"].explode(["read", "solved"])
    same = np.isclose(mixed.objective, mixed.highs, rtol=HIGHS_TOLERANCE, atol=0)
    sides["same"] = agree(sides[["read", "solved"]].astype(float))
    claims = [
        Claim(
            "One run gives the optimum for every smaller right-hand side",
            "automatically; no figures",
            f"{sides.same.sum()} of {len(sides)} answers read from the list equal a fresh solve",
            "all agree to 12 digits",
            bool(sides.same.all()),
            where="Section 9",
            fails_as="error",
            evidence=("mixed",),
        ),
        Claim(
            "Joining the discrete list with a continuous part solves a mixed problem",
            "stated; no figures",
            f"the optimum of the whole model on {same.sum()} of {len(mixed)} instances",
            f"every objective is within {HIGHS_TOLERANCE:g} of that optimum, relatively",
            bool(same.all()),
            where="Section 9",
            fails_as="error",
            evidence=("mixed",),
        ),
    ]
    return Findings(claims, [_table(mixed, sides)])


def _table(mixed: pd.DataFrame, sides: pd.DataFrame) -> Table:
    median, checks = mixed.groupby("problem").median(), sides.groupby("problem").same
    columns = {
        "Entries": median.entries.astype(int),
        "Smaller limits tried": checks.size(),
        "Read rightly": checks.sum(),
        "Discrete alone": median.alone,
        "Mixed, by joining": median.objective,
        "Mixed, as one model": median.highs,
    }
    caption = (
        "Each limit is cut to a random 40 to 100 %, and the answer read from the last list is set "
        f"against a fresh solve. Then {CONTINUOUS_VARIABLES} random continuous variables are "
        "added, linear in value and in all ten limits. HiGHS solves the continuous part for the "
        f"entries, and also the whole model. Medians; seeds a problem: {mixed.seed.nunique()}."
    )
    return Table("mixed", "Smaller limits and mixed problems", caption, by_problem(columns))
