"""The common divisor of a list of numbers, decimals included."""

import math

import numpy as np

from allokit._common.inputs import EPSILON, Floats

# Decimals are recognised up to this many digits, which leaves slack to tell them from noise.
MOST_DIGITS = 12
PROBE = 16


def in_divisors(numbers: Floats, whole: bool, origin: Floats | None = None) -> tuple[float, Floats]:
    """The largest unit of which all `numbers - origin` are whole multiples, and those multiples.

    Without such a unit, returns 0 and the differences themselves.
    """
    origin = np.zeros(len(numbers)) if origin is None else origin
    scale = 1.0 if whole else _decimal_scale(numbers, origin)
    if not scale:
        return 0.0, numbers - origin
    units = (np.rint(numbers * scale) - np.rint(origin * scale)).astype(np.int64)
    divisor = int(np.gcd.reduce(units[:PROBE]))
    if divisor != 1:
        divisor = int(np.gcd.reduce(units)) or 1
    multiples = (units // divisor).astype(np.float64)
    return divisor / scale, multiples


def _decimal_scale(*arrays: Floats) -> float:
    largest = max(float(np.abs(array).max(initial=0.0)) for array in arrays)
    if largest < 1e-200:
        return float(largest == 0)
    scale = 10.0 ** (MOST_DIGITS - math.ceil(math.log10(largest)))
    for array in (arrays[0][:PROBE], *arrays):
        scaled = array * scale
        if (np.abs(scaled - np.rint(scaled)) > 4 * EPSILON * np.abs(scaled)).any():
            return 0.0
    return scale


def round_down(limit: float, divisor: float) -> float:
    """A limit in divisors; with no divisor, the limit itself."""
    return limit // divisor if divisor and math.isfinite(limit) else limit
