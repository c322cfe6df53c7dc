"""Several resources, on the public sets."""

from functools import partial

import pandas as pd

from allokit_lab.benchmarks.compare.published import published
from allokit_lab.benchmarks.compare.solvers.ours import WITH_HANDOVER
from allokit_lab.benchmarks.compare.suite import AGAINST_BOTH, Plan, Suite
from allokit_lab.benchmarks.compare.suites.several_resources import top_case, top_findings
from allokit_lab.benchmarks.compare.tables import by_solver, label, times_and_profile
from allokit_lab.benchmarks.compare.targets import (
    all_proved,
    duration,
    faster,
    never_slower,
    none_wrong,
    target,
)
from allokit_lab.harness.case import Case, Frames
from allokit_lab.report.findings import Claim, Findings, Table

SMALL_SETS_TITLES = {"mknap1": "mknap1", "mknap2": "mknap2", "mmkp": "mmkp I01–I06"}
UNPROVED = ("I07", "I13")
# Chu and Beasley's files hold ten instances for each tightness; the sample is the first of each.
SAMPLE_STEP = 10


def _small_cases(plan: Plan) -> list[Case]:
    return [
        plan.compare("unproved", instance, make, ("auto", WITH_HANDOVER, "highs"), 10)
        if instance in UNPROVED
        else plan.compare(name, instance, make, AGAINST_BOTH, 10, race=True)
        for name in SMALL_SETS_TITLES
        for instance, make in published(plan, name).items()
    ]


def _value_claim(runs: pd.DataFrame, solver: str) -> Claim:
    values = runs.pivot(index="instance", columns="solver", values="value").astype(float)
    ours, peer = values[solver], values.highs
    pairs = zip(values.index, ours, peer, strict=True)
    measured = "; ".join(f"{name}: {own:,.0f} against {other:,.0f}" for name, own, other in pairs)
    return target(
        f"mmkp I07 and I13 after 10 s: {label(solver)} is at least as good as HiGHS",
        "both instances",
        measured.replace("nan", "none"),
        "the value of each solver's allocation at the same limit, scored from the input",
        (ours.notna() & ~(ours < peer)).all(),
        stated=runs.stated.all(),
    )


def _small_findings(frames: Frames) -> Findings:
    claims, shown = [], []
    for name, title in SMALL_SETS_TITLES.items():
        claims.append(all_proved(frames[name], f"{title}: every optimum"))
        claims.append(never_slower(frames[name], f"{title}: never the slower one"))
        shown += times_and_profile(frames[name], name, title)
    runs = frames["unproved"]
    claims += [_value_claim(runs, solver) for solver in ("auto", WITH_HANDOVER)]
    claims.append(none_wrong(pd.concat(frames.values()), "Small sets"))
    values = by_solver(runs, runs.value, "{}").reset_index(names="Instance")
    caption = f"The best value after {duration(runs.limit.max())} on one thread; more is better."
    return Findings(claims, [*shown, Table("unproved", "mmkp I07 and I13", caption, values)])


def _mknapcb1_cases(plan: Plan) -> list[Case]:
    instances = list(published(plan, "mknapcb1").items())
    sample = plan.pick(instances[::SAMPLE_STEP], instances)
    race = partial(plan.compare, "runs", stated=plan.full, race=True)
    return [
        *(race(*one, AGAINST_BOTH, plan.pick(20, 60)) for one in sample),
        *(top_case(plan, *one) for one in sample),
    ]


def _mknapcb4_cases(plan: Plan) -> list[Case]:
    instances = published(plan, "mknapcb4")
    sample = list(instances)[::SAMPLE_STEP]
    race = partial(plan.compare, "runs", stated=plan.full, race=True, limit=plan.pick(5, 60))
    return [
        race(name, instances[name], AGAINST_BOTH if name in sample else ["auto"])
        for name in plan.pick(sample, list(instances))
    ]


def _chu_beasley_findings(name: str, factor: int, frames: Frames) -> Findings:
    runs = frames["runs"]
    claims = [
        all_proved(runs, f"{name}: all 30 proved within 60 s each"),
        faster(runs, f"{name}: faster than HiGHS and CP-SAT", factor, "geometric mean"),
        none_wrong(runs, name),
    ]
    findings = Findings(claims, times_and_profile(runs, name, name))
    return findings + top_findings(frames["top"], name) if "top" in frames else findings


SMALL_SETS = Suite(
    "Several resources, small public sets",
    "mknap1 and mknap2 of Beasley's OR-Library, and the multiple-choice instances of Khan, Li, "
    "Manning and Akbar (2002). auto runs its own kernels only, except where handover is named.",
    _small_cases,
    _small_findings,
)
MKNAPCB1 = Suite(
    "mknapcb1: 100 items, 5 resources",
    "By Chu and Beasley (1998). auto runs its own kernels only. A default run takes the "
    "first instance of each tightness.",
    _mknapcb1_cases,
    partial(_chu_beasley_findings, "mknapcb1", 100),
)
MKNAPCB4 = Suite(
    "mknapcb4: 100 items, 10 resources",
    "By Chu and Beasley (1998). auto runs its own kernels only. The peers' sample is the first "
    "instance of each tightness.",
    _mknapcb4_cases,
    partial(_chu_beasley_findings, "mknapcb4", 10),
)
