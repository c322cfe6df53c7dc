"""How often Algorithm B-H goes wrong if it is taken as printed.

The library holds the repaired algorithm only, so the printed one is written out here, for the
problem of the nearest point to a target.
"""

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Frames, Row
from allokit_lab.instances.convex import Floats
from allokit_lab.report.findings import Claim, Findings, Table

TOLERANCE = 1e-9


def bitran_hax_as_printed(
    target: Floats, usage: Floats, lower: Floats, upper: Floats, capacity: float
) -> Floats:
    """Minimise Σ (x − target)²/2 with usage·x = capacity, measuring T_l and T_u in x."""
    x, free = np.empty(len(target)), np.ones(len(target), bool)  # Step 0
    while free.any():
        left = capacity - usage[~free] @ x[~free]
        price = (usage[free] @ target[free] - left) / (usage[free] @ usage[free])  # Step 1
        x[free] = target[free] - price * usage[free]
        shortage, excess = np.maximum(lower - x, 0).sum(), np.maximum(x - upper, 0).sum()  # Step 2
        if shortage == excess == 0:  # Step 3
            break
        fixed, bound = (x < lower, lower) if shortage > excess else (x > upper, upper)
        x[fixed] = bound[fixed]
        free &= ~fixed
    return x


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
        problem = (allokit.Quadratic(0.5, -target), capacity, lower, upper)
        best, repaired = (
            np.asarray(allokit.solve_convex(*problem, usage=usage, method=method).x)
            for method in ("auto", "bitran-hax")
        )
        printed = bitran_hax_as_printed(target, usage, lower, upper, capacity)
        counts["printed_wrong"] += not np.allclose(printed, best, TOLERANCE, TOLERANCE)
        counts["printed_over"] += bool(usage @ printed > capacity * (1 + TOLERANCE))
        counts["repaired_wrong"] += not np.allclose(repaired, best, TOLERANCE, TOLERANCE)
    return [counts]


def findings(frames: Frames) -> Findings:
    totals = frames["printed"].groupby("equal_usage").sum()
    unequal = totals[~totals.index.to_numpy(bool)].sum()
    claim = Claim(
        "Algorithm B-H, as printed in section 4.2, finds the optimum",
        "always",
        f"wrong in {unequal.printed_wrong:,} of {unequal.trials:,} problems with unequal usage; "
        f"repaired, in {unequal.repaired_wrong:,}",
        "never wrong",
        bool(totals.printed_wrong.sum() == 0),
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
        "Random quadratic problems of 2 to 8 variables, checked against auto. The paper weighs the "
        "shortage below the lower bounds against the excess above the upper ones in x. The repair "
        "weighs them in resource, and is what runs everywhere else in this section."
    )
    table = Table("as-printed", "Bitran–Hax as printed", caption, frame.reset_index(drop=True))
    return Findings([claim], [table])
