"""Section 10: elimination by bounds. Whether it pays, the paper leaves open."""

from typing import Any

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.knapsacks import chu_beasley
from allokit_lab.instances.petersen import NUMBERS, petersen
from allokit_lab.papers.dharmadhikari.runs import solve
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import span
from allokit_lab.report.findings import Claim, Findings, Reading, Table

NINE, KNAPSACKS = "the nine problems", "0-1 knapsacks"
BOUNDS = {"tightest": "tightest limit", "all-limits": "all limits"}
# The share of the stages that pass before a bound is first used.
STARTS = {"the first stage": 0.0, "half way": 0.5, "the last quarter": 0.75}
ITEMS, FULL_ITEMS, RESOURCES, TIGHTNESS = 20, 25, 5, 0.25


def cases(settings: Settings) -> list[Case]:
    """Only a full run takes times."""
    given = {"items": FULL_ITEMS if settings.full else ITEMS, "clocked": settings.full}
    instances = [(NINE, number) for number in NUMBERS]
    instances += [(KNAPSACKS, seed) for seed in range(settings.seeds)]
    return [
        Case("bounds", measure, {"family": family, "number": number} | given, settings.full)
        for family, number in instances
    ]


def measure(family: str, number: int, items: int, clocked: bool) -> list[Row]:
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
        result, row = solve(
            instance, clocked=clocked, method="decision-state", all_optima=True, **settings
        )
        optima.append(np.unique(np.asarray(result.solutions), axis=0))
        rows.append(row | labels | {"same_optima": np.array_equal(optima[-1], optima[0])})
    return rows


def findings(frames: Frames) -> Findings:
    frame = frames["bounds"].fillna({"start": ""})
    frame = frame[frame.bound.isin(["none", *BOUNDS])]
    measures = [name for name in ("LL", "comparisons", "seconds") if name in frame]
    totals = frame.groupby(["family", "bound", "start"], sort=False)[measures].sum()
    shares = totals.div(totals.xs("none", level="bound").droplevel("start"), level="family")
    bounded, entries = frame[frame.bound != "none"], shares.LL.drop(index="none", level="bound")
    about: dict[str, Any] = {"where": "Section 10", "evidence": ("bounds",)}
    claims = [
        Claim(
            "Elimination by bounds loses no optimum",
            "fathomed entries cannot be optimal",
            f"the same optima in {bounded.same_optima.sum()} of {len(bounded)} runs",
            "each bound, from every start, lists the optima found without bounds",
            bool(bounded.same_optima.all()),
            fails_as="error",
            **about,
        ),
        Claim.under(
            [_tighter(family, entries[family]) for family in (NINE, KNAPSACKS)],
            "The bound from all limits is better than that from the tightest",
            "a better upper bound",
            "it never leaves more entries, and from some start fewer",
            **about,
        ),
        Claim.under(
            [_tail(family, entries[family]) for family in (NINE, KNAPSACKS)],
            "The bounds eliminate mostly towards the end",
            "useful at the tail end",
            "for both bounds, starting half way keeps over half of the saving in entries",
            **about,
        ),
    ]
    return Findings(claims, [_table(totals, shares, frame["items"].max())])


def _tighter(family: str, entries: pd.Series) -> Reading:
    ratio = entries["all-limits"] / entries["tightest"]
    holds = bool(ratio.max() <= 1 and ratio.min() < 1)
    return Reading(family, f"it leaves {span(100 * ratio, 0)} % of the other's entries", holds)


def _tail(family: str, entries: pd.Series) -> Reading:
    saved = 1 - entries.unstack("start")
    late = (saved["half way"] / saved["the first stage"]).fillna(0.0)
    return Reading(family, f"it keeps {span(100 * late, 0)} %", bool((late > 0.5).all()))


def _table(totals: pd.DataFrame, shares: pd.DataFrame, items: int) -> Table:
    headers = {"LL": "Entries", "comparisons": "Comparisons", "seconds": "Time"}
    columns = {"Entries": totals.LL}
    columns |= {f"{headers[str(name)]}, %": (100 * shares[name]).round(1) for name in shares}
    named = pd.DataFrame(columns).rename(index=BOUNDS, level="bound")
    caption = (
        "Totals over each family, and per cent of the run without a bound. Both upper bounds and "
        "the greedy lower bound are the paper's. The knapsacks are seeded, of Chu and Beasley's "
        f"kind, with {items} items and {RESOURCES} resources."
    )
    if "seconds" in shares:
        caption += (
            " The paper leaves open whether bounds pay in time. In ours a stage with bounds "
            "returns to Python, which on the nine problems is most of the time."
        )
    frame = named.rename_axis(["Problems", "Upper bound", "Used from"]).reset_index()
    return Table("bounds", "Elimination by bounds", caption, frame)
