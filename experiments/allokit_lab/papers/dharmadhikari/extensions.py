"""Section 9's mixed problems, every right-hand side at once, and Problem I given as functions."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

import allokit
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.timing import timed
from allokit_lab.instances.petersen import COLUMNS, LIMITS, NUMBERS, TABLE, petersen, shapes
from allokit_lab.papers.dharmadhikari.runs import agree, span
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Table

CONTINUOUS_VARIABLES = 4
CAPACITIES_A_SEED = 8
# HiGHS meets its constraints to about this, and so can report a little more than the optimum.
HIGHS_TOLERANCE = 1e-6
EXPONENTS = {"√x": 0.5, "x": 1.0, "x²": 2.0}


def cases(settings: Settings) -> list[Case]:
    seeds = settings.seeds if settings.full else 1
    return [
        case
        for problem in NUMBERS
        for case in (
            *(Case("mixed", measure_mixed, {"problem": problem, "seed": s}) for s in range(seeds)),
            Case("right-hand-sides", measure_sides, {"problem": problem, "seeds": settings.seeds}),
            Case("functions", measure_functions, {"problem": problem}),
        )
    ]


def measure_mixed(problem: int, seed: int) -> list[Row]:
    """A problem with further, continuous variables, about as rewarding as its own."""
    value, usage, capacity = petersen(problem)
    rng = np.random.default_rng(seed)
    rows = rng.uniform(0.05, 0.5, (CONTINUOUS_VARIABLES, len(capacity))) * capacity
    alone = allokit.frontier(value, usage, capacity).objective[-1]
    slope = alone * rng.uniform(0.1, 0.3, CONTINUOUS_VARIABLES)
    call = partial(allokit.solve_mixed, value, usage, capacity, slope, continuous_usage=rows)
    call()
    result, seconds = timed(call)
    one_each = block_diag(*np.ones_like(value), np.zeros((0, len(slope))))
    discrete = np.arange(value.size + len(slope)) < value.size
    highs = milp(
        -np.append(value, slope),
        constraints=[
            LinearConstraint(one_each, 1, 1),
            LinearConstraint(np.vstack((*usage, rows)).T, ub=capacity),
        ],
        integrality=discrete,
        bounds=Bounds(0, np.where(discrete, 1, np.inf)),
        options={"mip_rel_gap": 0},
    )
    row = {"alone": alone, "objective": result.objective, "highs": -highs.fun, "seconds": seconds}
    return [row | {key: result.stats[key] for key in ("entries", "continuous_solves")}]


def measure_sides(problem: int, seeds: int) -> list[Row]:
    value, usage, capacity = petersen(problem)
    call = partial(allokit.frontier, value, usage, capacity)
    solve = partial(allokit.solve_discrete, value, usage, method="decision-state")
    call(), solve(capacity)
    points, seconds = timed(call)
    rows = []
    for seed in range(seeds):
        shares = np.random.default_rng(seed).uniform(0.4, 1, (CAPACITIES_A_SEED, len(capacity)))
        for smaller in shares * capacity:
            read, read_seconds = timed(partial(points.at, smaller), within=0)
            solved = solve(smaller)
            rows.append(
                {"seed": seed, "points": len(points), "seconds": seconds}
                | {"read": read.objective, "read_seconds": read_seconds}
                | {"solved": solved.objective, "solved_seconds": solved.seconds}
            )
    return rows


def measure_functions(problem: int) -> list[Row]:
    f, g = (EXPONENTS[name] for name in shapes(problem))
    table = np.array(TABLE, dtype=float)
    tabulate = partial(
        allokit.tabulate,
        lambda j, x: table[j, COLUMNS.index("c")] * x**f,
        lambda j, x: table[j, : len(LIMITS)] * x**g,
        LIMITS,
        variables=len(table),
    )
    given = petersen(problem)[:2]
    tables: dict[str, tuple[Any, Any]] = {
        "given": given,
        "capped": tabulate(max_count=given[0].shape[1] - 1),
        "free": tabulate(),
    }
    row: Row = {}
    for name, (value, usage) in tables.items():
        result = allokit.solve_discrete(value, usage, LIMITS, method="decision-state")
        row |= {name: result.objective, f"{name}_options": sum(map(len, value))}
    return [row]


def findings(frames: Frames) -> Findings:
    return (
        _mixed(frames["mixed"])
        + _sides(frames["right-hand-sides"])
        + _functions(frames["functions"])
    )


def _by_problem(columns: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame(columns).rename_axis("Problem").reset_index()


def _mixed(frame: pd.DataFrame) -> Findings:
    agreeing = np.isclose(frame.objective, frame.highs, rtol=HIGHS_TOLERANCE, atol=0)
    claims = [
        Claim(
            "Joining the discrete list with a continuous part solves a mixed problem",
            "stated; no figures",
            f"the optimum of HiGHS on {agreeing.sum()} of {len(frame)} instances",
            f"every objective is within {HIGHS_TOLERANCE:g} of that of HiGHS, relatively",
            bool(agreeing.all()),
        ),
        Claim(
            "With bounds, few entries need a continuous problem of their own",
            "not in the paper, which solves it for every right-hand side",
            f"{span(frame.continuous_solves, 0)} solves for {span(frame.entries, 0)} entries",
            "at most one solve for four entries, on every instance",
            bool((4 * frame.continuous_solves <= frame.entries).all()),
        ),
    ]
    median = frame.groupby("problem").median(numeric_only=True)
    columns = {
        "Discrete alone": median.alone,
        "Mixed": median.objective,
        "HiGHS": median.highs,
        "Entries": median.entries,
        "Continuous solves": median.continuous_solves,
        "ms": 1e3 * median.seconds,
    }
    caption = (
        f"Each problem with {CONTINUOUS_VARIABLES} random continuous variables added, linear in "
        f"value and in all ten limits. Medians; seeds a problem: {frame.seed.nunique()}."
    )
    table = Table("mixed", "Mixed problems (section 9)", caption, _by_problem(columns))
    return Findings(claims, [table])


def _sides(frame: pd.DataFrame) -> Findings:
    agreeing = pd.Series(np.isclose(frame.read, frame.solved, rtol=1e-12, atol=0), frame.index)
    claim = Claim(
        "One run gives the optimum for every smaller right-hand side",
        "automatically; no figures",
        f"{agreeing.sum()} of {len(frame)} answers read from the list equal a fresh solve",
        "all agree to 12 digits",
        bool(agreeing.all()),
    )
    problems = frame.assign(agreeing=agreeing).groupby("problem")
    columns = {
        "Undominated points": problems.points.first(),
        "Right-hand sides": problems.size(),
        "Agreeing": problems.agreeing.sum(),
        "One run, ms": 1e3 * problems.seconds.first(),
        "Reading one, ms": 1e3 * problems.read_seconds.median(),
        "Solving one, ms": 1e3 * problems.solved_seconds.median(),
    }
    caption = (
        "frontier runs once at the full limits. Each limit is then cut to a random 40 to 100 %, "
        "and the answer read from the list is set against Algorithm 2 run afresh."
    )
    title = "Every right-hand side at once"
    return Findings([claim], [Table("right-hand-sides", title, caption, _by_problem(columns))])


def _functions(frame: pd.DataFrame) -> Findings:
    rows = frame.set_index("problem")
    same = np.isclose(rows.capped, rows.given, rtol=1e-12, atol=0)
    claim = Claim(
        "Problem I can be given as functions, tabulated until a limit is passed",
        "the problem's statement in section 1",
        f"the same optimum on {same.sum()} of {len(rows)} problems, from "
        f"{span(rows.capped_options, 0)} options in place of {rows.given_options.max()}",
        "with x at most 5, every optimum equals that of the full table",
        agree(rows[["capped", "given"]]),
    )
    columns = {
        "Full table: optimum": rows.given,
        "x ≤ 5: options": rows.capped_options,
        "x ≤ 5: optimum": rows.capped,
        "Any x: options": rows.free_options,
        "Any x: optimum": rows.free,
    }
    caption = (
        "The nine problems passed to tabulate as functions. The paper's experiments keep x at "
        "most 5; Problem I itself has no such cap, and the last two columns solve it so."
    )
    table = Table("functions", "Problem I from functions", caption, _by_problem(columns))
    return Findings([claim], [table])
