"""Theorem 3: Algorithm 2 exactly as printed, and how often it misses the optimum.

It is wrong, so the library does not offer it. Here it is scored against enumeration.
"""

import math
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
from allokit_lab.papers.summaries import NOT_MEASURED, listed, telling_figure
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour

TRIALS_PER_CASE = 250
VERSIONS = {"printed": "As printed", "step-5": "Step 5 repaired", "repaired": "All repairs"}
# Each fault alone, on two variables. Neither one variable nor, if all are whole, one constraint
# can show any.
FAULTS = {
    "Step 5 charges a fixed variable to every constraint": typed_problem(
        [1, 3], [0, 0], [[1, 0], [0, 1]], [2, 2], [1, 1]
    ),
    "Step 4 stops once one constraint is full": typed_problem(
        [1, 3], [0, 0], [[1, 0], [0, 1]], [2, 1], [1, 1]
    ),
    "Step 5 stops without solving the continuous variables": typed_problem(
        [2, 1], [0, 0], [[1, 1]], [2], [1, 0]
    ),
    "Formula (5) lifts continuous variables beyond the limits": typed_problem(
        [1, 1], [2, 0], [[1, 1]], [1], [1, 0]
    ),
}
REPAIR = (
    "In Step 5, charge a fixed variable only to the constraints that hold it. Let Step 4 go on as "
    "Step 5 does. Once the whole variables are all fixed, or all above the continuous level, solve "
    "the continuous ones by Algorithm 1."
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


def cases(settings: Settings) -> list[Case]:
    return [Case("faults", measure_faults, timed=False)] + [
        Case(
            "as-printed",
            measure_misses,
            {"kind": kind, "seed": seed, "trials": TRIALS_PER_CASE},
            timed=False,
        )
        for kind in ("integer", "mixed")
        for seed in range(12 if settings.full else 2)
    ]


def measure_faults() -> list[Row]:
    rows = []
    for fault, problem in FAULTS.items():
        printed = np.asarray(printed_algorithm_2(problem, repair_step_5=False))
        repaired = problem.solve(np.ones_like(problem.integer), problem.integer).x
        rows.append(
            {"fault": fault, "problem": str(problem), "optimum": enumerated_optimum(problem)}
            | {"printed": _outcome(problem, printed)}
            | {"repaired": _outcome(problem, np.asarray(repaired))}
        )
    return rows


def _outcome(problem: SmallProblem, x: NDArray[Any]) -> str:
    level = f"{problem.values(x).min():g}" if problem.fits(x) else "a broken limit"
    return f"{level} at ({listed(x)})"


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
            if x is None or not problem.fits(x):
                rows[name]["invalid"] += 1
            elif problem.values(x).min() < optimum - TIE:
                rows[name]["below"] += 1
    return list(rows.values())


def findings(frames: Frames) -> Findings:
    totals = frames["as-printed"].groupby(["version", "kind"], sort=False).sum(numeric_only=True)
    totals["missed"] = totals["below"] + totals["invalid"]
    totals["percent"] = 100 * totals["missed"] / totals["trials"]
    shown: list[Table | Plot] = [_plot(totals), _table(totals)]
    counterexample = NOT_MEASURED
    if "faults" in frames:
        first = frames["faults"].iloc[0]
        counterexample = (
            f"With {first['problem']}, the printed steps give {first['printed']}. The optimum is "
            f"{first['repaired']}. The table of faults has one such problem for each."
        )
        shown.insert(0, _faults_table(frames["faults"]))
    printed, repaired = (totals.xs(version) for version in ("printed", "repaired"))
    share = printed["missed"].sum() / printed["trials"].sum()
    claim = Claim(
        "Algorithm 2 finds the optimum of integer and mixed problems",
        "always",
        f"as printed it misses {_misses(printed)}; repaired, {repaired['missed'].sum():,}",
        "no trial ends below the enumerated optimum, or without a feasible answer",
        not printed["missed"].any(),
        where="Theorem 3",
        fails_as="error",
        evidence=("faults", "misses", "algorithm-2-as-printed"),
        brief=f"Algorithm 2, on {share:.0%} of small random problems",
        counterexample=counterexample,
        repair=REPAIR,
    )
    return Findings([claim], shown)


def _misses(by_kind: Any) -> str:
    counts = (f"{row.missed:,} of {row.trials:,} {row.Index}" for row in by_kind.itertuples())
    return f"{' and '.join(counts)} problems"


def _faults_table(faults: pd.DataFrame) -> Table:
    headers = {
        "fault": "Fault",
        "problem": "Problem",
        "printed": "As printed",
        "repaired": "Repaired",
        "optimum": "By enumeration",
    }
    caption = (
        "The least function value, and the allocation. Where Step 5 stops, the paper assigns the "
        "continuous variables nothing; here they keep their values from formula (5)."
    )
    frame = faults[list(headers)].rename(columns=headers)
    return Table("faults", "The faults of Algorithm 2, each on two variables", caption, frame)


_TRIALS = (
    "Random linear problems with three or four variables and two or three constraints, none "
    "redundant, scored against enumeration."
)


def _table(totals: pd.DataFrame) -> Table:
    rows = totals.reset_index().sort_values("kind", kind="stable")
    columns = {
        "Problems": rows["kind"],
        "Version": rows["version"].map(VERSIONS),
        "Trials": rows["trials"],
        "Below the optimum": rows["below"],
        "No feasible answer": rows["invalid"],
        "Missed, %": rows["percent"].round(1),
    }
    caption = f"{_TRIALS} With all repairs it is the library's method czuchra."
    title = "How often Algorithm 2 misses the optimum"
    return Table("algorithm-2-as-printed", title, caption, pd.DataFrame(columns))


def _plot(totals: pd.DataFrame) -> Plot:
    figure, axes = telling_figure()
    percent, width = totals["percent"].unstack("kind").loc[list(VERSIONS)], 0.38
    shades = (colour("czuchra"), colour("decision-state"))
    for side, kind, shade in zip((-0.5, 0.5), percent, shades, strict=True):
        places = np.arange(len(percent)) + side * width
        bars = axes.bar(places, percent[kind], width, color=shade, label=f"{kind} problems")
        axes.bar_label(bars, fmt="{:.0f} %", padding=2)
    axes.set_xticks(range(len(percent)), list(VERSIONS.values()))
    axes.set(ylabel="Optimum missed, % of problems", axisbelow=True)
    axes.grid(visible=False, axis="x")
    axes.margins(y=0.1)
    axes.legend(frameon=False, loc="upper right")
    title = "Algorithm 2 as printed and repaired"
    return Plot("misses", title, f"Theorem 3 claims no miss. {_TRIALS}", figure, telling=True)
