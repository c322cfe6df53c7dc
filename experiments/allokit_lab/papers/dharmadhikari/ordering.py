"""Section 5: how much the order of the variables matters."""

from typing import Any

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.petersen import NUMBERS, TABLE, petersen
from allokit_lab.papers.dharmadhikari.published import FAST_ORDER_SECONDS, SLOW_ORDER_SECONDS
from allokit_lab.papers.dharmadhikari.runs import by_problem, solve
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import span
from allokit_lab.report.findings import Claim, Findings, Reading, Table

ORDERS = {
    "peak-ratio": "rising",
    "reverse-peak-ratio": "falling",
    "given": "Table 1's",
    "random": "random",
}
MEASURES = {"comparisons": "comparisons", "LL": "entries generated"}
SENSITIVE = 2


def cases(settings: Settings) -> list[Case]:
    return [Case("order", measure, {"problem": n, "seeds": settings.seeds}, False) for n in NUMBERS]


def measure(problem: int, seeds: int) -> list[Row]:
    orders: list[tuple[str, Any]] = [(name, name) for name in ORDERS if name != "random"]
    orders += [("random", np.random.default_rng(s).permutation(len(TABLE))) for s in range(seeds)]
    return [
        solve(petersen(problem), method="decision-state", order=order)[1] | {"order": name}
        for name, order in orders
    ]


def findings(frames: Frames) -> Findings:
    frame = frames["order"]
    medians = {work: frame.pivot_table(work, "problem", "order", "median") for work in MEASURES}
    about: dict[str, Any] = {"where": "Section 5", "evidence": ("variable-order",)}
    claims = [
        Claim.under(
            [_sensitivity(frame, work) for work in MEASURES],
            "The work is very sensitive to the order of the variables",
            f"{SLOW_ORDER_SECONDS} s against {FAST_ORDER_SECONDS} s on one problem, "
            f"{SLOW_ORDER_SECONDS / FAST_ORDER_SECONDS:.1f} times",
            f"on some problem two orders differ at least {SENSITIVE} times",
            note="The paper names neither that problem nor its two orders.",
            **about,
        ),
        Claim.under(
            [_best_order(medians[work], work) for work in MEASURES],
            "Rising peak resource ratio is a good order",
            "the order chosen for Table 2",
            "on most problems it beats the falling, Table 1's and the median random order",
            brief="the best order of variables",
            note="The paper does not say which work the order is to save.",
            **about,
        ),
    ]
    columns = {
        f"{name.split()[0].capitalize()}, {order}": medians[work][key].round().astype(int)
        for work, name in MEASURES.items()
        for key, order in ORDERS.items()
    }
    table = Table(
        "variable-order",
        "The effect of variable order on Algorithm 2",
        "Rising and falling are by peak ratio, a variable's largest share of a limit at x = 1. "
        "Random is the median over seeded permutations. Entries are the feasible ones generated "
        "over all stages, LL.",
        by_problem(columns),
    )
    return Findings(claims, [table])


def _sensitivity(frame: pd.DataFrame, work: str) -> Reading:
    counts = frame.groupby("problem")[work]
    ratio = counts.max() / counts.min()
    measured = f"the worst order needs {span(ratio)} times the best"
    return Reading(MEASURES[work], measured, bool(ratio.max() >= SENSITIVE))


def _best_order(medians: pd.DataFrame, work: str) -> Reading:
    wins = medians.idxmin(axis=1).value_counts().reindex(list(ORDERS), fill_value=0)
    measured = (
        f"the rising order has the fewest on {wins['peak-ratio']} of {len(medians)} problems, "
        f"the falling on {wins['reverse-peak-ratio']}"
    )
    return Reading(MEASURES[work], measured, bool(2 * wins["peak-ratio"] > len(medians)))
