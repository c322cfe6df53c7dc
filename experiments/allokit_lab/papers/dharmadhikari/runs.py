"""What the experiments on this paper share: a timed solve, and ways to word a spread."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Row
from allokit_lab.harness.timing import timed

COUNTERS = ("L", "UL", "LL", "comparisons", "list_bytes", "state_width")


def solve(instance: tuple[Any, Any, Any], **keywords: Any) -> tuple["allokit.Result", Row]:
    """The result and its row. The call is made twice at least, so no compilation is timed."""
    call = partial(allokit.solve_discrete, *instance, **keywords)
    call()
    result, seconds = timed(call)
    row = {"status": str(result.status), "objective": result.objective, "seconds": seconds}
    return result, row | {key: int(result.stats[key]) for key in COUNTERS if key in result.stats}


def agree(objectives: pd.DataFrame) -> bool:
    """Whether every row holds one value, up to rounding."""
    return bool(np.allclose(objectives.min(axis=1), objectives.max(axis=1), rtol=1e-12, atol=0))


def span(numbers: pd.Series, digits: int = 1) -> str:
    return f"{numbers.min():,.{digits}f} to {numbers.max():,.{digits}f}"
