"""Exact solvers for resource allocation.

Each name is imported when it is first used, so a program loads only the solver it calls.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_NAMES_BY_MODULE = {
    "convex.solve": ["solve_convex"],
    "discrete.frontier": ["Frontier", "frontier"],
    "discrete.knapsack": ["knapsack"],
    "discrete.solve": ["solve_discrete"],
    "discrete.tabulate": ["tabulate"],
    "families": [
        "Custom",
        "Entropy",
        "Exponential",
        "Family",
        "Hill",
        "Linear",
        "Log",
        "Logistic",
        "PiecewiseLinear",
        "Power",
        "Quadratic",
    ],
    "_common.inputs": ["InputError"],
    "_common.labels": ["LabelWarning"],
    "maximin.solve": ["solve_maximin"],
    "mixed.solve": ["solve_mixed"],
    "separable.solve": ["solve_separable"],
    "result": ["Result", "Status"],
    "_common.search": ["Interrupted", "Progress"],
    "warming": ["warm_up"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

if TYPE_CHECKING:
    from allokit._common.inputs import InputError as InputError
    from allokit._common.labels import LabelWarning as LabelWarning
    from allokit._common.search import Interrupted as Interrupted
    from allokit._common.search import Progress as Progress
    from allokit.convex.solve import solve_convex as solve_convex
    from allokit.discrete.frontier import Frontier as Frontier
    from allokit.discrete.frontier import frontier as frontier
    from allokit.discrete.knapsack import knapsack as knapsack
    from allokit.discrete.solve import solve_discrete as solve_discrete
    from allokit.discrete.tabulate import tabulate as tabulate
    from allokit.families import Custom as Custom
    from allokit.families import Entropy as Entropy
    from allokit.families import Exponential as Exponential
    from allokit.families import Family as Family
    from allokit.families import Hill as Hill
    from allokit.families import Linear as Linear
    from allokit.families import Log as Log
    from allokit.families import Logistic as Logistic
    from allokit.families import PiecewiseLinear as PiecewiseLinear
    from allokit.families import Power as Power
    from allokit.families import Quadratic as Quadratic
    from allokit.maximin.solve import solve_maximin as solve_maximin
    from allokit.mixed.solve import solve_mixed as solve_mixed
    from allokit.result import Result as Result
    from allokit.result import Status as Status
    from allokit.separable.solve import solve_separable as solve_separable
    from allokit.warming import warm_up as warm_up
else:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'allokit' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"allokit.{_MODULE_OF[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
