"""Several resources, on generated instances."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.benchmarks.compare.solvers.ours import OWN_KERNELS
from allokit_lab.benchmarks.compare.suite import ON_DENSE_LIMITS, Plan, Suite
from allokit_lab.benchmarks.compare.tables import times_and_profile
from allokit_lab.benchmarks.compare.targets import all_proved, faster, figure, none_wrong, target
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.processes import in_process
from allokit_lab.report.findings import Findings, Table

TIGHTNESS = (0.25, 0.5, 0.75)
TOP, MOST_TOP_COST = 100, 10


def fresh(seed: int) -> Benchmark:
    return generated.chu_beasley(100, TIGHTNESS[seed % 3], seed)


def top_case(plan: Plan, name: str, make: Callable[[], Benchmark]) -> Case:
    parameters = {"instance": name, "limit": min(60, plan.cap), "stated": plan.cap >= 60}
    return Case("top", partial(_top_rows, make), parameters)


def _top_rows(make: Callable[[], Benchmark], limit: float, **noted: object) -> list[Row]:
    return [in_process("auto", partial(_time_top, make(), limit))]


def _time_top(benchmark: Benchmark, limit: float) -> Row:
    measure, problem = (
        partial(benchmark.measure, time_limit=limit, **OWN_KERNELS),
        benchmark.problem,
    )
    best, best_seconds, *_ = measure()
    top, seconds, _, right = measure(top=TOP)
    rows = [] if top.solutions is None else list(top.solutions)
    values = [value for row in rows if (value := problem.score(row)) is not None]
    in_order = values == sorted(values, reverse=True) and values[:1] == [best.objective]
    listed = len({tuple(row) for row in rows}) == len(values) == TOP and in_order
    return {"alone": best_seconds, "seconds": seconds, "listed": listed and right}


def top_findings(rows: pd.DataFrame, subject: str) -> Findings:
    ratios = rows.seconds / rows.alone
    claim = target(
        f"{subject}: the time for the {TOP} best over that for the best alone",
        f"at most {MOST_TOP_COST}×",
        f"median {figure(ratios.median())}×, worst {figure(ratios.max())}×; "
        f"within it on {(ratios <= MOST_TOP_COST).sum()} of {len(rows)}",
        f"on each instance, with {TOP} different feasible allocations in order of value",
        ratios.max() <= MOST_TOP_COST and rows.listed.all(),
        stated=rows.stated.all(),
    )
    columns = {
        "Instance": rows.instance,
        "The best, ms": 1000 * rows.alone,
        f"The {TOP} best, ms": 1000 * rows.seconds,
        "Ratio": ratios,
        "List checked": rows.listed,
    }
    caption = "Both calls are timed warm in one process."
    return Findings([claim], [Table("top", f"The {TOP} best", caption, pd.DataFrame(columns))])


def _cases(plan: Plan) -> list[Case]:
    race = partial(plan.compare, solvers=ON_DENSE_LIMITS, race=True)
    shapes = ((30, 5, 3), (50, 10, 3), (20, 10, 10), (100, 10, 5))
    return [
        *(
            race("fresh", f"seed {s}", partial(fresh, s), limit=20, seed=s)
            for s in range(plan.pick(3, 9))
        ),
        *(
            race("groups", " × ".join(map(str, shape)), partial(generated.grouped, *shape), limit=3)
            for shape in shapes
        ),
    ]


def _findings(frames: Frames) -> Findings:
    runs, subject = frames["fresh"], "Fresh instances like mknapcb1"
    claims = [
        all_proved(runs, f"{subject}: all proved"),
        faster(runs, f"{subject}: faster than HiGHS and CP-SAT", 100, "geometric mean"),
        none_wrong(pd.concat(frames.values()), "Several resources"),
    ]
    note = "Capacities are 25%, 50% and 75% of all items' use in turn."
    shown = times_and_profile(runs, "fresh", "100 items, 5 resources", note)
    note = "An instance is named groups × options × resources."
    shown += times_and_profile(frames["groups"], "groups", "One option in each group", note)
    return Findings(claims, shown)


SEVERAL_RESOURCES = Suite(
    "Several resources, generated",
    "Seeded instances of Chu and Beasley's kind, and groups with correlated options. "
    "auto runs its own kernels only, without handing over to HiGHS.",
    _cases,
    _findings,
)
