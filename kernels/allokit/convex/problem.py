"""The convex problem, and what a method finds.

    minimise Σ sign·f_k(x_k)  subject to  Σ g_k(x_k) ≤ capacity,  lower ≤ x ≤ upper

At the optimum all variables strictly within their bounds share one *multiplier*, sign·f′/g′ (the
paper's F). The higher the multiplier, the more each variable uses.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import Floats, InputError, as_flag, as_number, read_only
from allokit.families import Family, Linear
from allokit.families.base import as_parameter, common_size
from allokit.forms import LinearForm
from allokit.result import Status

ZERO = read_only(np.zeros(1))
PROVED, PROVED_WITH_SLACK = "Proved optimal.", "Proved optimal; the limit does not bind."


class Model(NamedTuple):
    """The functions, as kernels take them."""

    objective: Any
    usage: Any
    sign: float


class Problem(NamedTuple):
    objective: Family
    usage: Family | None  # None if it is given by coefficients.
    model: Model
    lower: Floats  # Of length one if all variables share it, like every parameter.
    upper: Floats
    size: int
    capacity: float  # Less `overhead`, the offsets of linear usage.
    overhead: float
    equality: bool

    @property
    def weights(self) -> Floats | None:
        """The coefficients of linear usage."""
        return self.model.usage.slope if type(self.model.usage) is LinearForm else None

    def raise_failure(self) -> None:
        """Raise what the user's own functions raised within kernels."""
        self.objective._raise_failure()
        if self.usage is not None:
            self.usage._raise_failure()

    def spread(self, parameter: Floats) -> Floats:
        """One value for each variable, without a copy."""
        return np.broadcast_to(parameter, self.size)


@dataclass(slots=True)
class Outcome:
    """What is None is left for `solve_convex` to work out."""

    status: Status
    x: Any = None
    multiplier: float | None = None
    binding: bool = True
    objective: float | None = None
    used: float | None = None
    bound: float | None = None
    message: str = ""
    stats: dict[str, Any] = field(default_factory=dict)


def infeasible(reason: str) -> Outcome:
    return Outcome(Status.INFEASIBLE, message=f"Infeasible: {reason}.")


class NoOptimum(Exception):
    """The problem is feasible, but every allocation can be improved."""


def read_problem(
    objective: Any, capacity: Any, lower: Any, upper: Any, usage: Any, maximize: Any, equality: Any
) -> Problem:
    """Check types and shapes. The arrays' entries are not read here."""
    if not isinstance(objective, Family):
        raise InputError(
            f"objective must be a family such as Quadratic(a, b) or Custom(function, derivative), "
            f"not {type(objective).__name__}"
        )
    sizes = {} if objective.size is None else {"objective": objective.size}
    lower, upper = as_parameter(lower, "lower", sizes), as_parameter(upper, "upper", sizes)
    if isinstance(usage, Family):
        form = usage._form
        if usage.size is not None:
            sizes["usage"] = usage.size
    else:
        usage, form = None, LinearForm(as_parameter(usage, "usage", sizes), ZERO)
    size = common_size(sizes)
    if size is None:
        raise InputError(
            "every parameter is a single number, so the number of variables is not known; "
            "give one of them, such as lower, as one value per variable"
        )
    # The general checks cost a microsecond each, which shows in small problems.
    if type(capacity) is not float or math.isnan(capacity):
        capacity = as_number(capacity, "capacity")
    if type(equality) is not bool or type(maximize) is not bool:
        equality, maximize = as_flag(equality, "equality"), as_flag(maximize, "maximize")
    lower, upper = objective._within(lower, upper)
    if usage is not None:
        lower, upper = usage._within(lower, upper)
    overhead = 0.0
    if isinstance(usage, Linear):
        usage._validate("usage")
        overhead = math.fsum(form.offset) * (size if len(form.offset) == 1 else 1)
        form = LinearForm(form.slope, ZERO)
    elif usage is not None and equality:
        raise InputError("equality needs linear usage: with any other, the problem is not convex")
    if equality and math.isinf(capacity):
        raise InputError(f"capacity is {capacity}; with equality it must be a finite number")
    model = Model(objective._form, form, -1.0 if maximize else 1.0)
    return Problem(
        objective, usage, model, lower, upper, size, capacity - overhead, overhead, equality
    )
