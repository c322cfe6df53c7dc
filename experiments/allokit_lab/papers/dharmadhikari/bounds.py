"""Section 10: whether elimination by bounds pays, which the paper leaves open."""

from typing import Any

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.knapsacks import chu_beasley
from allokit_lab.instances.petersen import NUMBERS, petersen
from allokit_lab.papers.dharmadhikari.runs import agree, solve
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Table

NINE, KNAPSACKS = "the nine problems", "0-1 knapsacks"
BOUNDS = {"tightest": "tightest limit", "all-limits": "all limits", "price": "prices"}
# The share of the stages that pass before a bound is first used.
STARTS = {"the first stage": 0.0, "half way": 0.5, "the last quarter": 0.75}
ITEMS, FULL_ITEMS, RESOURCES, TIGHTNESS = 20, 25, 5, 0.25
PAYS = 0.9


def cases(settings: Settings) -> list[Case]:
    items = FULL_ITEMS if settings.full else ITEMS
    instances = [(NINE, number) for number in NUMBERS]
    instances += [(KNAPSACKS, seed) for seed in range(settings.seeds)]
    return [
        Case("bounds", measure, {"family": family, "number": number, "items": items})
        for family, number in instances
    ]


def measure(family: str, number: int, items: int) -> list[Row]:
    instance: tuple[Any, Any, Any]
    if family == NINE:
        instance = petersen(number)
    else:
        value, usage, capacity = chu_beasley(items, RESOURCES, TIGHTNESS, number)
        instance = (np.outer(value, [0, 1]), usage[:, None] * np.array([[0], [1]]), capacity)
    variants: list[tuple[Row, Row]] = [({"bound": "none", "start": ""}, {})]
    for bound in BOUNDS:
        for start, share in STARTS.items():
            first = 1 + int(share * len(instance[0]))
            settings = {"bounds": bound, "bounds_from": first}
            variants.append(({"bound": bound, "start": start}, settings))
    rows, optima = [], []
    for labels, settings in variants:
        result, row = solve(instance, method="decision-state", all_optima=True, **settings)
        optima.append(np.unique(np.asarray(result.solutions), axis=0))
        rows.append(row | labels | {"same_optima": np.array_equal(optima[-1], optima[0])})
    return rows


def findings(frames: Frames) -> Findings:
    frame = frames["bounds"].fillna({"start": ""})
    keys = ["family", "bound", "start"]
    totals = frame.groupby(keys, sort=False)[["LL", "comparisons", "seconds"]].sum()
    shares = totals.div(totals.xs("none", level="bound").droplevel("start"), level="family")
    shares = shares.drop(index="none", level="bound")
    objectives = frame.pivot(index=["family", "number"], columns=keys[1:], values="objective")
    claims = [
        Claim(
            "Elimination by bounds loses no optimum",
            "fathomed entries cannot be optimal",
            f"the same optima in {frame.same_optima.sum()} of {len(frame)} runs",
            "every bound, from every start, lists the optima found without bounds",
            bool(frame.same_optima.all() and agree(objectives)),
        ),
        _tighter_claim(shares.LL),
        _tail_claim(shares.LL),
        *(_pays_claim(bound, shares.seconds.xs(bound, level="bound")) for bound in BOUNDS),
    ]
    columns = {
        "LL": totals.LL,
        "Comparisons": totals.comparisons,
        "ms": 1e3 * totals.seconds,
        "LL, % of no bound": 100 * shares.LL.reindex(totals.index),
        "Time, % of no bound": 100 * shares.seconds.reindex(totals.index),
    }
    named = pd.DataFrame(columns).rename(index=BOUNDS, level="bound")
    table = Table(
        "bounds",
        "Elimination by bounds (section 10)",
        "Totals over each family. The first two upper bounds are the paper's; the third prices the "
        "resources by the continuous relaxation. All three use the paper's greedy lower bound. The "
        f"knapsacks are seeded, of Chu and Beasley's kind, with {frame['items'].max()} items and "
        f"{RESOURCES} resources. A stage with bounds returns to Python, which a short one without "
        "them does not; on the nine problems that fixed cost is most of the time.",
        named.rename_axis(["Problems", "Upper bound", "Used from"]).reset_index(),
    )
    return Findings(claims, [table])


def _by_family(shares: pd.Series) -> str:
    return ", ".join(f"{share:.0%} on {family}" for family, share in shares.items())


def _tighter_claim(entries: pd.Series) -> Claim:
    ratio = entries.xs("all-limits", level="bound") / entries.xs("tightest", level="bound")
    return Claim(
        "The bound from all limits is better than that from the tightest",
        "a better upper bound",
        f"its entries are {_by_family(ratio.groupby('family').min())} of the other's, at best",
        "it never leaves more entries, and somewhere fewer",
        bool(ratio.max() <= 1 and ratio.min() < 1),
    )


def _tail_claim(entries: pd.Series) -> Claim:
    saved = 1 - entries.drop(index="price", level="bound").unstack("start")
    late = (saved["half way"] / saved["the first stage"]).dropna()
    return Claim(
        "The paper's bounds eliminate mostly towards the end",
        "useful at the tail end",
        f"starting half way keeps {late.min():.0%} to {late.max():.0%} of the saving in entries",
        "starting half way keeps over half of the saving, for both bounds on both families",
        bool((late > 0.5).all()) if len(late) else None,
    )


def _pays_claim(bound: str, seconds: pd.Series) -> Claim:
    best = seconds.groupby("family").min()
    return Claim(
        f"The bound from {BOUNDS[bound]} pays for its cost on some problems",
        "not in the paper" if bound == "price" else "left open",
        f"from its best start, the time is {_by_family(best)}",
        f"on some family it takes at most {PAYS:.0%} of the time without bounds",
        bool(best.min() <= PAYS),
        timed=True,
    )
