"""Seeded maximin instances, and the worked example of Czuchra's paper."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import allokit

KINDS = ("linear", "log", "power")


@dataclass(frozen=True)
class MaximinInstance:
    tradeoff: Any
    groups: list[NDArray[np.int64]]
    limits: NDArray[np.float64]

    def solve(self, **keywords: Any) -> "allokit.Result":
        return allokit.solve_maximin(self.tradeoff, self.groups, self.limits, **keywords)


def random_maximin(
    variables: int,
    groups: int | None = None,
    *,
    kind: str = "linear",
    overlap: int = 3,
    share: float = 5.0,
    seed: int = 0,
) -> MaximinInstance:
    """Every variable joins `overlap` groups drawn at random, or fewer where a draw repeats.

    There are a tenth as many groups as variables by default. Functions start uniformly in
    [0, 10] with a scale uniform in [0.5, 2]. A group's limit is its size times `share` times a
    factor uniform in [0.5, 1.5], so at the default `share` some variables start above the optimum.
    """
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}; not {kind!r}")
    count = max(variables // 10, 1) if groups is None else groups
    rng = np.random.default_rng(seed)
    scale, start = rng.uniform(0.5, 2.0, variables), rng.uniform(0.0, 10.0, variables)
    joined = rng.integers(count, size=(overlap, variables))
    group, member = np.divmod(np.unique(joined * variables + np.arange(variables)), variables)
    sizes = np.bincount(group, minlength=count)
    limits = sizes * share * rng.uniform(0.5, 1.5, count)
    tradeoff: allokit.Family
    if kind == "linear":
        tradeoff = allokit.Linear(scale, start)
    elif kind == "log":
        tradeoff = allokit.Log(scale, 1.0, start)
    else:
        tradeoff = allokit.Power(scale, rng.uniform(0.3, 0.9, variables), 0.0, start)
    return MaximinInstance(tradeoff, np.split(member, np.cumsum(sizes)[:-1]), limits)


def czuchra_example() -> MaximinInstance:
    """Section 2 of the paper, with variables and constraints numbered from 0."""
    return MaximinInstance(
        allokit.Log(scale=[0.5, 0.5, 1, 2], shift=[2, 1, 3, 2], offset=[0.5, 1, 1, 1]),
        [np.array(group) for group in ([0, 1, 2, 3], [0, 1], [0, 2, 3], [1])],
        np.array([3.0, 2.0, 2.0, 1.0]),
    )
