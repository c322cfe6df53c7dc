"""Section 5: how much the order of the variables matters."""

from typing import Any

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.petersen import NUMBERS, TABLE, petersen
from allokit_lab.papers.dharmadhikari.published import FAST_ORDER_SECONDS, SLOW_ORDER_SECONDS
from allokit_lab.papers.dharmadhikari.runs import solve, span
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Table

ORDERS = {
    "peak-ratio": "rising ratio",
    "given": "as given",
    "reverse-peak-ratio": "falling ratio",
    "random": "random",
}


def cases(settings: Settings) -> list[Case]:
    return [Case("order", measure, {"problem": n, "seeds": settings.seeds}) for n in NUMBERS]


def measure(problem: int, seeds: int) -> list[Row]:
    orders: list[tuple[str, Any]] = [(name, name) for name in ORDERS if name != "random"]
    orders += [("random", np.random.default_rng(s).permutation(len(TABLE))) for s in range(seeds)]
    return [
        solve(petersen(problem), method="decision-state", order=order)[1] | {"order": name}
        for name, order in orders
    ]


def findings(frames: Frames) -> Findings:
    frame = frames["order"]
    median = frame.pivot_table(["LL", "comparisons", "seconds"], "problem", "order", "median")
    by_problem = frame.groupby("problem")
    work = by_problem.comparisons.max() / by_problem.comparisons.min()
    time = by_problem.seconds.max() / by_problem.seconds.min()
    published = SLOW_ORDER_SECONDS / FAST_ORDER_SECONDS
    comparisons = pd.DataFrame(median["comparisons"])
    wins = (comparisons.idxmin(axis=1) == "peak-ratio").sum()
    claims = [
        Claim(
            "The work is very sensitive to the order of the variables",
            f"{SLOW_ORDER_SECONDS} s against {FAST_ORDER_SECONDS} s on one problem",
            f"worst order over best: {span(work)} times the comparisons, {span(time)} the time",
            f"on some problem two orders differ {published:.1f} times or more in comparisons",
            bool(work.max() >= published),
        ),
        Claim(
            "Rising peak resource ratio is a good order",
            "the order used for Table 2",
            f"the fewest comparisons on {wins} of {len(median)} problems",
            "on most problems it beats the given, the reverse and the median random order",
            bool(2 * wins > len(median)),
        ),
    ]
    columns = {f"LL, {name}": median["LL"][order] for order, name in ORDERS.items()}
    columns |= {f"Comparisons, {n}": median["comparisons"][order] for order, n in ORDERS.items()}
    columns |= {f"ms, {name}": 1e3 * median["seconds"][order] for order, name in ORDERS.items()}
    table = Table(
        "variable-order",
        "The effect of variable order on Algorithm 2",
        "The ratio is a variable's largest share of a limit at x = 1. Random is the median over "
        "seeded permutations. LL counts the feasible entries of all stages.",
        pd.DataFrame(columns).rename_axis("Problem").reset_index(),
    )
    return Findings(claims, [table])
