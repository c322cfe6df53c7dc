"""Struchenkov's combined algorithms: three tables, the figures in the prose, the conclusions."""

from allokit_lab.harness.case import Case, Frames
from allokit_lab.papers.paper import Paper, Settings
from allokit_lab.papers.struchenkov import accuracy, budgets, combined, descent, programs, prose
from allokit_lab.report.findings import Findings

_PARTS = (prose, programs, budgets, accuracy, combined, descent)


def _cases(settings: Settings) -> list[Case]:
    return [case for part in _PARTS for case in part.cases(settings)]


def _findings(frames: Frames) -> Findings:
    return sum((part.findings(frames) for part in _PARTS), Findings())


PAPER = Paper(
    title="Struchenkov: combined algorithms",
    citation=(
        'V. I. Struchenkov, "Combined Algorithms of Optimal Resource Allocation", '
        "Applied Mathematics 3(1), 2012, doi:10.4236/am.2012.31013."
    ),
    summary=(
        "Pick one of K options in each of n groups, at least cost within one resource R. P1 keeps "
        "every reachable state, P2 the Pareto states, P3 those cheaper than an incumbent, and P4 "
        "those whose lower bound is. sum counts the states kept over all stages, max the most at "
        "one, and T is in seconds. The paper gives no instances, only reals in [1, 100], so counts "
        "compare over seeds, and each claim is judged under three readings. In all, an option's "
        "usage u is uniform. Its cost is uniform and sorted downwards, quadratic, "
        "1 + (100 − u)²/99, or reciprocal, 100/u. The two convex costs were chosen, from nineteen "
        "generators, because they fit the paper's counts: they show that these can be attained, "
        "not that the author used them."
    ),
    cases=_cases,
    findings=_findings,
)
