"""Theorems 1 and 2, and the bracket of comment 3, on small continuous problems."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.papers.czuchra.small import (
    TIE,
    SmallProblem,
    enumerated_optimum,
    random_small_problem,
    typed_problem,
)
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import NOT_MEASURED, listed
from allokit_lab.report.findings import Claim, Findings, Table

# With one constraint the theorem is Brown's, and holds.
COUNTEREXAMPLE = typed_problem([1, 1], [0, 0], [[1, 0], [1, 1]], [1, 3], [0, 0])
CHECKS = {
    "optimal": "Algorithm 1 reaches the optimum",
    "bracketed": "Every F′ of Step 4 lies in the bracket of comment 3",
    "conditions": "Algorithm 1's allocation meets conditions (4)",
    "raised_conditions": "So does that allocation with the leftover handed out, which is as good",
}


def cases(settings: Settings) -> list[Case]:
    trials = {"trials": 2000 if settings.full else 300, "seed": 0}
    return [
        Case("theorem-1", measure_counterexample, timed=False),
        Case("continuous", measure_trials, trials, timed=False),
    ]


def meets_conditions_4(problem: SmallProblem, x: NDArray[Any]) -> bool:
    """All that get something stand at one level, the others no lower, and a constraint is full."""
    values = problem.values(x)
    level = (values[x > TIE] <= values.min() + TIE).all()
    return bool(level and (problem.member @ x >= problem.limits - TIE).any())


def with_leftover(problem: SmallProblem, x: NDArray[Any]) -> NDArray[Any]:
    """Comment 4: each variable in turn takes what its constraints have left."""
    x = x.copy()
    for n, rows in enumerate(problem.member.T):
        x[n] += max((problem.limits - problem.member @ x)[rows].min(), 0.0)
    return x


def measure_counterexample() -> list[Row]:
    problem = COUNTEREXAMPLE
    x = with_leftover(problem, np.asarray(problem.solve(~problem.integer, False).x))
    row = {"problem": str(problem), "x": x.tolist(), "values": problem.values(x).tolist()}
    return [row | {"optimum": enumerated_optimum(problem)}]


def measure_trials(trials: int, seed: int) -> list[Row]:
    rng = np.random.default_rng(seed)
    outcomes = [_check(random_small_problem(rng, mixed=False)) for _ in range(trials)]
    return [{check: sum(outcome[check] for outcome in outcomes) for check in CHECKS}]


def _check(problem: SmallProblem) -> dict[str, bool]:
    problem = problem._replace(integer=np.zeros_like(problem.integer))
    result = problem.solve(~problem.integer, False, trace=True)
    x, (trace,) = np.asarray(result.x), result.stats["trace"]
    positive = np.isin(np.arange(len(x)), trace["positive"])
    brackets = (
        (problem.offset[row & positive].max(), level, problem.values(limit)[row & positive].min())
        for row, limit, level in zip(
            problem.member, problem.limits, trace["group_levels"], strict=True
        )
        if np.isfinite(level)
    )
    reached = abs(problem.values(x).min() - enumerated_optimum(problem)) <= TIE
    return {
        "optimal": bool(reached and problem.fits(x)),
        "bracketed": all(low - TIE <= level <= high + TIE for low, level, high in brackets),
        "conditions": meets_conditions_4(problem, x),
        "raised_conditions": meets_conditions_4(problem, with_leftover(problem, x)),
    }


def findings(frames: Frames) -> Findings:
    counts = frames["continuous"].sum() if "continuous" in frames else None

    def always(check: str, claim: str, rule: str, **rest: Any) -> Claim:
        measured, holds = NOT_MEASURED, None
        if counts is not None:
            measured = f"it holds on {counts[check]:,} of {counts['trials']:,} problems"
            holds = bool(counts[check] == counts["trials"])
        about: dict[str, Any] = {"fails_as": "error", "evidence": ("continuous",)} | rest
        return Claim(claim, "always", measured, rule, holds, **about)

    claims = [
        always(
            "raised_conditions",
            "Every optimum meets conditions (4), which put all that get something at one level",
            "they also hold for the optimum in which the leftover is handed out",
            where="Theorem 1",
            brief="the “only if” of Theorem 1",
            counterexample=_counterexample(frames),
            repair="Conditions (4) are sufficient, and some optimum meets them. That is all that "
            "Algorithm 1 needs. The paper's own comment 4 describes the other optima.",
        ),
        always(
            "optimal",
            "Algorithm 1 finds the optimum of the continuous problem",
            "its allocation is feasible, and reaches the level found by enumeration",
            where="Theorem 2",
            brief="the optimality of Algorithm 1",
        ),
        always(
            "bracketed",
            "Each constraint's level lies between the greatest f(0) and the least f(h)",
            "every F′ of Step 4 does",
            where="Section 2, comment 3",
        ),
    ]
    if counts is None:
        return Findings(claims)
    rows = [(words, counts[check], counts["trials"]) for check, words in CHECKS.items()]
    table = Table(
        "continuous",
        "Theorems 1 and 2 on small problems",
        "Random linear problems with three or four continuous variables and two or three "
        "constraints, none redundant.",
        pd.DataFrame(rows, columns=["Check", "Holds on", "Problems"]),
    )
    return Findings(claims, [table])


def _counterexample(frames: Frames) -> str:
    if "theorem-1" not in frames:
        return NOT_MEASURED
    row = frames["theorem-1"].iloc[0]
    return (
        f"With {row['problem']}, the optimum is {row['optimum']:g}, and x = ({listed(row['x'])}) "
        f"reaches it. Its function values are ({listed(row['values'])}); (4b) wants them equal."
    )
