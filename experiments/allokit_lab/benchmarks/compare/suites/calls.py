"""Single calls that have a target of their own, from microseconds to a million groups."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple, cast

import pandas as pd

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.benchmark import Benchmark, least_time
from allokit_lab.benchmarks.compare.suite import Plan, Suite, alone
from allokit_lab.benchmarks.compare.targets import duration, figure, target
from allokit_lab.benchmarks.problems import Discrete, Problem
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.report.findings import Claim, Findings, Table

MOST_SUMS, MOST_INPUTS, GAP = 100, 2, 1e-6
CUSTOMERS = 10**6


class Call(NamedTuple):
    """`make` takes a seed. The slowest of the seeds is held to `most_seconds`."""

    make: Callable[..., Benchmark]
    most_seconds: float
    settings: Mapping[str, Any] = {}
    seeds: int = 3


def _squads(differ: int) -> Call:
    settings = {"top": 20, "differ": differ, "time_limit": 20}
    return Call(partial(generated.everyday, "squad", 600), 2, settings)


_CALLS = {
    "knapsack, 100 uncorrelated items": Call(
        partial(generated.pisinger, "uncorrelated", 100), 15e-6
    ),
    "solve_discrete, 20 groups of 5": Call(partial(generated.struchenkov, 20, 5), 15e-6),
    "solve_convex, a projection with N = 100": Call(partial(generated.projection, 100), 8e-6),
    "Spending a budget on round prices": Call(partial(generated.everyday, "spend-it-all"), 2e-3),
    "Matching payments, without handover": Call(
        partial(generated.everyday, "payments"), 1, {"handover": False, "time_limit": 5}
    ),
    "Twenty squads from 600 players, with differ=3": _squads(3),
    "Twenty squads from 600 players, three swaps apart": _squads(6),
    "The whole frontier of 1,000 groups of 10": Call(
        partial(generated.whole_frontier, 1000), 5, {"time_limit": 60}, seeds=1
    ),
    "Fair whole shares of 10¹² units for 10⁵": Call(partial(generated.whole_shares, 10**5), 0.1),
}


def lists_different(problem: Problem, result: Any, top: int, differ: int) -> bool:
    rows = [] if result.solutions is None else list(result.solutions)
    fit = len(rows) == top and all(problem.score(row) is not None for row in rows)
    return fit and all((one != other).sum() >= differ for one, other in combinations(rows, 2))


def time_call(call: str, seed: int, **noted: object) -> Row:
    make, _, settings, _ = _CALLS[call]
    benchmark = make(seed=seed)
    result, seconds, _, right = benchmark.measure(**settings)
    if "differ" in settings:
        right &= lists_different(benchmark.problem, result, settings["top"], settings["differ"])
    return {"seconds": seconds, "right": right}


def against_input(customers: int, limit: float) -> Row:
    benchmark = generated.everyday("promotions", customers)
    problem = cast(Discrete, benchmark.problem)
    arrays = problem.value, problem.usage
    result, seconds, peak, right = benchmark.measure(memory=True, gap=GAP, time_limit=limit)
    return {
        "seconds": seconds,
        "sum_seconds": least_time(lambda: [array.sum() for array in arrays], at_least=3)[1],
        "peak_bytes": peak,
        "input_bytes": sum(array.nbytes for array in arrays),
        "right": right,
        "method": result.method,
    }


def _cases(plan: Plan) -> list[Case]:
    return [
        *(
            alone("calls", time_call, call=name, seed=seed, most_seconds=call.most_seconds)
            for name, call in _CALLS.items()
            for seed in range(plan.pick(1, call.seeds))
        ),
        alone("promotions", against_input, customers=CUSTOMERS, limit=min(30, plan.cap)),
    ]


def _promotions_claims(row: pd.Series) -> list[Claim]:
    aim = "Promotions for 10⁶ customers under three budgets, to a gap of 1e-6"
    sums, inputs = row.seconds / row.sum_seconds, row.peak_bytes / row.input_bytes
    ending = f", by {row.method}" if row.right else "; the gap was not reached"
    return [
        target(
            f"{aim}: time over that of sum() on the input",
            f"at most {MOST_SUMS}×",
            f"{figure(sums)}×, in {duration(row.seconds)}{ending}",
            "the whole call, with the gap reached by a feasible allocation",
            sums <= MOST_SUMS and row.right,
        ),
        target(
            f"{aim}: memory over the input's",
            f"at most {MOST_INPUTS}×",
            f"{figure(inputs)}× of {row.input_bytes / 1e6:,.0f} MB{ending}",
            "the peak of the call's own allocations, with the gap reached",
            inputs <= MOST_INPUTS and row.right,
            timed=False,
        ),
    ]


def _findings(frames: Frames) -> Findings:
    claims, table = [], []
    for name, rows in frames["calls"].groupby("call", sort=False):
        slowest, most = rows.seconds.max(), rows.most_seconds.max()
        rule = f"the whole call, on the slowest of {len(rows)} seeds, each proved and checked"
        measured = duration(slowest) + "; not proved, or wrong" * (not rows.right.all())
        met = slowest <= most and rows.right.all()
        claims.append(target(str(name), f"at most {duration(most)}", measured, rule, met))
        table.append([name, *map(duration, (rows.seconds.min(), slowest, most))])
    frame = pd.DataFrame(table, columns=["Call", "Fastest seed", "Slowest seed", "Target"])
    shown = Table("calls", "Single calls", "Warm, with the input checks.", frame)
    return Findings(claims + _promotions_claims(frames["promotions"].iloc[0]), [shown])


CALLS = Suite(
    "Single calls",
    "Small problems as a loop would solve them, and larger ones that have a target of their own.",
    _cases,
    _findings,
)
