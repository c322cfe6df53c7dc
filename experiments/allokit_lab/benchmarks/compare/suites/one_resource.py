"""One resource, on generated instances: against a sort, at a million groups, and hard kinds."""

from functools import partial

import numpy as np
import pandas as pd

from allokit_lab.benchmarks.compare.contest import Instance
from allokit_lab.benchmarks.compare.exhibits import contest_exhibits
from allokit_lab.benchmarks.compare.meters import peak_bytes, warm_time
from allokit_lab.benchmarks.compare.problems import Discrete
from allokit_lab.benchmarks.compare.solvers.ours import public_call
from allokit_lab.benchmarks.compare.suite import AGAINST_BOTH, Plan, Suite, probe
from allokit_lab.benchmarks.compare.targets import duration, figure, none_wrong, target
from allokit_lab.instances.knapsacks import PISINGER_KINDS, pisinger
from allokit_lab.instances.struchenkov import sorted_options
from allokit_lab.papers.paper import Case, Frames, Row
from allokit_lab.report.findings import Claim, Findings, Table

SHAPES = ((5_000, 50), (10_000, 100))
# Capacity for each group, whose options use from 1 to 100. The paper has 20 at these sizes.
BUDGETS = (10, 20, 50, 80)
SEEDS = 9
MEDIAN_SORTS, WORST_SORTS, MOST_INPUTS = 0.75, 5, 3
LIMIT = 60


def _problem(groups: int, options: int, budget: int, seed: int) -> Discrete:
    return Discrete(*sorted_options(groups, options, seed), budget * groups, maximize=False)


def against_sort(groups: int, options: int, budget: int, seed: int) -> Row:
    problem = _problem(groups, options, budget, seed)
    result, seconds = warm_time(public_call(problem, "auto", time_limit=LIMIT), 0.05, at_least=3)
    sort = partial(np.sort, problem.value, axis=None)
    return {
        "seconds": seconds,
        "sort_seconds": warm_time(sort, 0.05, at_least=3)[1],
        "proved": result.status == "optimal" and problem.score(result.x) is not None,
    }


def against_input(groups: int, options: int, budget: int, seed: int) -> Row:
    problem = _problem(groups, options, budget, seed)
    call = public_call(problem, "auto", gap=1e-9, time_limit=LIMIT)
    result, seconds = warm_time(call)
    peak = peak_bytes(call)[1]
    return {
        "seconds": seconds,
        "peak_bytes": peak,
        "input_bytes": problem.value.nbytes + problem.usage.nbytes,
        "reached": result.gap is not None and result.gap <= 1e-9 and bool(problem.score(result.x)),
    }


def _hard(kind: str) -> Instance:
    return Instance(Discrete(*pisinger(kind, 1000, seed=0, largest=10_000), max_count=1))


def _cases(plan: Plan) -> list[Case]:
    return [
        *(
            probe("sort", against_sort, groups=groups, options=options, budget=budget, seed=seed)
            for groups, options in SHAPES
            for budget in BUDGETS
            for seed in range(SEEDS)
        ),
        probe("million", against_input, groups=10**6, options=10, budget=50, seed=0),
        *(
            plan.contest("kinds", kind, partial(_hard, kind), AGAINST_BOTH, plan.pick(1, 3))
            for kind in PISINGER_KINDS
        ),
    ]


def _sort_claims(rows: pd.DataFrame, shape: str) -> list[Claim]:
    return [
        target(
            f"Struchenkov's generator at {shape}: {name} time over that of np.sort",
            f"at most {most}×",
            f"{figure(ratio)}× over {len(rows)}",
            f"the whole call at gap 0, {rows.seed.nunique()} seeds at each of "
            f"{rows.budget.nunique()} capacities, all proved",
            ratio <= most and rows.proved.all(),
        )
        for name, ratio, most in (
            ("median", rows.ratio.median(), MEDIAN_SORTS),
            ("worst", rows.ratio.max(), WORST_SORTS),
        )
    ]


def _memory_claim(row: pd.Series) -> Claim:
    ratio = 1 + row.peak_bytes / row.input_bytes
    return target(
        "10⁶ groups of 10 options, to a gap of 1e-9: memory over the input's",
        f"at most {MOST_INPUTS}×",
        f"{figure(ratio)}× of {row.input_bytes / 1e6:,.0f} MB, in {duration(row.seconds)}",
        "the input and the peak of the call's allocations together, with the gap reached",
        ratio <= MOST_INPUTS and row.reached,
        timed=False,
    )


def _sort_table(rows: pd.DataFrame) -> Table:
    found = rows.groupby(["groups", "options", "budget"])
    columns = {
        "auto, median ms": 1000 * found.seconds.median(),
        "np.sort, median ms": 1000 * found.sort_seconds.median(),
        "Least ratio": found.ratio.min(),
        "Median ratio": found.ratio.median(),
        "Worst ratio": found.ratio.max(),
        "Proved": found.proved.sum(),
    }
    frame = pd.DataFrame(columns).reset_index(names=["Groups", "Options", "Capacity a group"])
    caption = f"{SEEDS} seeds a row, against np.sort(value, axis=None) in the same process."
    return Table("sort", "Against sorting the values", caption, frame)


def _findings(frames: Frames) -> Findings:
    rows, runs = frames["sort"], frames["kinds"]
    rows = rows.assign(ratio=rows.seconds / rows.sort_seconds)
    claims = []
    for (groups, options), of_shape in rows.groupby(["groups", "options"]):
        claims += _sort_claims(of_shape, f"{groups:,} × {options}")
    claims += [_memory_claim(frames["million"].iloc[0]), none_wrong(runs, "Pisinger's kinds")]
    title, note = "Pisinger's kinds, 1,000 items", "Data up to 10,000; half of all items' use fits."
    return Findings(claims, [_sort_table(rows), *contest_exhibits(runs, "kinds", title, note)])


ONE_RESOURCE = Suite(
    "One resource, generated",
    "Struchenkov's generator at its largest sizes, and the classic kinds of 0-1 knapsack.",
    _cases,
    _findings,
)
