"""Curves of any shape: times to a gap of 1e-6, SLSQP for value, and HiGHS for time."""

from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, minimize

import allokit
from allokit_lab.benchmarks import curves
from allokit_lab.benchmarks.compare.suite import Plan, Suite, alone
from allokit_lab.benchmarks.compare.tables import times_and_profile
from allokit_lab.benchmarks.compare.targets import duration, never_slower, none_wrong, target
from allokit_lab.benchmarks.problems import Separable
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.timing import timed
from allokit_lab.report.findings import Findings, Table

STARTS = 10
# For each call: its benchmark, its size and the most seconds.
_CALLS = {
    "50 Hill curves": (curves.hill, 50, 0.01),
    "5,000 Hill curves": (curves.hill, 5000, 1.0),
    "1,000 quadratic units, each on or off": (curves.units, 1000, 0.2),
}


def time_call(call: str, seed: int) -> Row:
    make, size, most = _CALLS[call]
    _, seconds, _, right = make(size, seed).measure(at_least=3, time_limit=10 * most + 1)
    return {"seconds": seconds, "most_seconds": most, "right": right}


def local_optima(problem: Separable, seed: int) -> list[float | None]:
    """SLSQP's values, with exact gradients, from the even split and then from random ones."""
    size, family = len(problem.lower), getattr(allokit, problem.family)(**problem.parameters)
    splits = np.random.default_rng(seed).dirichlet(np.ones(size), STARTS)
    splits[0] = 1 / size
    settings: dict[str, Any] = {
        "jac": lambda x: -family.derivative(x.clip(min=0)),
        "bounds": Bounds(problem.lower, problem.upper),
        "constraints": LinearConstraint(np.ones(size), ub=problem.capacity),
        "method": "SLSQP",
        "options": {"maxiter": 1000, "ftol": 1e-10},
    }
    ends = (
        minimize(lambda x: -problem.values(x.clip(min=0)).sum(), start, **settings).x
        for start in problem.capacity * splits
    )
    return list(map(problem.score, ends))


def against_slsqp(variables: int, seed: int) -> Row:
    benchmark = curves.hill(variables, seed)
    result, seconds, _, right = benchmark.measure()
    search = partial(local_optima, cast(Separable, benchmark.problem), seed)
    values, peer_seconds = timed(search, within=0.0, at_most=1)
    found = np.array(values, float)
    row = {"value": result.objective, "bound": result.bound, "seconds": seconds, "right": right}
    return row | {"even": found[0], "best": np.nanmax(found), "peer_seconds": peer_seconds}


def _cases(plan: Plan) -> list[Case]:
    seeds = range(plan.pick(2, 5))
    return [
        *(alone("calls", time_call, call=call, seed=seed) for call in _CALLS for seed in seeds),
        *(
            alone("slsqp", against_slsqp, variables=n, seed=seed)
            for n in (10, 50)
            for seed in seeds
        ),
        *(
            plan.compare(
                "lines",
                f"{n:,} lines, seed {s}",
                partial(curves.lines, n, s),
                ("auto", "highs"),
                30,
            )
            for n in plan.pick((50, 200), (50, 200, 1000))
            for s in seeds
        ),
    ]


def _findings(frames: Frames) -> Findings:
    claims, local, runs = [], frames["slsqp"], frames["lines"]
    for call, rows in frames["calls"].groupby("call", sort=False):
        slowest, most = rows.seconds.max(), rows.most_seconds.max()
        rule = f"the whole call to a gap of 1e-6, on the slowest of {len(rows)} seeds"
        measured = duration(slowest) + "; not proved" * (not rows.right.all())
        met = slowest <= most and rows.right.all()
        claims.append(target(str(call), f"at most {duration(most)}", measured, rule, met))
    beaten = local.best > local.bound * (1 + Separable.tolerance)
    short = local.best < local.value * (1 - Separable.tolerance)
    claims += [
        target(
            f"Hill curves: SLSQP from {STARTS} starts finds nothing above our bound",
            "on no instance",
            f"on {beaten.sum()} of {len(local)}; it falls short of our value on {short.sum()}",
            "its best feasible end point, scored from the input",
            not beaten.any() and local.right.all(),
            timed=False,
        ),
        never_slower(runs, "Piecewise-linear curves of any shape: faster than HiGHS"),
        none_wrong(runs, "Piecewise-linear curves"),
    ]
    columns = {
        "Curves": local.variables,
        "Seed": local.seed,
        "Optimum": local.value,
        "auto, ms": 1000 * local.seconds,
        "SLSQP from the even split, % short": 100 * (1 - local.even / local.value),
        f"Best of {STARTS} starts, % short": 100 * (1 - local.best / local.value),
        "SLSQP, ms": 1000 * local.peer_seconds,
    }
    caption = "SLSQP is SciPy's, with exact gradients. Its time is that of all starts."
    table = Table("slsqp", "Hill curves, against a local optimiser", caption, pd.DataFrame(columns))
    return Findings(claims, [table, *times_and_profile(runs, "lines", "Lines through ten points")])


SEPARABLE = Suite(
    "Curves of any shape",
    "Seeded instances. HiGHS solves the incremental mixed-integer model of the lines, to the same "
    "gap of 1e-6.",
    _cases,
    _findings,
)
