"""Problems as plain arrays, which any solver's process can take, and the checks of answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

Floats: TypeAlias = NDArray[np.float64]

# Relative. The first allows for rounding only; the second is what the peers' defaults promise.
ROUNDING = 1e-12
CONTINUOUS_TOLERANCE = 1e-6


class Answer(NamedTuple):
    """What a solver says of its own work."""

    status: Literal["proved", "time limit", "memory limit", "failed"]
    x: NDArray[Any] | None
    bound: float | None = None


class Columns(NamedTuple):
    """One column for each option or item. `starts` holds each group's first column."""

    value: Floats
    usage: Floats
    upper: Floats
    starts: NDArray[np.int64] | None


@dataclass(frozen=True)
class Discrete:
    """The arguments of `knapsack`; or of `solve_discrete`, if `max_count` is None."""

    value: Any
    usage: Any
    capacity: Any
    max_count: Any = None
    maximize: bool = True

    def columns(self) -> Columns:
        if self.max_count is not None:
            value = np.asarray(self.value, float)
            usage = np.asarray(self.usage, float).reshape(len(value), -1)
            with np.errstate(divide="ignore", invalid="ignore"):
                fitting = np.where(usage > 0, self.capacity / usage, np.inf).min(axis=1)
            upper = np.where(np.isinf(self.max_count), np.floor(fitting), self.max_count)
            return Columns(value, usage, upper, None)
        value = np.concatenate(self.value, dtype=float)
        usage = np.concatenate(self.usage, dtype=float).reshape(len(value), -1)
        starts = np.cumsum([0, *map(len, self.value)])
        return Columns(value, usage, np.ones(len(value)), starts)

    def from_columns(self, taken: Floats) -> NDArray[np.int64]:
        """A general solver's variables as counts, or as the index of each group's option."""
        if (starts := self.columns().starts) is None:
            return np.rint(taken).astype(np.int64)
        return np.array([group.argmax() for group in np.split(taken, starts[1:-1])])

    @property
    def tolerance(self) -> float:
        value = self.columns().value
        return 0.0 if (value == np.rint(value)).all() else 1e-9

    def score(self, x: NDArray[Any] | None) -> float | None:
        """The value of an allocation; None if there is none, or it is not feasible."""
        if x is None:
            return None
        value, usage, _, starts = self.columns()
        most = self.max_count if starts is None else np.diff(starts) - 1
        if (x != np.rint(x)).any() or (x < 0).any() or (x > most).any():
            return None
        if starts is not None:
            x = np.bincount(starts[:-1] + x, minlength=len(value))
        allowance = 0.0 if (usage == np.rint(usage)).all() else ROUNDING * (x @ np.abs(usage))
        return float(x @ value) if (x @ usage <= self.capacity + allowance).all() else None


@dataclass(frozen=True)
class Convex:
    """Minimise a family, given by its name and parameters, under a limit on usage·x + bend·x²."""

    family: str
    parameters: Mapping[str, Any]
    capacity: float
    lower: Floats
    upper: Floats
    usage: Any = 1.0
    equality: bool = False
    bend: Floats | None = None

    maximize = False
    tolerance = CONTINUOUS_TOLERANCE

    def score(self, x: Floats | None) -> float | None:
        if x is None:
            return None
        inside = np.clip(x, self.lower, self.upper)
        use = x * (self.usage if self.bend is None else self.usage + self.bend * x)
        excess = use.sum() - self.capacity
        if np.abs(x - inside).max() > self.tolerance * np.abs(x).max():
            return None
        if (abs(excess) if self.equality else excess) > self.tolerance * np.abs(use).sum():
            return None
        return float(_FUNCTIONS[self.family](inside, **self.parameters).sum())


_FUNCTIONS: dict[str, Any] = {
    "Quadratic": lambda x, a, b=0, c=0: (a * x + b) * x + c,
    "Power": lambda x, scale, exponent: scale * x**exponent,
    "Exponential": lambda x, scale, rate: scale * np.exp(rate * x),
    "Log": lambda x, scale, shift=0: scale * np.log(x + shift),
    "Entropy": lambda x, reference: special.rel_entr(x, reference) - x,
}


@dataclass(frozen=True)
class Maximin:
    """Maximise the least of offset + slope·x, with a limit on the sum over each group."""

    slope: Floats
    offset: Floats
    groups: list[NDArray[np.int64]]
    limits: Floats

    maximize = True
    tolerance = CONTINUOUS_TOLERANCE

    def matrix(self) -> Any:
        members, starts = np.concatenate(self.groups), np.cumsum([0, *map(len, self.groups)])
        shape = len(self.groups), len(self.slope)
        return sparse.csr_array((np.ones(len(members)), members, starts), shape=shape)

    def score(self, x: Floats | None) -> float | None:
        if x is None:
            return None
        allowance = self.tolerance * self.limits.max()
        if x.min() < -allowance or (self.matrix() @ x > self.limits + allowance).any():
            return None
        return float((self.offset + self.slope * x).min())


Problem: TypeAlias = Discrete | Convex | Maximin
