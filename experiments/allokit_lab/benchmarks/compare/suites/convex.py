"""Convex allocation: the five methods, Clarabel, and the speed of reading the input."""

from functools import partial
from typing import cast

import pandas as pd

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.benchmark import least_time
from allokit_lab.benchmarks.compare.published import published
from allokit_lab.benchmarks.compare.suite import Plan, Suite, alone
from allokit_lab.benchmarks.compare.tables import times_and_profile
from allokit_lab.benchmarks.compare.targets import (
    all_proved,
    duration,
    figure,
    growth,
    named,
    none_wrong,
    target,
)
from allokit_lab.benchmarks.problems import Convex
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.convex import BINDING, KINDS
from allokit_lab.report.findings import Claim, Findings, Table

METHODS = ("auto", "dww", "zipkin", "bitran-hax", "nielsen-zenios")
TARGET_SIZE = 10**6
MOST_SUMS, MOST_GROWTH, MOST_SMALLEST_SECONDS = 4, 15, 50e-6


def against_sums(variables: int, ordered: bool, binding: str, seed: int) -> Row:
    benchmark = generated.convex(variables, "quadratic", binding, ordered, seed)
    problem = cast(Convex, benchmark.problem)
    arrays = *problem.parameters.values(), problem.lower, problem.upper, problem.usage
    _, seconds, peak, right = benchmark.measure(at_least=5, memory=True)
    sums = least_time(lambda: [array.sum() for array in arrays], at_least=5)[1]
    return {"seconds": seconds, "sum_seconds": sums, "peak_bytes": peak, "right": right}


def _cases(plan: Plan) -> list[Case]:
    def comparisons(experiment: str, size: int, kinds: list[str], *solvers: str) -> list[Case]:
        return [
            plan.compare(
                experiment,
                f"{kind}, {binding} bounds bind",
                partial(generated.convex, size, kind=kind, binding=binding),
                solvers,
                10,
                variables=size,
            )
            for kind in kinds
            for binding in BINDING
        ]

    sums = partial(alone, "sums", against_sums)
    linear_usage = [kind for kind in KINDS if kind != "non-linear"]
    return [
        *(
            sums(variables=TARGET_SIZE, ordered=ordered, binding=binding, seed=seed)
            for ordered in (False, True)
            for binding in BINDING
            for seed in range(plan.pick(1, 3))
        ),
        *(
            alone("sizes", against_sums, variables=10**power, ordered=False, binding="few", seed=0)
            for power in range(1, 8)
        ),
        *comparisons("methods", 10**5, list(KINDS), *METHODS),
        *comparisons("clarabel", plan.pick(10**3, 10**4), linear_usage, "auto", "clarabel"),
    ]


def _sums_claim(rows: pd.DataFrame, order: str) -> Claim:
    ratios = rows.seconds / rows.sum_seconds
    return target(
        f"Quadratic, N = 10⁶, {order} input: time over that of sum() on its five arrays",
        f"at most {MOST_SUMS}×",
        f"median {figure(ratios.median())}×, worst {figure(ratios.max())}× over {len(rows)}",
        "on each instance, with few and with most bounds binding, and the known optimum found",
        ratios.max() <= MOST_SUMS and rows.right.all(),
    )


def _size_claims(sizes: pd.DataFrame) -> list[Claim]:
    large, (smallest,) = sizes[sizes.variables >= TARGET_SIZE], sizes.seconds[sizes.variables == 10]
    claims = [
        target(
            f"Quadratic: {name} is linear up to N = 10⁷",
            f"at most {MOST_GROWTH}× for ten times the size",
            f"{figure(step := growth(large.variables, large[column]))}×",
            "from N = 10⁶ to 10⁷, with the known optimum found at every size",
            step <= MOST_GROWTH and sizes.right.all(),
        )
        for name, column in (("time", "seconds"), ("extra memory", "peak_bytes"))
    ]
    required, met = f"under {duration(MOST_SMALLEST_SECONDS)}", smallest < MOST_SMALLEST_SECONDS
    rule = "the least time of solve_convex, given the family"
    return [*claims, target("Quadratic: a call at N = 10", required, duration(smallest), rule, met)]


def _fastest_claim(runs: pd.DataFrame) -> Claim:
    times = runs.pivot(index="instance", columns="solver", values="seconds")
    lead = times.drop(columns="auto").min(axis=1) / times.auto
    lost = lead.index[lead <= 1]
    measured = f"on {len(lead) - len(lost)} of {len(lead)}, by at least {figure(lead.min())}×"
    return target(
        "Convex: auto is the fastest of the five methods on every family",
        "every instance",
        measured + "; loses on" * (not lost.empty) + named(lost),
        f"less time than each of the paper's four at N = {runs.variables.max():,}, all proved",
        lost.empty and (runs.outcome == "proved").all(),
    )


def _sums_table(rows: pd.DataFrame, name: str, title: str) -> Table:
    columns = {
        "N": rows.variables,
        "Input": rows.ordered.map({False: "random", True: "sorted"}),
        "Bounds that bind": rows.binding,
        "Seed": rows.seed,
        "auto, ms": 1000 * rows.seconds,
        "Five sums, ms": 1000 * rows.sum_seconds,
        "Ratio": rows.seconds / rows.sum_seconds,
        "Extra bytes a variable": rows.peak_bytes / rows.variables,
    }
    caption = "The arrays are a, b, the two bounds and the usage. Extra memory includes the answer."
    return Table(name, title, caption, pd.DataFrame(columns))


def _findings(frames: Frames) -> Findings:
    sums, sizes, methods, peer = (frames[n] for n in ("sums", "sizes", "methods", "clarabel"))
    claims = [
        _sums_claim(sums[~sums.ordered], "random"),
        _sums_claim(sums[sums.ordered], "sorted"),
        *_size_claims(sizes),
        _fastest_claim(methods),
        none_wrong(pd.concat([methods, peer]), "Convex"),
    ]
    note = "Water-filling is given as the minimum of its negative."
    shown = [
        _sums_table(sums, "sums", "Quadratic, against reading the input"),
        _sums_table(sizes, "sizes", "Quadratic, by size"),
        *times_and_profile(methods, "methods", f"Five methods, N = {methods.variables[0]:,}", note),
        *times_and_profile(peer, "clarabel", f"Against Clarabel, N = {peer.variables[0]:,}", note),
    ]
    return Findings(claims, shown)


def _dispatch_cases(plan: Plan) -> list[Case]:
    return [
        plan.compare("dispatch", name, make, ("auto", "clarabel"), 10)
        for name, make in published(plan, "dispatch").items()
    ]


def _dispatch_findings(frames: Frames) -> Findings:
    runs, note = frames["dispatch"], "The known costs are published to five digits."
    claims = [all_proved(runs, "dispatch: every published cost")]
    return Findings(claims, times_and_profile(runs, "dispatch", "Economic dispatch", note))


CONVEX = Suite(
    "Convex allocation",
    "Seeded instances whose optimum is known by construction. Clarabel keeps its default "
    "tolerances, and every answer is checked to a relative 1e-6.",
    _cases,
    _findings,
)
DISPATCH = Suite(
    "Economic dispatch",
    "The generators of IEEE PES PGLib-OPF v23.07 (CC BY 4.0), without their networks.",
    _dispatch_cases,
    _dispatch_findings,
)
