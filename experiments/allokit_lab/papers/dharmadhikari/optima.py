"""Theorem 2: Algorithm 2 finds every optimum."""

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Table

GROUPS, OPTIONS, LARGEST = 8, 3, 3
TRIALS_PER_SEED = 10
LISTING = "Algorithm 2, all optima"


def cases(settings: Settings) -> list[Case]:
    trials = TRIALS_PER_SEED * settings.seeds * (10 if settings.full else 1)
    return [Case("ties", measure, {"resources": m, "trials": trials}, False) for m in (1, 3)]


def measure(resources: int, trials: int) -> list[Row]:
    """Problems of small whole numbers, so full of ties, against enumeration."""
    every = np.indices([OPTIONS] * GROUPS).reshape(GROUPS, -1).T
    groups, outcomes = np.arange(GROUPS), []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        value = rng.integers(0, LARGEST, (GROUPS, OPTIONS))
        usage = rng.integers(0, LARGEST + 1, (GROUPS, OPTIONS, resources))
        capacity = usage[:, 0].sum(axis=0)
        feasible = every[(usage[groups, every].sum(axis=1) <= capacity).all(axis=1)]
        totals = value[groups, feasible].sum(axis=1)
        expected = feasible[totals == totals.max()].tolist()
        result = allokit.solve_discrete(
            value, usage, capacity, method="decision-state", all_optima=True
        )
        listed = sorted(np.asarray(result.solutions).tolist())
        outcomes.append((listed == expected, len(listed), len(expected)))
    right, count, wanted = np.sum(outcomes, axis=0).tolist()
    return [{"listing": LISTING, "right": right, "listed": count, "expected": wanted}]


def findings(frames: Frames) -> Findings:
    # Older folders have a row for each problem, and rows for auto too.
    runs = frames["ties"][frames["ties"].listing == LISTING].groupby("resources")
    totals = runs[["right", "listed", "expected"]].sum()
    totals.insert(0, "trials", runs.trials.first())
    claim = Claim(
        "Algorithm 2 finds all optimal solutions",
        "proved",
        f"{totals.right.sum():,} of {totals.trials.sum():,} lists right, with "
        f"{totals.listed.sum():,} allocations",
        "every list is that of enumeration, with one resource and with three",
        bool((totals.right == totals.trials).all()),
        where="Theorem 2",
        fails_as="error",
        evidence=("all-optima",),
        brief="the listing of every optimum",
    )
    headers = ["Resources", "Problems", "Lists right", "Optima listed", "By enumeration"]
    table = Table(
        "all-optima",
        "All optima, against enumeration",
        f"Seeded problems of {GROUPS} variables with {OPTIONS} values each, in whole numbers up to "
        f"{LARGEST}, so that many allocations tie.",
        pd.DataFrame(totals.reset_index().to_numpy(), columns=headers),
    )
    return Findings([claim], [table])
