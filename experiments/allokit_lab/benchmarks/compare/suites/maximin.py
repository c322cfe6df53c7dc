"""Maximin allocation: against HiGHS, and its growth with size."""

from functools import partial

import pandas as pd

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.compare.suite import Plan, Suite, alone
from allokit_lab.benchmarks.compare.tables import times_and_profile
from allokit_lab.benchmarks.compare.targets import faster, figure, growth, none_wrong, target
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.report.findings import Findings, Table

SIZES = (10**4, 10**5, 10**6)
MOST_GROWTH = 15


def time_at_size(variables: int, lexicographic: bool, seed: int) -> Row:
    found = generated.maximin(variables, lexicographic=lexicographic, seed=seed).measure(at_least=3)
    return {"seconds": found.seconds, "feasible": found.right}


def _cases(plan: Plan) -> list[Case]:
    solvers = ("auto", "czuchra", "highs")
    linear = partial(generated.maximin, SIZES[0])
    comparisons = [
        plan.compare("peers", f"seed {s}", partial(linear, seed=s), solvers, 60, seed=s)
        for s in range(plan.pick(3, 5))
    ]
    return comparisons + [
        alone("growth", time_at_size, variables=size, lexicographic=lexicographic, seed=seed)
        for lexicographic in (False, True)
        for size in SIZES
        for seed in range(plan.pick(1, 3))
    ]


def _findings(frames: Frames) -> Findings:
    runs, sized = frames["peers"], frames["growth"]
    aim = "Maximin, linear, 10⁴ variables in 10³ groups: faster than HiGHS"
    claims = [faster(runs, aim, 100, "median"), none_wrong(runs, "Maximin")]
    times = {}
    for name, lexicographic in (("Maximin", False), ("Lexicographic maximin", True)):
        rows = sized[sized.lexicographic == lexicographic]
        most = growth(rows.variables, rows.seconds)
        times[f"{name}, ms"] = 1000 * rows.groupby("variables").seconds.median()
        claims.append(
            target(
                f"{name}: the time for ten times the size, up to 10⁶ variables",
                f"at most {MOST_GROWTH}×",
                f"{figure(most)}×",
                "the largest step between median times from 10⁴ variables on; all feasible",
                most <= MOST_GROWTH and rows.feasible.all(),
            )
        )
    caption = "Linear functions; a tenth as many groups as variables, and three for each variable."
    table = pd.DataFrame(times).reset_index(names="Variables")
    shown = times_and_profile(runs, "linear", "10⁴ linear functions in 10³ groups")
    return Findings(claims, [*shown, Table("growth", "Time against size", caption, table)])


MAXIMIN = Suite(
    "Maximin allocation",
    "Seeded overlapping groups. HiGHS solves the linear program in x and the level.",
    _cases,
    _findings,
)
