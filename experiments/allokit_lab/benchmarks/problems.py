"""Problems as plain arrays, which any solver's process can take.

`call` gives allokit's public call, with its arguments ready. `score` values an allocation from the
input, without allokit.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

import allokit
from allokit_lab.instances.convex import ConvexInstance

Call: TypeAlias = Callable[[], "allokit.Result"]
Floats: TypeAlias = NDArray[np.float64]

# Relative. The first allows for rounding only; the second is what the peers' defaults promise.
ROUNDING = 1e-12
CONTINUOUS_TOLERANCE = 1e-6
CLOSE = 1e-9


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
    minimum: Any = None

    def call(self, **settings: Any) -> Call:
        arguments = self.value, self.usage, self.capacity
        settings["maximize"] = self.maximize
        if self.minimum is not None:
            settings["minimum"] = self.minimum
        if self.max_count is None:
            return partial(allokit.solve_discrete, *arguments, **settings)
        return partial(allokit.knapsack, *arguments, max_count=self.max_count, **settings)

    @property
    def least(self) -> Any:
        return np.full(np.shape(self.capacity), -np.inf) if self.minimum is None else self.minimum

    def columns(self) -> Columns:
        if self.max_count is not None:
            value = np.asarray(self.value, float)
            usage = np.asarray(self.usage, float).reshape(len(value), -1)
            with np.errstate(divide="ignore", invalid="ignore"):
                fitting = np.where(usage > 0, self.capacity / usage, np.inf).min(axis=1)
            upper = np.where(np.isinf(self.max_count), np.floor(fitting), self.max_count)
            return Columns(value, usage, upper, None)
        value = _end_to_end(self.value)
        usage = _end_to_end(self.usage).reshape(len(value), -1)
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
        return 0.0 if (value == np.rint(value)).all() else CLOSE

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
        used, is_real = x @ usage, (usage != np.rint(usage)).any(axis=0)
        allowance = ROUNDING * (x @ np.abs(usage)) * is_real
        fits = (used >= self.least - allowance) & (used <= self.capacity + allowance)
        return float(x @ value) if fits.all() else None


def _end_to_end(groups: Any) -> Floats:
    is_table = isinstance(groups, np.ndarray)
    return np.asarray(groups, float).ravel() if is_table else np.concatenate(groups, dtype=float)


class OnFrontier(Discrete):
    """The answer is read from inside a frontier that reaches a tenth further."""

    reach = 1.1

    def call(self, **settings: Any) -> Call:
        arguments = self.value, self.usage, self.reach * self.capacity
        solve = partial(allokit.frontier, *arguments, maximize=self.maximize, **settings)
        return lambda: solve().at(self.capacity)


class OnWholeFrontier(OnFrontier):
    """For a capacity that is half of the most that the groups can use."""

    reach = 2.0


class WithAmount(Discrete):
    """The groups, and last in x a continuous amount that uses one of every resource a unit."""

    unit_value = 1.25

    def call(self, **settings: Any) -> Call:
        arguments = self.value, self.usage, self.capacity, [self.unit_value]
        usage = [[1] * len(self.capacity)]
        return partial(allokit.solve_mixed, *arguments, continuous_usage=usage, **settings)

    def score(self, x: NDArray[Any] | None) -> float | None:
        if x is None or x[-1] < 0:
            return None
        groups = Discrete(self.value, self.usage, self.capacity * (1 + ROUNDING) - x[-1])
        value = groups.score(x[:-1].astype(np.int64))
        return None if value is None else value + self.unit_value * x[-1]


@dataclass(frozen=True)
class Convex:
    """Minimise a family, given by its name and parameters, under a limit on usage·x + bend·x²."""

    family: str
    parameters: Mapping[str, Any]
    capacity: float
    lower: Any
    upper: Any
    usage: Any = 1.0
    equality: bool = False
    bend: Floats | None = None
    integer: bool = False

    maximize = False
    tolerance = CONTINUOUS_TOLERANCE

    @classmethod
    def of(cls, made: ConvexInstance) -> "Convex":
        parameters, usage, bend = made.parameters, made.usage, None
        if made.maximize:
            parameters = parameters | {"scale": -parameters["scale"]}
        if callable(usage):
            linear = usage.derivative(0.0)
            usage, bend = linear, usage(1.0) - linear
        family = type(made.objective).__name__
        return cls(family, parameters, made.capacity, made.lower, made.upper, usage, bend=bend)

    def call(self, **settings: Any) -> Call:
        objective = getattr(allokit, self.family)(**self.parameters)
        usage = self.usage if self.bend is None else allokit.Quadratic(self.bend, self.usage)
        settings |= {"usage": usage, "equality": self.equality, "integer": self.integer}
        arguments = objective, self.capacity, self.lower, self.upper
        return partial(allokit.solve_convex, *arguments, **settings)

    def no_unit_is_better_used(self, x: Floats) -> bool:
        """The optimality condition for whole amounts, with unit usage and no upper bounds."""
        cost = partial(_FUNCTIONS[self.family], **self.parameters)
        gain, loss = cost(x) - cost(x + 1), (cost(x - 1) - cost(x))[x > self.lower]
        whole = x.sum() == self.capacity and not (x % 1).any()
        return whole and max(gain.max(), 0) <= loss.min(initial=np.inf) + CLOSE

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
    "Hill": lambda x, scale, half, shape: scale * x**shape / (x**shape + half**shape),
    "PiecewiseLinear": lambda x, xs, ys: np.array(list(map(np.interp, x, xs, ys))),
    "Entropy": lambda x, reference: special.rel_entr(x, reference) - x,
}


@dataclass(frozen=True)
class Maximin:
    """Maximise the least of offset + slope·x, with a limit on the sum over each group."""

    slope: Floats
    offset: Floats
    groups: list[NDArray[np.int64]]
    limits: Floats
    integer: bool = False
    lexicographic: bool = False

    maximize = True
    tolerance = CONTINUOUS_TOLERANCE

    def call(self, **settings: Any) -> Call:
        arguments = allokit.Linear(self.slope, self.offset), self.groups, self.limits
        settings |= {"integer": self.integer, "lexicographic": self.lexicographic}
        return partial(allokit.solve_maximin, *arguments, **settings)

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

    def is_optimal(self, x: Floats) -> bool:
        matrix, values = self.matrix(), self.offset + self.slope * x
        if self.integer:  # To raise every variable above the level would break a limit.
            needs = np.floor((values.min() + CLOSE - self.offset) / self.slope) + 1
            return not (x % 1).any() and (matrix @ np.maximum(needs, 0) > self.limits).any()
        # A variable cannot rise if it is the best-off of those that draw on some full group.
        group, member = matrix.tocoo().coords
        best_off = np.full(len(self.limits), -np.inf)
        np.maximum.at(best_off, group, np.where(x > CLOSE, values, -np.inf)[member])
        best_off[matrix @ x < self.limits * (1 - CLOSE)] = np.inf
        held = np.zeros(len(x), np.bool_)
        held[member[values[member] >= best_off[group] - CLOSE]] = True
        return bool(
            held.all() if self.lexicographic else held[values <= values.min() + CLOSE].any()
        )


@dataclass(frozen=True)
class Separable:
    """A family of any shape under a limit on the sum. Lines have a row of points a variable."""

    family: str
    parameters: Mapping[str, Any]
    capacity: float
    lower: Floats
    upper: Floats
    maximize: bool = False
    equality: bool = False
    optional: bool = False

    tolerance = 2 * CONTINUOUS_TOLERANCE  # The gap, and a peer's own error.

    def call(self, **settings: Any) -> Call:
        objective = getattr(allokit, self.family)(**self.parameters)
        settings |= {
            "maximize": self.maximize,
            "equality": self.equality,
            "optional": self.optional,
        }
        arguments = objective, self.capacity, self.lower, self.upper
        return partial(allokit.solve_separable, *arguments, **settings)

    def values(self, x: Floats) -> Floats:
        return _FUNCTIONS[self.family](x, **self.parameters)

    def score(self, x: Floats | None) -> float | None:
        if x is None:
            return None
        on = (x != 0) | (not self.optional)
        inside, excess = np.clip(x, self.lower, self.upper), x.sum() - self.capacity
        stray = max(np.abs(x - inside)[on].sum(), abs(excess) if self.equality else excess)
        fits = stray <= CONTINUOUS_TOLERANCE * self.capacity
        return float(self.values(inside)[on].sum()) if fits else None


Problem: TypeAlias = Discrete | Convex | Maximin | Separable
