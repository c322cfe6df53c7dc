"""Several resources, on the small public sets."""

import pandas as pd

from allokit_lab.benchmarks.compare.published import published
from allokit_lab.benchmarks.compare.solvers import WITH_HANDOVER
from allokit_lab.benchmarks.compare.suite import ON_DENSE_LIMITS, Plan, Suite
from allokit_lab.benchmarks.compare.tables import by_solver, label, times_and_profile
from allokit_lab.benchmarks.compare.targets import (
    all_proved,
    duration,
    never_slower,
    none_wrong,
    target,
)
from allokit_lab.harness.case import Case, Frames
from allokit_lab.report.findings import Claim, Findings, Table

SMALL_SETS_TITLES = {"mknap1": "mknap1", "mknap2": "mknap2", "mmkp": "mmkp I01–I06"}
UNPROVED = ("I07", "I13")


def _small_cases(plan: Plan) -> list[Case]:
    return [
        plan.compare("unproved", instance, make, ("auto", WITH_HANDOVER, "highs"), 10)
        if instance in UNPROVED
        else plan.compare(name, instance, make, ON_DENSE_LIMITS, 10, race=True)
        for name in SMALL_SETS_TITLES
        for instance, make in published(plan, name).items()
    ]


def value_claim(runs: pd.DataFrame, solver: str, subject: str) -> Claim:
    values = runs.pivot(index="instance", columns="solver", values="value").astype(float)
    ours, peer = values[solver], values.highs
    pairs = zip(values.index, ours, peer, strict=True)
    measured = "; ".join(f"{name}: {own:,.0f} against {other:,.0f}" for name, own, other in pairs)
    return target(
        f"{subject}: {label(solver)} is at least as good as HiGHS",
        "every instance",
        measured.replace("nan", "none"),
        "the value of each solver's allocation at the same limit, scored from the input",
        (ours.notna() & ~(ours < peer)).all(),
        stated=runs.stated.all(),
    )


def values_table(runs: pd.DataFrame, name: str, title: str) -> Table:
    values = by_solver(runs, runs.value, "{}")
    if "reached" in runs:
        values["Published heuristic"] = runs.groupby("instance").reached.first()
    caption = f"The best value after {duration(runs.limit.max())} on one thread; more is better."
    if "handed_over" in runs:
        caption += f" With handover, HiGHS did part of the work on {int(runs.handed_over.sum())}."
    return Table(name, title, caption, values.reset_index(names="Instance"))


def _small_findings(frames: Frames) -> Findings:
    claims, shown = [], []
    for name, title in SMALL_SETS_TITLES.items():
        claims.append(all_proved(frames[name], f"{title}: every optimum"))
        claims.append(never_slower(frames[name], f"{title}: never the slower one"))
        shown += times_and_profile(frames[name], name, title)
    runs = frames["unproved"]
    claims += [
        value_claim(runs, one, "mmkp I07 and I13 after 10 s") for one in ("auto", WITH_HANDOVER)
    ]
    claims.append(none_wrong(pd.concat(frames.values()), "Small sets"))
    return Findings(claims, [*shown, values_table(runs, "unproved", "mmkp I07 and I13")])


SMALL_SETS = Suite(
    "Several resources, small public sets",
    "mknap1 and mknap2 of Beasley's OR-Library, and the multiple-choice instances of Khan, Li, "
    "Manning and Akbar (2002). auto runs its own kernels only, except where handover is named.",
    _small_cases,
    _small_findings,
)
