"""Chu and Beasley's public sets of 0-1 knapsacks with several resources."""

from functools import partial

from allokit_lab.benchmarks.compare.published import published
from allokit_lab.benchmarks.compare.solvers import WITH_HANDOVER
from allokit_lab.benchmarks.compare.suite import ON_DENSE_LIMITS, Plan, Suite
from allokit_lab.benchmarks.compare.suites.several_resources import top_case, top_findings
from allokit_lab.benchmarks.compare.suites.several_resources_sets import value_claim, values_table
from allokit_lab.benchmarks.compare.tables import times_and_profile, times_table
from allokit_lab.benchmarks.compare.targets import all_proved, faster, none_wrong
from allokit_lab.harness.case import Case, Frames
from allokit_lab.report.findings import Findings

# A file holds ten instances for each tightness, the loosest last.
EACH_TIGHTNESS, LOOSEST = slice(None, None, 10), slice(20, None)
# A peer that is stopped counts as its limit, so a short one only understates our lead.
PEER_LIMIT = 20


def _runs(name: str, plan: Plan, taken: slice, with_peers: slice = slice(0)) -> list[Case]:
    """A default run takes the first of each tightness among those that a full one takes."""
    instances = published(plan, name)
    names = list(instances)[taken]
    return [
        plan.compare(
            "runs",
            one,
            instances[one],
            ON_DENSE_LIMITS if one in names[with_peers] else ["auto"],
            plan.pick(5, 60),
            peer_limit=PEER_LIMIT,
            stated=plan.full,
            race=True,
        )
        for one in plan.pick(names[EACH_TIGHTNESS], names)
    ]


def _mknapcb1_cases(plan: Plan) -> list[Case]:
    instances = list(published(plan, "mknapcb1").items())
    tops = [top_case(plan, *one) for one in plan.pick(instances[EACH_TIGHTNESS], instances)]
    return _runs("mknapcb1", plan, slice(None), with_peers=slice(None, None, 2)) + tops


def _against_peers(name: str, factor: int, frames: Frames) -> Findings:
    runs = frames["runs"]
    claims = [
        all_proved(runs, f"{name}: all 30 proved within 60 s each"),
        faster(runs, f"{name}: faster than HiGHS and CP-SAT", factor, "geometric mean"),
        none_wrong(runs, name),
    ]
    findings = Findings(claims, times_and_profile(runs, name, name))
    return findings + top_findings(frames["top"], name) if "top" in frames else findings


def _alone(name: str, shape: str, which: str, taken: slice) -> Suite:
    def findings(frames: Frames) -> Findings:
        runs = frames["runs"]
        claims = [all_proved(runs, f"{name}: {which} proved within 60 s each")]
        return Findings([*claims, none_wrong(runs, name)], [times_table(runs, name, name)])

    summary = f"By Chu and Beasley (1998). auto runs alone on {which}, with its own kernels only."
    return Suite(f"{name}: {shape}", summary, partial(_runs, name, taken=taken), findings)


def _mknapcb7_cases(plan: Plan) -> list[Case]:
    solvers, limit = ("auto", WITH_HANDOVER, "highs"), plan.pick(1, 5)
    return [
        plan.compare("runs", name, make, solvers, limit, stated=plan.full)
        for name, make in list(published(plan, "mknapcb7").items())[EACH_TIGHTNESS]
    ]


def _mknapcb7_findings(frames: Frames) -> Findings:
    runs = frames["runs"]
    claims = [value_claim(runs, WITH_HANDOVER, "mknapcb7 after 5 s"), none_wrong(runs, "mknapcb7")]
    return Findings(claims, [values_table(runs, "mknapcb7", "mknapcb7")])


MKNAPCB1 = Suite(
    "mknapcb1: 100 items, 5 resources",
    "By Chu and Beasley (1998). auto runs its own kernels only. A default run takes the first "
    "instance of each tightness, and a full one gives the peers every other instance.",
    _mknapcb1_cases,
    partial(_against_peers, "mknapcb1", 100),
)
MKNAPCB2 = _alone("mknapcb2", "250 items, 5 resources", "all 30", slice(None))
MKNAPCB3 = _alone("mknapcb3", "500 items, 5 resources", "all 30", slice(None))
MKNAPCB4 = Suite(
    "mknapcb4: 100 items, 10 resources",
    "By Chu and Beasley (1998). auto runs its own kernels only. The peers' sample is the first "
    "instance of each tightness.",
    partial(_runs, "mknapcb4", taken=slice(None), with_peers=EACH_TIGHTNESS),
    partial(_against_peers, "mknapcb4", 10),
)
MKNAPCB5 = _alone("mknapcb5", "250 items, 10 resources", "the ten loosest", LOOSEST)
MKNAPCB7 = Suite(
    "mknapcb7: 100 items, 30 resources",
    "By Chu and Beasley (1998). Proofs take long here, so the first instance of each tightness is "
    "compared by value.",
    _mknapcb7_cases,
    _mknapcb7_findings,
)
