"""Every optimum, as Theorem 2 promises, and the k best allocations in `auto`."""

import math
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.timing import timed
from allokit_lab.instances.knapsacks import chu_beasley
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Table

GROUPS, OPTIONS, LARGEST = 8, 3, 3
TRIALS_PER_SEED = 10
TOP = 100
MOST_SLOWDOWN = 10
EQUAL_ITEMS, CAP = 60, 1000
LISTINGS: dict[str, dict[str, Any]] = {
    "Algorithm 2, all optima": {"method": "decision-state", "all_optima": True},
    "auto, all optima": {"all_optima": True},
    f"auto, the {TOP} best": {"top": TOP},
}


def cases(settings: Settings) -> list[Case]:
    trials = TRIALS_PER_SEED * settings.seeds * (10 if settings.full else 1)
    return [
        *(Case("ties", measure_ties, {"resources": m, "trials": trials}) for m in (1, 3)),
        *(Case("cap", measure_cap, {"method": method}) for method in ("decision-state", "auto")),
        *(Case("top", measure_top, {"seed": seed}) for seed in range(settings.seeds)),
    ]


def measure_ties(resources: int, trials: int) -> list[Row]:
    """Problems of small whole numbers, so full of ties, against enumeration."""
    every = np.indices([OPTIONS] * GROUPS).reshape(GROUPS, -1).T
    groups, rows = np.arange(GROUPS), []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        value = rng.integers(0, LARGEST, (GROUPS, OPTIONS))
        usage = rng.integers(0, LARGEST + 1, (GROUPS, OPTIONS, resources))
        capacity = usage[:, 0].sum(axis=0)
        feasible = every[(usage[groups, every].sum(axis=1) <= capacity).all(axis=1)]
        totals = value[groups, feasible].sum(axis=1)
        worth = dict(zip(map(tuple, feasible.tolist()), totals.tolist(), strict=True))
        ranked = sorted(worth.values(), reverse=True)
        for listing, keywords in LISTINGS.items():
            solutions = allokit.solve_discrete(value, usage, capacity, **keywords).solutions
            listed = list(map(tuple, np.asarray(solutions).tolist()))
            expected = ranked[: TOP if "top" in keywords else ranked.count(ranked[0])]
            right = len(set(listed)) == len(listed) and [worth.get(x) for x in listed] == expected
            rows.append(
                {
                    "listing": listing,
                    "listed": len(listed),
                    "expected": len(expected),
                    "right": right,
                }
            )
    return rows


def measure_cap(method: Literal["auto", "decision-state"]) -> list[Row]:
    """Any half of many equal items is optimal."""
    value, half = np.tile([0, 1], (EQUAL_ITEMS, 1)), EQUAL_ITEMS // 2
    result = allokit.solve_discrete(
        value, value, half, method=method, all_optima=True, max_solutions=CAP
    )
    distinct = np.unique(np.asarray(result.solutions), axis=0)
    optimal = int(np.count_nonzero(distinct.sum(axis=1) == half))
    return [{"listed": optimal, "complete": bool(result.stats["complete"])}]


def measure_top(seed: int) -> list[Row]:
    instance = chu_beasley(100, 5, 0.25, seed)
    row: dict[str, Any] = {}
    for name, top in (("best", 1), ("top", TOP)):
        allokit.knapsack(*chu_beasley(60, 5, 0.25, seed), top=top)
        result, row[f"{name}_seconds"] = timed(partial(allokit.knapsack, *instance, top=top))
    values = np.asarray(result.solutions) @ instance.value
    return [row | {"first": int(values[0]), "last": int(values[-1])}]


def findings(frames: Frames) -> Findings:
    ties, cap, top = frames["ties"], frames["cap"], frames["top"]
    slowdown = top.top_seconds / top.best_seconds
    claims = [
        Claim(
            f"{listing}: none is dropped or repeated",
            "Theorem 2: it finds all optimal solutions" if "2" in listing else "not in the paper",
            f"{part.right.sum()} of {len(part)} lists right, {part.listed.sum():,} allocations",
            "every list is that of enumeration, with one resource and with three",
            bool(part.right.all()),
        )
        for listing, part in ((name, ties[ties.listing == name]) for name in LISTINGS)
    ]
    claims += [
        Claim(
            "Astronomically many optima stop at the cap, and the result says so",
            "not in the paper, whose lists would hold them all",
            f"{' and '.join(f'{count:,}' for count in cap.listed)} listed by "
            f"{' and '.join(cap.method)}, of {math.comb(EQUAL_ITEMS, EQUAL_ITEMS // 2):.1e}",
            f"both list {CAP:,} different optima and mark the list as incomplete",
            bool((cap.listed == CAP).all() and not cap.complete.any()),
        ),
        Claim(
            f"In auto the {TOP} best cost little more than the best alone",
            "not in the paper",
            f"{slowdown.min():.1f} to {slowdown.max():.1f} times the time",
            f"at most {MOST_SLOWDOWN} times on each instance",
            bool(slowdown.max() <= MOST_SLOWDOWN),
            timed=True,
        ),
    ]
    return Findings(claims, [_ties_table(ties), _top_table(top, slowdown)])


def _ties_table(ties: pd.DataFrame) -> Table:
    grouped = ties.groupby(["listing", "resources"])
    columns = {
        "Problems": grouped.size(),
        "Lists right": grouped.right.sum(),
        "Listed": grouped.listed.sum(),
        "By enumeration": grouped.expected.sum(),
        "Longest list": grouped.listed.max(),
    }
    return Table(
        "all-optima",
        "All optima and the k best, against enumeration",
        f"Seeded problems of {GROUPS} groups of {OPTIONS} options, in whole numbers up to "
        f"{LARGEST}. A list is right if its allocations are feasible, distinct, and worth in turn "
        "what the best of enumeration are worth.",
        pd.DataFrame(columns).rename_axis(["Listing", "Resources"]).reset_index(),
    )


def _top_table(top: pd.DataFrame, slowdown: pd.Series) -> Table:
    columns = {
        "Seed": top.seed,
        "Best value": top["first"],
        f"{TOP}th value": top["last"],
        "Best alone, ms": 1e3 * top.best_seconds,
        f"{TOP} best, ms": 1e3 * top.top_seconds,
        "Ratio": slowdown,
    }
    return Table(
        "top",
        f"The cost of the {TOP} best in auto",
        "Seeded knapsacks of 100 items and 5 resources, of the kind in OR-Library's mknapcb1.",
        pd.DataFrame(columns),
    )
