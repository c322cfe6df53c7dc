"""Maximin allocation: against HiGHS, and its growth with size."""

from functools import partial

import numpy as np
import pandas as pd

from allokit_lab.benchmarks.compare.contest import Instance
from allokit_lab.benchmarks.compare.exhibits import contest_exhibits
from allokit_lab.benchmarks.compare.meters import warm_time
from allokit_lab.benchmarks.compare.problems import Maximin
from allokit_lab.benchmarks.compare.solvers.ours import public_call
from allokit_lab.benchmarks.compare.suite import Plan, Suite, probe
from allokit_lab.benchmarks.compare.targets import faster, figure, growth, none_wrong, target
from allokit_lab.instances.maximin import random_maximin
from allokit_lab.papers.paper import Case, Frames, Row
from allokit_lab.report.findings import Findings, Table

SIZES = (10**4, 10**5, 10**6)
MOST_GROWTH = 15


def linear(variables: int, seed: int) -> Instance:
    made, zero = random_maximin(variables, seed=seed), np.zeros(variables)
    slope, offset = made.tradeoff.derivative(zero), made.tradeoff(zero)
    return Instance(Maximin(slope, offset, made.groups, made.limits))


def time_at_size(variables: int, lexicographic: bool, seed: int) -> Row:
    problem = linear(variables, seed).problem
    call = public_call(problem, "auto", lexicographic=lexicographic)
    result, seconds = warm_time(call, at_least=3)
    return {"seconds": seconds, "feasible": problem.score(result.x) is not None}


def _cases(plan: Plan) -> list[Case]:
    solvers = ("auto", "czuchra", "highs")
    contests = [
        plan.contest("peers", f"seed {s}", partial(linear, SIZES[0], s), solvers, 60, seed=s)
        for s in range(plan.pick(3, 5))
    ]
    return contests + [
        probe("growth", time_at_size, variables=size, lexicographic=lexicographic, seed=seed)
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
    exhibits = contest_exhibits(runs, "linear", "10⁴ linear functions in 10³ groups")
    return Findings(claims, [*exhibits, Table("growth", "Time against size", caption, table)])


MAXIMIN = Suite(
    "Maximin allocation",
    "Seeded overlapping groups. HiGHS solves the linear program in x and the level.",
    _cases,
    _findings,
)
