"""Algorithm 2 exactly as printed, and how often it misses the optimum.

It is wrong, so the library does not offer it. Here it runs on small linear problems that meet
the paper's assumptions, and is scored against enumeration.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import allokit
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Table

# The data are small whole numbers, so values this close are equal.
TIE = 1e-9
LARGEST_LIMIT = 7
TRIALS_PER_CASE = 250
VERSIONS = {
    "printed": "As printed",
    "step-5": "Step 5 repaired",
    "repaired": "All repairs (method czuchra)",
}


class SmallProblem(NamedTuple):
    slope: NDArray[Any]
    offset: NDArray[Any]
    member: NDArray[np.bool_]  # (constraints, variables)
    limits: NDArray[Any]
    integer: NDArray[np.bool_]

    def values(self, x: NDArray[Any]) -> NDArray[Any]:
        return self.offset + self.slope * x

    def solve(self, among: NDArray[np.bool_], integer: Any) -> "allokit.Result":
        groups = [np.flatnonzero(row[among]) for row in self.member]
        tradeoff = allokit.Linear(self.slope[among], self.offset[among])
        return allokit.solve_maximin(
            tradeoff, groups, self.limits, integer=integer, method="czuchra"
        )


def printed_algorithm_2(problem: SmallProblem, *, repair_step_5: bool) -> NDArray[Any] | None:
    """The allocation; None if Step 5 drives a limit below zero."""
    member, integer = problem.member, problem.integer
    unfixed, answer = np.ones_like(integer), np.zeros(len(integer))
    while (integer & unfixed).any():
        # Step 1
        relaxed = problem.solve(unfixed, False).x
        if relaxed is None:
            return None
        answer[unfixed] = relaxed
        # Step 2
        floored = np.where(integer & unfixed, problem.values(np.floor(answer + TIE)), math.inf)
        level = floored.min()
        least = np.maximum((level - problem.offset) / problem.slope, 0.0)
        answer[unfixed] = np.where(integer, np.ceil(least - TIE), least)[unfixed]
        on_level = integer & unfixed & (np.abs(problem.values(answer) - level) <= TIE)
        excess = member @ ((answer + on_level) * unfixed) - problem.limits
        if (excess > TIE).any():
            return answer  # Step 3
        if (excess >= -TIE).any() and integer.all():
            return answer + on_level  # Step 4
        # Step 5
        worst = floored <= level + TIE
        answer += worst
        charged = member @ (answer * worst) if repair_step_5 else answer[worst].sum()
        problem = problem._replace(limits=problem.limits - charged)
        unfixed &= ~worst
    return answer


def enumerated_optimum(problem: SmallProblem) -> float:
    """Try every value of the integer variables, and lift the others as far as each limit lets."""
    integer, member = problem.integer, problem.member
    points = _box(int(integer.sum()), LARGEST_LIMIT)
    left = problem.limits - points @ member[:, integer].T
    levels = (problem.offset[integer] + problem.slope[integer] * points).min(axis=1)
    for row, room in zip(member & ~integer, left.T, strict=True):
        # The level that fills a limit is the least over the sets of its lowest starters.
        order = np.flatnonzero(row)[np.argsort(problem.offset[row])]
        for lifted in (order[:count] for count in range(1, len(order) + 1)):
            cost = 1.0 / problem.slope[lifted]
            levels = np.minimum(levels, (room + cost @ problem.offset[lifted]) / cost.sum())
    return float(levels[(left >= 0).all(axis=1)].max())


def _box(dimensions: int, most: int) -> NDArray[Any]:
    return np.indices((most + 1,) * dimensions).reshape(dimensions, -1).T


def random_small_problem(rng: np.random.Generator, *, mixed: bool) -> SmallProblem:
    """Three or four variables, all limited, and two or three constraints, none redundant."""
    while True:
        size, count = int(rng.integers(3, 5)), int(rng.integers(2, 4))
        member = rng.random((count, size)) < 0.6
        limits = rng.integers(1, LARGEST_LIMIT + 1, count)
        if member.any(axis=0).all():
            broken = _box(size, LARGEST_LIMIT + 1) @ member.T > limits
            if broken[broken.sum(axis=1) == 1].any(axis=0).all():
                break
    integer = rng.permutation(size) < (rng.integers(1, size) if mixed else size)
    return SmallProblem(rng.integers(1, 6, size), rng.integers(0, 6, size), member, limits, integer)


def cases(settings: Settings) -> list[Case]:
    return [
        Case("as-printed", measure_misses, {"kind": kind, "seed": seed, "trials": TRIALS_PER_CASE})
        for kind in ("integer", "mixed")
        for seed in range(20 if settings.full else 4)
    ]


def measure_misses(kind: str, seed: int, trials: int) -> list[Row]:
    rng = np.random.default_rng(seed)
    rows: dict[str, Row] = {name: {"version": name, "below": 0, "invalid": 0} for name in VERSIONS}
    for _ in range(trials):
        problem = random_small_problem(rng, mixed=kind == "mixed")
        optimum = enumerated_optimum(problem)
        answers = {
            "printed": printed_algorithm_2(problem, repair_step_5=False),
            "step-5": printed_algorithm_2(problem, repair_step_5=True),
            "repaired": problem.solve(np.ones_like(problem.integer), problem.integer).x,
        }
        for name, x in answers.items():
            if x is None or (problem.member @ x > problem.limits + TIE).any():
                rows[name]["invalid"] += 1
            elif problem.values(x).min() < optimum - TIE:
                rows[name]["below"] += 1
    return list(rows.values())


def findings(frames: Frames) -> Findings:
    runs = frames["as-printed"].assign(missed=lambda rows: rows["below"] + rows["invalid"])
    counts = ["trials", "below", "invalid", "missed"]
    totals = runs.groupby(["kind", "version"], sort=False)[counts].sum().reset_index()
    table = Table(
        "algorithm-2-as-printed",
        "How often Algorithm 2 misses the optimum",
        "Random linear problems with three or four variables and two or three constraints, none "
        "redundant, scored against enumeration. As printed, Step 5 charges a fixed variable to "
        "every constraint, even those that do not hold it, which can drive a limit below zero "
        "and leave no answer. Step 4 stops once one constraint is full. In mixed problems, "
        "formula (5) can ask more of the continuous variables than the limits hold, and Step 5 "
        "stops without solving them; here they then keep their values from formula (5).",
        pd.DataFrame(
            {
                "Problems": totals["kind"],
                "Version": totals["version"].map(VERSIONS),
                "Trials": totals["trials"],
                "Below the optimum": totals["below"],
                "No feasible answer": totals["invalid"],
                "Missed, %": (100 * totals["missed"] / totals["trials"]).round(1),
            }
        ),
    )
    claims = [
        Claim(
            f"Theorem 3: Algorithm 2 finds the optimum, {wording}",
            "always",
            "misses "
            + " and ".join(
                f"{row.missed:,} of {row.trials:,} {row.kind!s}"
                for row in totals[totals["version"] == version].itertuples()
            )
            + " problems",
            "No trial ends below the enumerated optimum, or without a feasible answer.",
            not totals.loc[totals["version"] == version, "missed"].any(),
        )
        for version, wording in (("printed", "as printed"), ("repaired", "once repaired"))
    ]
    return Findings(claims, [table])
