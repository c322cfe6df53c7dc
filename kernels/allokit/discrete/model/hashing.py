"""64-bit hashes of numbers, for finding equal groups and equal totals."""

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[np.uint64]


def mix(bits: Keys) -> Keys:
    """The finaliser of SplitMix64 (Steele, Lea & Flood 2014)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
