"""What the experiments on this paper share: a counted solve, and the paper's storage formulas."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Row
from allokit_lab.harness.timing import timed
from allokit_lab.papers.dharmadhikari.stepwise import MARKER_SPACING
from allokit_lab.papers.summaries import stored

COUNTERS = ("L", "UL", "LL", "comparisons")
# Our copy of the text has "S" for it. 5 was chosen because it fits: it turns Table 2's 320, 640
# and 960 words into lists of 100, 200 and 300.
STATES_PER_WORD = 5


def solve(
    instance: tuple[Any, Any, Any], *, clocked: bool = False, **keywords: Any
) -> tuple["allokit.Result", Row]:
    """The result and its row, which has `seconds` if it is `clocked`."""
    call = partial(allokit.solve_discrete, *instance, **keywords)
    result, seconds = timed(call) if clocked else (call(), None)
    row: Row = {"objective": result.objective}
    row |= {key: int(result.stats[key]) for key in COUNTERS if key in result.stats}
    return result, row if seconds is None else row | {"seconds": stored(seconds)}


def algorithm_2_words(longest: Any, resources: Any, per_word: int = STATES_PER_WORD) -> Any:
    state = np.ceil(resources / per_word)
    return longest * (state + 1) + np.ceil(longest / MARKER_SPACING) * state


def mmdp_words(counts: Any, resources: int, per_word: int = 1) -> Any:
    return counts["UL"] * (2 * np.ceil(resources / per_word) + 4) + 2 * counts["LL"]


def by_problem(columns: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame(columns).rename_axis("Problem").reset_index()
