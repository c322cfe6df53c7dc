"""The table of discrete methods, and what each can honour."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, Literal, TypeAlias, TypedDict

from numpy.typing import ArrayLike

from allokit._common.inputs import InputError
from allokit.discrete.model.problem import Problem
from allokit.result import Status

MethodName: TypeAlias = Literal[
    "auto", "grid", "p1", "p2", "p3", "p4", "p4-descent", "decision-state", "mmdp"
]


class PaperSettings(TypedDict, total=False):
    """The settings that only the papers' methods take."""

    step: float | None
    order: Literal["peak-ratio", "reverse-peak-ratio", "given"] | ArrayLike
    blocks: bool
    bounds: Literal["tightest", "all-limits", "price"] | None
    bounds_from: int


@dataclass(frozen=True)
class Method:
    """A function `(problem, search, **settings) -> Status`, imported when first used.

    Its keyword-only parameters are its settings; `all_optima` and `top` count among them.
    """

    module: str
    function: str
    several_resources: bool = False
    minimum: bool = False
    gap: bool = False


METHODS = {
    "auto": Method("auto", "solve_auto", several_resources=True, minimum=True, gap=True),
    "grid": Method("papers.struchenkov.methods", "solve_grid"),
    "p1": Method("papers.struchenkov.methods", "solve_p1"),
    "p2": Method("papers.struchenkov.methods", "solve_p2"),
    "p3": Method("papers.struchenkov.methods", "solve_p3"),
    "p4": Method("papers.struchenkov.methods", "solve_p4", gap=True),
    "p4-descent": Method("papers.struchenkov.methods", "solve_p4_descent", gap=True),
    "decision-state": Method(
        "papers.dharmadhikari.decision_state", "solve_decision_state", several_resources=True
    ),
    "mmdp": Method("papers.dharmadhikari.mmdp", "solve_mmdp", several_resources=True),
}


@cache
def _load(name: str) -> tuple[Callable[..., Status], list[str]]:
    method = METHODS[name]
    function = getattr(import_module(f"allokit.discrete.{method.module}"), method.function)
    parameters = inspect.signature(function).parameters.values()
    return function, [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]


def find_method(
    name: str, problem: Problem, gap: float, settings: dict[str, Any]
) -> Callable[..., Status]:
    """The method's function, once it is known to honour every argument."""
    method = METHODS[name]
    if problem.resources > 1 and not method.several_resources:
        raise InputError(f"method {name!r} takes one resource, but usage has {problem.resources}")
    if not method.minimum and problem.has_minimum:
        raise InputError(f"method {name!r} cannot honour minimum; use method='auto'")
    if gap and not method.gap:
        raise InputError(f"method {name!r} cannot honour gap; use method='auto'")
    check_settings(name, settings)
    return _load(name)[0]


def check_settings(name: str, settings: dict[str, Any]) -> None:
    known = _load(name)[1]
    for setting in settings:
        if setting not in known:
            offered = f"its settings are {', '.join(known)}" if known else "it has no settings"
            raise InputError(f"method {name!r} cannot honour {setting}; {offered}")
