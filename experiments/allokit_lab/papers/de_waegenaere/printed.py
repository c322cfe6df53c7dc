"""How often Algorithm B-H goes wrong if it is taken as printed.

The library holds the repaired algorithm only. The problem is that of the nearest point to a target.
"""

from itertools import product

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.convex import Floats
from allokit_lab.papers.de_waegenaere.plain import Parabolas, bitran_hax
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import NOT_MEASURED, listed
from allokit_lab.report.findings import Claim, Findings, Table

TOLERANCE = 1e-9
# Target, usage, lower and upper bounds. One variable cannot be both short and in excess.
COUNTEREXAMPLE, CAPACITY = np.array([[12.0, 5], [2, 4], [2, 2], [4, 3]]), 14


def cases(settings: Settings) -> list[Case]:
    trials = 600 if settings.full else 100
    return [Case("counterexample", measure_counterexample, timed=False)] + [
        Case("printed", count_failures, {"equal_usage": same, "trials": trials, "seed": s}, False)
        for same, s in product((False, True), range(settings.seeds))
    ]


def _answers(problem: Floats, capacity: float) -> tuple[Floats, Floats, Floats]:
    """By B-H as printed, by the library's repaired B-H, and by Nielsen and Zenios's method."""
    target, usage, lower, upper = problem
    terms = Parabolas(0.5 + 0 * target, -target, 0 * target, usage, lower, upper)
    given = (allokit.Quadratic(terms.a, terms.b), capacity, lower, upper)
    repaired, best = (
        np.asarray(allokit.solve_convex(*given, usage=usage, method=method).x)
        for method in ("bitran-hax", "nielsen-zenios")
    )
    return bitran_hax(terms, capacity, as_printed=True)[0], repaired, best


def measure_counterexample() -> list[Row]:
    printed, _, best = _answers(COUNTEREXAMPLE, CAPACITY)
    return [{"printed": printed.tolist(), "best": best.tolist()}]


def count_failures(equal_usage: bool, trials: int, seed: int) -> list[Row]:
    """Problems of 2 to 8 variables, with costs that fall between the bounds as the paper asks."""
    rng = np.random.default_rng(seed)
    counts = {"printed_wrong": 0, "printed_over": 0, "repaired_wrong": 0}
    for _ in range(trials):
        n = int(rng.integers(2, 9))
        lower = rng.uniform(0, 5, n)
        upper = lower + rng.uniform(0.5, 5, n)
        target = upper + rng.uniform(0, 10, n)
        usage = np.ones(n) if equal_usage else rng.uniform(1, 10, n)
        capacity = float(rng.uniform(usage @ lower, usage @ upper))
        printed, repaired, best = _answers(np.array([target, usage, lower, upper]), capacity)
        counts["printed_wrong"] += not np.allclose(printed, best, TOLERANCE, TOLERANCE)
        counts["printed_over"] += bool(usage @ printed > capacity * (1 + TOLERANCE))
        counts["repaired_wrong"] += not np.allclose(repaired, best, TOLERANCE, TOLERANCE)
    return [counts]


def findings(frames: Frames) -> Findings:
    totals = frames["printed"].groupby("equal_usage").sum()
    unequal = totals[~totals.index.to_numpy(bool)].sum()
    claim = Claim(
        "Algorithm B-H, the paper's extension of Bitran and Hax's method, finds the optimum",
        "always",
        f"wrong in {unequal.printed_wrong:,} of {unequal.trials:,} problems with unequal usage; "
        f"repaired, in {unequal.repaired_wrong:,}",
        "it is never wrong",
        bool(totals.printed_wrong.sum() == 0),
        where="Section 4.2",
        fails_as="error",
        evidence=("as-printed",),
        brief="the paper's form of Bitran and Hax's algorithm",
        counterexample=_counterexample(frames),
        repair="In Step 2, measure the shortage and the excess in resource, as differences of g, "
        "and not in x. The paper's own algorithm, DW-W, is not affected.",
    )
    frame = pd.DataFrame(
        {
            "Usage": ["all 1" if equal else "uniform in [1, 10]" for equal in totals.index],
            "Problems": totals.trials,
            "As printed: wrong": totals.printed_wrong,
            "As printed: over capacity": totals.printed_over,
            "Repaired: wrong": totals.repaired_wrong,
        }
    )
    caption = (
        "Random quadratic problems of 2 to 8 variables, checked against another method. The paper "
        "weighs the shortage below the lower bounds against the excess above the upper ones in x. "
        "The repair weighs them in resource, and is what runs everywhere else on this page."
    )
    table = Table("as-printed", "Bitran–Hax as printed", caption, frame.reset_index(drop=True))
    return Findings([claim], [table])


def _counterexample(frames: Frames) -> str:
    if "counterexample" not in frames:
        return NOT_MEASURED
    target, usage, lower, upper = COUNTEREXAMPLE
    printed, best = frames["counterexample"].iloc[0][["printed", "best"]]
    return (
        f"Find the point nearest to ({listed(target)}), between ({listed(lower)}) and "
        f"({listed(upper)}), with {usage[0]:g}x₁ + {usage[1]:g}x₂ ≤ {CAPACITY}. The printed steps "
        f"give ({listed(printed)}), which uses {usage @ printed:g}. "
        f"The optimum is ({listed(best)})."
    )
