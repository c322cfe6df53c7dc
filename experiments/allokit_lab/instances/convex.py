"""Seeded convex instances whose optimum is known, with few or most bounds binding.

Parameters and a price are drawn first. They fix what each variable would take without bounds.
Its bounds are then drawn around that amount, or wholly to one side of it so that one binds, and
the capacity is what the resulting allocation uses.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import allokit

Floats = NDArray[np.float64]
BINDING = {"few": 0.1, "most": 0.9}  # The chance that a variable ends at a bound.


@dataclass(frozen=True)
class ConvexInstance:
    """`parameters` holds the objective's arrays by name; `optimum` and `price` are the answer."""

    objective: Any
    capacity: float
    lower: Floats
    upper: Floats
    usage: Any
    maximize: bool
    parameters: dict[str, Floats]
    optimum: Floats
    price: float

    def solve(self, **keywords: Any) -> "allokit.Result":
        settings = {"usage": self.usage, "maximize": self.maximize, **keywords}
        return allokit.solve_convex(
            self.objective, self.capacity, self.lower, self.upper, **settings
        )


class _Terms(NamedTuple):
    family: Callable[..., Any]
    parameters: dict[str, Floats]
    usage: Any
    price: float
    amount: Floats  # What each variable takes at that price, without bounds.
    maximize: bool = False
    bend: Floats | None = None  # With it, x uses bend·x² + usage·x.


def _quadratic(rng: np.random.Generator, n: int) -> _Terms:
    a, b, weight = rng.uniform(1, 10, n), -rng.uniform(50, 100, n), rng.uniform(1, 10, n)
    price = -rng.uniform(2, 4)
    return _Terms(allokit.Quadratic, {"a": a, "b": b}, weight, price, (price * weight - b) / 2 / a)


def _sampling(rng: np.random.Generator, n: int) -> _Terms:
    """Stratified sampling: the variance c/x, under a budget."""
    scale, weight, price = rng.uniform(1, 100, n), rng.uniform(1, 10, n), -rng.uniform(0.2, 0.8)
    parameters = {"scale": scale, "exponent": np.array(-1.0)}
    return _Terms(allokit.Power, parameters, weight, price, np.sqrt(scale / (-price * weight)))


def _search(rng: np.random.Generator, n: int) -> _Terms:
    """Search effort: the chance of missing the object falls exponentially."""
    scale, rate, weight = rng.uniform(20, 100, n), rng.uniform(0.5, 2, n), rng.uniform(1, 10, n)
    price = -rng.uniform(0.2, 0.8)
    effort = np.log(scale * rate / (-price * weight)) / rate
    return _Terms(allokit.Exponential, {"scale": scale, "rate": -rate}, weight, price, effort)


def _entropy(rng: np.random.Generator, n: int) -> _Terms:
    reference, price = rng.uniform(1, 100, n), -rng.uniform(0.5, 0.9)
    parameters = {"reference": reference}
    return _Terms(allokit.Entropy, parameters, 1.0, price, reference * math.exp(price))


def _water_filling(rng: np.random.Generator, n: int) -> _Terms:
    """Power over noisy channels, for the highest total rate."""
    scale, noise, weight = rng.uniform(1, 10, n), rng.uniform(0.1, 1, n), rng.uniform(1, 10, n)
    price = rng.uniform(0.02, 0.08)
    power = scale / (price * weight) - noise
    return _Terms(allokit.Log, {"scale": scale, "shift": noise}, weight, price, power, True)


def _non_linear(rng: np.random.Generator, n: int) -> _Terms:
    """A quadratic objective and quadratic usage: the price has no closed form."""
    linear, bend = _quadratic(rng, n), rng.uniform(0.1, 1, n)
    a, b = linear.parameters.values()
    amount = (linear.price * linear.usage - b) / (2 * (a - linear.price * bend))
    return linear._replace(bend=bend, amount=amount)


def _powers(rng: np.random.Generator, n: int) -> _Terms:
    """Costs c/xᵖ, each with its own p: the price has no closed form."""
    power, weight, price = rng.uniform(0.5, 3, n), rng.uniform(1, 10, n), -rng.uniform(0.2, 0.8)
    parameters = {"scale": rng.uniform(1, 100, n), "exponent": -power}
    amount = (parameters["scale"] * power / (-price * weight)) ** (1 / (power + 1))
    return _Terms(allokit.Power, parameters, weight, price, amount)


def _decay(rng: np.random.Generator, n: int) -> _Terms:
    """Exponential costs and quadratic usage: even the amount at a price has no closed form."""
    amount, rate, weight = rng.uniform(1, 5, n), rng.uniform(0.5, 2, n), rng.uniform(1, 10, n)
    bend, price = rng.uniform(0.1, 1, n), -rng.uniform(0.2, 0.8)
    scale = -price * (weight + 2 * bend * amount) * np.exp(rate * amount) / rate
    parameters = {"scale": scale, "rate": -rate}
    return _Terms(allokit.Exponential, parameters, weight, price, amount, bend=bend)


_DRAW = {
    "quadratic": _quadratic,
    "sampling": _sampling,
    "search": _search,
    "entropy": _entropy,
    "water-filling": _water_filling,
    "non-linear": _non_linear,
}
KINDS = tuple(_DRAW)
# Two more, for the claims about roots that must be searched for.
_DRAW |= {"powers": _powers, "decay": _decay}
WITHOUT_CLOSED_FORM = ("non-linear", "powers", "decay")


def random_convex(
    variables: int,
    *,
    kind: str = "quadratic",
    binding: str = "few",
    capped: bool = True,
    ordered: bool = False,
    seed: int = 0,
) -> ConvexInstance:
    """As many lower as upper bounds bind; without `capped` there are lower bounds only.

    `ordered` sorts the variables by their marginal cost at the lower bound.
    """
    for name, choice, choices in (("kind", kind, _DRAW), ("binding", binding, BINDING)):
        if choice not in choices:
            raise ValueError(f"{name} must be one of {', '.join(choices)}; not {choice!r}")
    rng = np.random.default_rng(seed)
    family, parameters, usage, price, amount, maximize, bend = _DRAW[kind](rng, variables)
    fate, near, far = rng.random((3, variables))
    at_lower = fate < BINDING[binding] * (0.5 if capped else 1.0)
    at_upper = ~at_lower & (fate < BINDING[binding])
    lower = amount * np.select([at_lower, at_upper], [1 + near / 2, far / 2], 1 - 0.9 * near)
    upper = amount * np.select([at_lower, at_upper], [1.5 + far, 1 - near / 2], 1 + far)
    if not capped:
        upper = np.full(variables, np.inf)
    optimum = np.clip(amount, lower, upper)
    if ordered:
        slope = usage if bend is None else usage + 2 * bend * lower
        order = np.argsort(family(**parameters).derivative(lower) / slope)

        def arranged(array: Any) -> Any:
            return array[order] if np.ndim(array) else array

        parameters = {name: arranged(array) for name, array in parameters.items()}
        lower, upper, optimum, usage, bend = map(arranged, (lower, upper, optimum, usage, bend))
    capacity = float((optimum * (usage if bend is None else usage + bend * optimum)).sum())
    if bend is not None:
        usage = allokit.Quadratic(bend, usage)
    return ConvexInstance(
        family(**parameters), capacity, lower, upper, usage, maximize, parameters, optimum, price
    )
