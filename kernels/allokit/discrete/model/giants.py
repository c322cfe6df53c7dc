"""Entries so large that real sums with them blur the limits."""

import math

import numpy as np

from allokit._common.inputs import Floats

GIANT = 1e4


def has_giant(usage: Floats, low: float, high: float) -> bool:
    """Whether some entry dwarfs the limits and the others."""
    sizes = np.abs(usage)
    scale = max((abs(limit) for limit in (low, high) if math.isfinite(limit)), default=0.0)
    largest = float(sizes.max(initial=0.0))
    return largest > GIANT * scale and largest > GIANT * float(np.median(sizes[sizes > 0]))
