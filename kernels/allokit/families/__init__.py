"""Families of functions of one variable, for the solvers over curves.

Each parameter is a number, or one value per variable. Arrays are not copied, and their entries
are checked by the solver, which can do so within its first pass.
"""

from allokit.families.base import Family
from allokit.families.custom import Custom
from allokit.families.formulas import (
    Entropy,
    Exponential,
    Hill,
    Linear,
    Log,
    Logistic,
    Power,
    Quadratic,
)
from allokit.families.piecewise import PiecewiseLinear

__all__ = [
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
]

# Pickles name a class by its module, so that must be the public one.
for _name in __all__:
    globals()[_name].__module__ = __name__
