"""Seeded knapsack problems of the kinds that the literature measures solvers on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PISINGER_KINDS = (
    "uncorrelated",
    "weakly-correlated",
    "strongly-correlated",
    "inverse-strongly-correlated",
    "almost-strongly-correlated",
    "subset-sum",
    "similar-usage",
    "spanner-uncorrelated",
    "spanner-weakly-correlated",
    "spanner-strongly-correlated",
    "multiple-strongly-correlated",
    "profit-ceiling",
    "circle",
)
CLASSIC_KINDS = PISINGER_KINDS[:7]


class Knapsack(NamedTuple):
    """Whole numbers, in the order of the arguments of `knapsack` and `solve_discrete`."""

    value: NDArray[np.int64]
    usage: NDArray[np.int64]
    capacity: Any


def chu_beasley(items: int, resources: int, tightness: float, seed: int) -> Knapsack:
    """0-1 items of the kind in OR-Library's mknapcb files (Chu and Beasley 1998).

    Usage is uniform up to 1,000, a value is the item's mean usage plus up to 500, and each
    capacity is the share `tightness` of what all items would use.
    """
    rng = np.random.default_rng(seed)
    usage = rng.integers(1, 1001, (items, resources))
    value = (usage.mean(axis=1) + 500 * rng.random(items)).astype(np.int64)
    return Knapsack(value, usage, np.rint(tightness * usage.sum(axis=0)).astype(np.int64))


def pisinger(
    kind: str, items: int, seed: int, *, largest: int = 1000, tightness: float = 0.5
) -> Knapsack:
    """0-1 items and one resource, of one of Pisinger's (2005) kinds, with data up to `largest`."""
    value, usage = _pisinger_items(np.random.default_rng(seed), kind, items, largest)
    return Knapsack(value, usage, int(tightness * usage.sum()))


def pisinger_as_recorded(kind: str, items: int, seed: int, *, largest: int) -> Knapsack:
    """The variant on which Combo's times were recorded.

    The tightness is drawn too, a weakly correlated value below 1 is raised to 1, and similar usage
    always has data up to 1,000.
    """
    rng = np.random.default_rng(seed)
    largest = 1000 if kind == "similar-usage" else largest
    value, usage = _pisinger_items(rng, kind, items, largest, clipped=True)
    return Knapsack(value, usage, int(rng.uniform(0.2, 0.8) * usage.sum()))


def _pisinger_items(
    rng: np.random.Generator, kind: str, items: int, largest: int, clipped: bool = False
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    if kind not in PISINGER_KINDS:
        raise ValueError(f"kind is {kind!r}; it must be one of {', '.join(PISINGER_KINDS)}")

    def uniform(low: int, high: int) -> NDArray[np.int64]:
        return rng.integers(low, high + 1, items)

    if kind.startswith("spanner-"):  # span(2, 10): each item is 1 to 10 times one of two.
        drawn = _pisinger_items(rng, kind.removeprefix("spanner-"), items, largest, clipped)
        spanners = np.ceil(np.array(drawn)[:, :2] / 5).astype(np.int64)
        value, usage = spanners[:, uniform(0, min(1, items - 1))] * uniform(1, 10)
        return value, usage

    usage, tenth = uniform(1, largest), largest // 10
    match kind:
        case "uncorrelated":
            value = uniform(1, largest)
        case "weakly-correlated" if clipped:
            value = (usage + uniform(-tenth, tenth)).clip(min=1)
        case "weakly-correlated":
            value = rng.integers(np.maximum(usage - tenth, 1), usage + tenth + 1)
        case "strongly-correlated":
            value = usage + tenth
        case "inverse-strongly-correlated":
            value, usage = usage, usage + tenth
        case "almost-strongly-correlated":
            value = usage + tenth + uniform(-(largest // 500), largest // 500)
        case "subset-sum":
            value = usage.copy()
        case "similar-usage":
            value, usage = uniform(1, largest), uniform(100 * largest, 100 * largest + tenth)
        case "multiple-strongly-correlated":  # mstr(3R/10, 2R/10, 6)
            value = usage + tenth * (2 + (usage % 6 == 0))
        case "profit-ceiling":  # pceil(3)
            value = usage + -usage % 3
        case _:  # circle(2/3)
            value = (2 / 3 * np.sqrt(usage * (4 * largest - usage))).astype(np.int64)
    return value, usage


def grouped(
    groups: int,
    options: int,
    resources: int,
    seed: int,
    *,
    tightness: float = 0.5,
    correlated: bool = True,
) -> Knapsack:
    """One option to take in each group, under several limits. Always feasible.

    Each capacity lies the share `tightness` of the way from the use of every group's lightest
    option to the mean use of an option; values follow usage if `correlated`.
    """
    rng = np.random.default_rng(seed)
    usage = rng.integers(1, 101, (groups, options, resources))
    value = rng.integers(1, 51, (groups, options))
    if correlated:
        value += usage.sum(axis=2) // resources
    lightest = usage[np.arange(groups), usage.sum(axis=2).argmin(axis=1)].sum(axis=0)
    room = np.maximum(usage.mean(axis=1).sum(axis=0) - lightest, 0)
    return Knapsack(value, usage, lightest + (tightness * room).astype(np.int64))
