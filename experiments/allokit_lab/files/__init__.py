"""Readers and writers of the files that people bring. Names load on first use."""

from importlib import import_module
from typing import Any

_MODULE_OF = {
    "Reading": "grid",
    "example_path": "examples",
    "read_convex": "continuous",
    "read_discrete": "discrete",
    "read_instances": "formats",
    "read_maximin": "continuous",
    "read_separable": "continuous",
    "write_answer": "writers",
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if module := _MODULE_OF.get(name):
        return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
