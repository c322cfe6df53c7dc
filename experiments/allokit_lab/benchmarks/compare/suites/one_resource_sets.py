"""One resource, on the public sets."""

import pandas as pd

from allokit_lab.benchmarks.compare.published import published
from allokit_lab.benchmarks.compare.solvers.ours import MEMORY_LIMIT
from allokit_lab.benchmarks.compare.suite import AGAINST_BOTH, Plan, Suite
from allokit_lab.benchmarks.compare.tables import times_and_profile, times_table
from allokit_lab.benchmarks.compare.targets import (
    all_proved,
    duration,
    never_slower,
    none_wrong,
    target,
)
from allokit_lab.harness.case import Case, Frames
from allokit_lab.report.findings import Findings

WITH_PEERS = {"pisinger": "Pisinger's knapsacks", "discounted": "Discounted knapsacks"}
MOST_UNBOUNDED_SECONDS, LEAST_JOOKEN_PROOFS = 0.2, 22


def _set_cases(plan: Plan) -> list[Case]:
    """A short limit is enough to show who is faster, and only understates our lead."""
    return [
        plan.compare(name, instance, make, solvers, limit)
        for name, solvers, limit in (
            *((name, AGAINST_BOTH, plan.pick(0.5, 2)) for name in WITH_PEERS),
            ("unbounded", ["auto"], plan.pick(10, 60)),
        )
        for instance, make in published(plan, name).items()
    ]


def _set_findings(frames: Frames) -> Findings:
    claims = [all_proved(runs, f"{name}: every optimum") for name, runs in frames.items()]
    shown = []
    for name, title in WITH_PEERS.items():
        claims.append(never_slower(frames[name], f"{name}: faster than HiGHS and CP-SAT"))
        shown += times_and_profile(frames[name], name, title)
    claims.append(none_wrong(pd.concat(frames.values()), "Knapsack sets"))
    unbounded = frames["unbounded"]
    claims.append(
        target(
            "unbounded: the slowest",
            f"at most {duration(MOST_UNBOUNDED_SECONDS)}",
            duration(slowest := unbounded.seconds.max()),
            "the whole call, with every instance proved",
            slowest <= MOST_UNBOUNDED_SECONDS and (unbounded.outcome == "proved").all(),
        )
    )
    shown.append(times_table(unbounded, "unbounded", "Unbounded knapsacks"))
    return Findings(claims, shown)


def _jooken_cases(plan: Plan) -> list[Case]:
    return [
        plan.compare("jooken", name, make, ["auto"], plan.pick(2, 60), memory=True)
        for name, make in published(plan, "jooken").items()
    ]


def _jooken_findings(frames: Frames) -> Findings:
    runs = frames["jooken"]
    proved = ((runs.outcome == "proved") & (runs.seconds <= runs.limit)).sum()
    peak = runs.peak_bytes.max()
    within = target(
        "jooken: no search passes the memory limit",
        f"at most {MEMORY_LIMIT / 1e6:,.0f} MB",
        f"{peak / 1e6:,.0f} MB",
        "the peak of each call's allocations",
        peak <= MEMORY_LIMIT and runs.peak_bytes.notna().all(),
        stated=runs.limit.max() >= 60,
    )
    proofs = target(
        "jooken: proofs within 60 s each",
        f"at least {LEAST_JOOKEN_PROOFS} of 24",
        f"{proved} of {len(runs)} in {duration(runs.limit.max())}",
        "proved within the time and memory limits, and no published value is better",
        proved >= LEAST_JOOKEN_PROOFS,
        stated=runs.limit.max() >= 60,
    )
    note = "Allocations were being traced, which slows the shortest solves."
    table = times_table(runs, "jooken", "Jooken's instances", note)
    return Findings([none_wrong(runs, "jooken"), within, proofs], [table])


KNAPSACK_SETS = Suite(
    "One resource, public sets",
    "0-1 knapsacks by Pisinger (2005), discounted ones by He, Wang, Li et al. (2016), and "
    "unbounded ones from the EDUK generator, converted by Becker.",
    _set_cases,
    _set_findings,
)
JOOKEN = Suite(
    "Knapsacks built to be hard",
    "Instances by Jooken, Leyman and De Causmaecker (2022). auto runs alone.",
    _jooken_cases,
    _jooken_findings,
)
