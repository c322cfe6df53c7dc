"""Exact solvers for resource allocation."""

from importlib import import_module
from typing import Any

_HOMES = {
    "convex.solve": ["solve_convex"],
    "discrete.frontier": ["Frontier", "frontier"],
    "discrete.items.solve": ["knapsack"],
    "discrete.solve": ["solve_discrete"],
    "discrete.tabulate": ["tabulate"],
    "families": [
        "Custom",
        "Entropy",
        "Exponential",
        "Family",
        "Linear",
        "Log",
        "PiecewiseLinear",
        "Power",
        "Quadratic",
    ],
    "inputs": ["InputError"],
    "maximin.solve": ["solve_maximin"],
    "mixed.solve": ["solve_mixed"],
    "result": ["Result", "Status"],
    "search": ["Interrupted", "Progress"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'allokit' has no attribute {name!r}")
    return getattr(import_module(f"allokit.{_HOME_OF[name]}"), name)
