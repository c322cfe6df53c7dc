"""The discrete papers' own problems, before their methods, `auto` and the peers."""

from functools import partial

import pandas as pd

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.benchmarks.compare.suite import Plan, Suite
from allokit_lab.benchmarks.compare.tables import times_and_profile
from allokit_lab.benchmarks.compare.targets import faster, never_slower, none_wrong
from allokit_lab.benchmarks.problems import Discrete
from allokit_lab.harness.case import Case, Frames
from allokit_lab.instances.petersen import NUMBERS, petersen
from allokit_lab.report.findings import Findings

# The paper's own capacity at this size, and half of it.
CAPACITIES = (28_000, 14_000)


def _petersen(number: int) -> Benchmark:
    return Benchmark(Discrete(*petersen(number)))


def _cases(plan: Plan) -> list[Case]:
    one_resource = ("auto", "p4", "p4-descent", "highs")
    several = ("auto", "decision-state", "mmdp", "cp-sat", "highs")
    return [
        *(
            plan.compare(
                "struchenkov",
                f"R = {capacity:,}, seed {seed}",
                partial(generated.struchenkov, 400, 20, capacity / 400, seed),
                one_resource,
                30,
                seed=seed,
            )
            for capacity in CAPACITIES
            for seed in range(plan.pick(3, 9))
        ),
        *(
            plan.compare("petersen", f"problem {number}", partial(_petersen, number), several, 30)
            for number in NUMBERS
        ),
    ]


def _findings(frames: Frames) -> Findings:
    one, several = frames["struchenkov"], frames["petersen"]
    without_cp_sat = several[several.solver != "cp-sat"]
    aim = "Algorithm 2 on the nine Petersen problems: faster than HiGHS"
    claims = [
        faster(one, "auto at n = 400, K = 20: faster than HiGHS", 1000, "median"),
        faster(one, "P4 at n = 400, K = 20: faster than HiGHS", 20, "median", "p4"),
        faster(without_cp_sat, aim, 10, "total time", "decision-state"),
        never_slower(several, "auto on the nine Petersen problems: never the slower one"),
        none_wrong(pd.concat([one, several]), "The papers' problems"),
    ]
    note = "Costs are minimised. CP-SAT is left out, since the data are reals."
    shown = times_and_profile(one, "struchenkov", "Struchenkov, n = 400, K = 20", note)
    note = "CP-SAT gets square roots of usage to six decimals."
    shown += times_and_profile(several, "petersen", "The nine Petersen problems", note)
    return Findings(claims, shown)


PAPER_PROBLEMS = Suite(
    "The papers' discrete problems",
    "Struchenkov's random instances, and the problems of Dharmadhikari's Table 2.",
    _cases,
    _findings,
)
