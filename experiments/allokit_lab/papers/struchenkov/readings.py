"""Three readings of the paper's instances, under which each claim is judged."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from allokit_lab.instances import struchenkov as instances
from allokit_lab.papers.summaries import unmeasured
from allokit_lab.report.findings import Claim, Failure, Reading

# Each generator of a reading, and the name of its cost.
READINGS = {"sorted": "uniform", "quadratic": "quadratic", "reciprocal": "reciprocal"}
UP_TO_1000 = ", up to 1,000"
_GENERATORS = {
    "sorted": instances.sorted_options,
    "quadratic": instances.quadratic_options,
    "reciprocal": instances.reciprocal_options,
    "independent": instances.independent_options,
    "banded": instances.banded_options,
}
_LOOKS = {"sorted": ("#0072B2", "s"), "quadratic": ("#E69F00", "^"), "reciprocal": ("#009E73", "o")}


def draw(generator: str, groups: int, options: int, seed: int) -> instances.Tables:
    tables = _GENERATORS[generator.removesuffix(UP_TO_1000)](groups, options, seed)
    if not generator.endswith(UP_TO_1000):
        return tables
    value, usage = 1 + (np.array(tables) - 1) * 999 / 99
    return value, usage


def by_reading(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each reading that was measured. Older folders hold only the first."""
    if "generator" not in frame:
        frame = frame.assign(generator="sorted")
    readings = frame.generator.str.removesuffix(UP_TO_1000)
    return {name: frame[readings == name] for name in READINGS if (readings == name).any()}


def judged(
    frame: pd.DataFrame,
    test: Callable[[pd.DataFrame], tuple[str, Any]],
    claim: str,
    published: str,
    rule: str,
    fails_as: Failure = "finding",
    **about: Any,
) -> Claim:
    """`test` takes one reading's rows, and gives what it measures and whether the claim holds."""
    outcomes = {name: test(rows) for name, rows in by_reading(frame).items()}
    readings = [
        Reading(cost, outcomes[name][0], bool(outcomes[name][1]))
        if name in outcomes
        else unmeasured(cost)
        for name, cost in READINGS.items()
    ]
    if fails_as == "finding" and len(outcomes) < len(READINGS):
        fails_as = "unstated"  # It might hold under the others.
    about = {"where": "Section 6", "timed": fails_as == "machine"} | about
    return Claim.under(readings, claim, published, rule, fails_as=fails_as, **about)


def reading_style(name: str, **overrides: Any) -> dict[str, Any]:
    """Keywords for `Axes.plot`."""
    shade, marker = _LOOKS[name]
    style = {"label": f"{READINGS[name]} cost", "color": shade, "marker": marker, "markersize": 4.5}
    return style | overrides
