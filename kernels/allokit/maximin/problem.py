"""A checked maximin problem, and what a method hands back."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import EPSILON, Floats, InputError, Ints, read_only, require_finite
from allokit.families import Family
from allokit.families.base import as_mask, as_parameter, common_size
from allokit.maximin.curves import Curves, fill_needs
from allokit.maximin.groups import Groups, read_groups
from allokit.maximin.increasing import depends_on_range, require_increasing

# What typing the coefficients and the limit as decimals, multiplying and adding can add to a sum.
DECIMAL_ALLOWANCE = 3 * EPSILON


class Solution(NamedTuple):
    """`bottlenecks` are groups known to hold the level down. `x` is infinite where unbounded."""

    x: Floats
    used: Floats
    level: float
    bottlenecks: Ints
    stats: dict[str, Any]


@dataclass(frozen=True)
class Problem:
    """`allowed` is `limits` plus the allowance for decimals. A bound may hold one value for all.

    `shortfall` says why the lower bounds do not fit, if they do not.
    """

    tradeoff: Family
    size: int
    groups: Groups
    limits: Floats
    allowed: Floats
    upper: Floats
    curves: Curves
    shortfall: str

    def values(self, x: Floats) -> Floats:
        return self.tradeoff(x)

    def needs(self, level: float, out: Floats | None = None) -> Floats:
        """The least allocation that lifts every variable to the level, or to its cap."""
        x = np.empty(self.size) if out is None else out
        fill_needs(self.curves, level, x)
        self.tradeoff._raise_failure()
        return x

    def ceiling(self, among: NDArray[np.bool_] | bool = True) -> float:
        """The highest level that the caps allow."""
        capped = self.curves.caps < math.inf
        if not capped.any():
            return math.inf
        values = self.values(
            np.where(capped, self.curves.caps, np.full(self.size, self.curves.floors))
        )
        return float(np.where(capped & among, values, math.inf).min())

    def whole_mask(self) -> NDArray[np.bool_]:
        return np.broadcast_to(False if self.curves.whole is None else self.curves.whole, self.size)

    def reach(self) -> Floats:
        return _reach(self.groups, self.allowed, self.curves.floors, self.upper, self.size)


def read_problem(
    tradeoff: Any, groups: Any, limits: Any, lower: Any, upper: Any, integer: Any
) -> Problem:
    if not isinstance(tradeoff, Family):
        raise InputError(f"tradeoff must be a family such as Linear or Log, not {tradeoff!r}")
    sizes = {} if tradeoff.size is None else {"tradeoff": tradeoff.size}
    lower, upper = as_parameter(lower, "lower", sizes), as_parameter(upper, "upper", sizes)
    flags = None if integer is False else as_mask(integer, "integer", sizes)
    whole = read_only(flags) if flags is not None and flags.any() else None
    groups, size = read_groups(groups, common_size(sizes))
    if size == 0:
        raise InputError("there are no variables: neither tradeoff nor groups names one")
    limits = _read_limits(limits, groups.rows)
    require_finite(upper, "upper", allow_infinite=True)
    require_finite(lower, "lower")
    tradeoff._validate("tradeoff")
    lower, upper = tradeoff._within(lower, upper)

    allowed = limits if whole is None else _with_allowance(groups, limits, lower, whole, size)
    floors, caps = lower, upper
    if whole is not None:
        floors = read_only(np.where(whole, np.ceil(lower) + 0.0, lower))
        caps = np.where(whole, np.floor(upper), upper)
    least: Any = 0.0
    if floors.any():
        least, allowed = _with_floors(groups, allowed, np.full(size, floors))
    shortfall = _shortfall(allowed, least, upper, floors)
    if depends_on_range(tradeoff._form):
        caps = _reach(groups, allowed, floors, upper, size)
        caps = caps if whole is None else np.where(whole, np.floor(caps), caps)
    caps = read_only(np.maximum(caps, floors))
    require_increasing(tradeoff, floors, caps)
    curves = Curves(tradeoff._form, floors, caps, whole)
    return Problem(tradeoff, size, groups, limits, allowed, upper, curves, shortfall)


def _with_floors(groups: Groups, limits: Floats, floors: Floats) -> tuple[Floats, Floats]:
    """What the floors use, and limits that let floors of 0.1 and 0.2 fit in 0.3."""
    least = groups.use(floors)
    error = np.minimum(DECIMAL_ALLOWANCE * groups.use(np.abs(floors)), 0.5)
    return least, read_only(np.where(least - limits <= error, np.maximum(limits, least), limits))


def _shortfall(limits: Floats, least_use: Any, upper: Floats, floors: Floats) -> str:
    for name, most, least in (("limits", limits, least_use), ("upper", upper, floors)):
        if (short := most < least).any():
            k = int(short.argmax())
            most, least = (np.broadcast_to(array, short.shape)[k] for array in (most, least))
            return (
                f"Infeasible: {name}[{k}] is {least - most:.6g} short of the least possible, "
                f"{least:.12g}."
            )
    return ""


def _read_limits(data: Any, count: int) -> Floats:
    sizes: dict[str, int] = {}
    limits = as_parameter(data, "limits", sizes)
    if sizes and len(limits) != count:
        raise InputError(f"limits has {len(limits)} values, but there are {count} groups")
    require_finite(limits, "limits", allow_infinite=True)
    return limits if sizes else read_only(np.full(count, limits[0]))


def _with_allowance(
    groups: Groups, limits: Floats, lower: Floats, whole: NDArray[np.bool_], size: int
) -> Floats:
    """Let 3 × 0.1, or 1 and a floor of 0.14, fit in 0.3 or 1.14. Whole terms get no allowance."""
    decimal_floors = ~whole & (lower != np.floor(lower))
    if not groups.weights.size and not decimal_floors.any():
        return limits
    decimal = np.broadcast_to(decimal_floors, size)[groups.members]
    if groups.weights.size:
        is_whole = np.broadcast_to(whole, size)[groups.members]
        decimal |= is_whole & (groups.weights != np.floor(groups.weights))
    rounded = groups.count_in(decimal) > 0
    return read_only(np.where(rounded, limits * (1 + np.sign(limits) * DECIMAL_ALLOWANCE), limits))


def _reach(groups: Groups, limits: Floats, floors: Floats, upper: Floats, size: int) -> Floats:
    """The most that each variable could take if all others stayed on their floors."""
    floors, raised = np.full(size, floors), floors.any()
    alone = groups.spread(limits - groups.use(floors) if raised else limits)
    if groups.weights.size:
        with np.errstate(over="ignore"):
            alone /= groups.weights
    if raised:
        alone += floors[groups.members]
    reach = np.broadcast_to(upper, size).copy()
    np.minimum.at(reach, groups.members, alone)
    return reach
