"""One resource, on generated instances: against a sort, at a million groups, and hard kinds."""

from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.benchmark import least_time
from allokit_lab.benchmarks.compare.solvers.ours import OWN_KERNELS
from allokit_lab.benchmarks.compare.suite import AGAINST_BOTH, Plan, Suite, alone
from allokit_lab.benchmarks.compare.tables import times_and_profile
from allokit_lab.benchmarks.compare.targets import duration, figure, none_wrong, target
from allokit_lab.benchmarks.problems import Discrete
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.knapsacks import CLASSIC_KINDS
from allokit_lab.report.findings import Claim, Findings, Table

SHAPES = ((5_000, 50), (10_000, 100))
# Capacity for each group, whose options use from 1 to 100. The paper has 20 at these sizes.
BUDGETS = (10, 20, 50, 80)
SEEDS = 9
MEDIAN_SORTS, WORST_SORTS, MOST_INPUTS = 0.75, 5, 3
LIMIT = 60


def against_sort(groups: int, options: int, budget: int, seed: int) -> Row:
    benchmark = generated.struchenkov(groups, options, budget, seed)
    found = benchmark.measure(at_least=3, time_limit=LIMIT, **OWN_KERNELS)
    sort = partial(np.sort, cast(Discrete, benchmark.problem).value, axis=None)
    sort_seconds = least_time(sort, within=0.05, at_least=3)[1]
    return {"seconds": found.seconds, "sort_seconds": sort_seconds, "proved": found.right}


def against_input(groups: int, options: int, budget: int, seed: int) -> Row:
    benchmark = generated.struchenkov(groups, options, budget, seed)
    _, seconds, peak, right = benchmark.measure(
        memory=True, gap=1e-9, time_limit=LIMIT, **OWN_KERNELS
    )
    held = 2 * cast(Discrete, benchmark.problem).value.nbytes
    return {"seconds": seconds, "peak_bytes": peak, "input_bytes": held, "reached": right}


def _cases(plan: Plan) -> list[Case]:
    hard = partial(generated.pisinger, items=1000, largest=10_000)
    return [
        *(
            alone("sort", against_sort, groups=groups, options=options, budget=budget, seed=seed)
            for groups, options in SHAPES
            for budget in BUDGETS
            for seed in range(SEEDS)
        ),
        alone("million", against_input, groups=10**6, options=10, budget=50, seed=0),
        *(
            plan.compare("kinds", kind, partial(hard, kind), AGAINST_BOTH, plan.pick(1, 3))
            for kind in CLASSIC_KINDS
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
    return Findings(claims, [_sort_table(rows), *times_and_profile(runs, "kinds", title, note)])


ONE_RESOURCE = Suite(
    "One resource, generated",
    "Struchenkov's generator at its largest sizes, and the classic kinds of 0-1 knapsack.",
    _cases,
    _findings,
)
