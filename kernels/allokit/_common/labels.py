"""Pairing pandas arguments by their labels.

Each argument's axes have names, and `align` puts every axis in the order of the first argument
that carries the same labels. pandas is never imported: if the caller has not
loaded it, nothing has labels.
"""

import sys
import warnings
from collections.abc import Mapping, Sequence
from types import FrameType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from allokit._common.inputs import Ints, as_real_array

Axes: TypeAlias = Mapping[str, Sequence[str]]

# Axes on which each row may have labels of its own.
_RAGGED = ("options", "points")
_PLAIN = frozenset({np.ndarray, float, int, bool, np.float64, np.int64, type(None)})

# What the axes of each front door's arguments run over, in the order of the arguments.
_LIMITS = {"capacity": ("resources",), "minimum": ("resources",)}
_BOUNDS = {"lower": ("variables",), "upper": ("variables",)}
GROUP_AXES = {"value": ("groups", "options"), "usage": ("groups", "options", "resources")} | _LIMITS
ITEM_AXES = {
    "value": ("items",),
    "usage": ("items", "resources"),
    **_LIMITS,
    "max_count": ("items",),
    "min_count": ("items",),
}
TABULATE_AXES = {
    "value": ("variables",),
    "usage": ("variables",),
    "capacity": ("resources",),
    "max_count": ("variables",),
}
MIXED_AXES = {
    **GROUP_AXES,
    "continuous": ("variables",),
    **_BOUNDS,
    "continuous_usage": ("variables", "resources"),
}
CONVEX_AXES = {"objective": ("variables",), **_BOUNDS, "usage": ("variables",)}
MAXIMIN_AXES = {
    "tradeoff": ("variables",),
    "groups": ("groups",),
    "limits": ("groups",),
    "upper": ("variables",),
    "integer": ("variables",),
}


class LabelWarning(UserWarning):
    """Two pandas arguments could not be paired by label, and were paired by position."""


class Labelled:
    """An argument that is not a pandas object but may have been made from one: a family."""

    _labels: Any = None

    def _reordered(self, order: Ints) -> "Labelled":
        raise NotImplementedError


class _Seen(NamedTuple):
    argument: str
    labels: Any


def align(axes: Axes, *arguments: Any) -> Sequence[Any]:
    """The arguments, paired by label. `axes` names each in turn, and what its axes run over."""
    return Pairing().align(axes, *arguments) if has_labels(arguments) else arguments


def has_labels(arguments: Sequence[Any]) -> bool:
    if "pandas" not in sys.modules:
        return False
    for data in arguments:
        if type(data) in _PLAIN:
            continue
        if isinstance(data, Labelled):
            if data._labels is not None:
                return True
        elif _is_pandas(data) or _has_labelled_rows(data):
            return True
    return False


def _is_pandas(data: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, (pandas.Series, pandas.DataFrame))


def _has_labelled_rows(data: Any) -> bool:
    if not isinstance(data, (list, tuple)) and not (_is_pandas(data) and _holds_rows(data)):
        return False
    if not len(data) or isinstance(next(iter(data)), (float, int)):
        return False
    one_of_each_type = dict(zip(map(type, data), data)).values()
    return any(_is_pandas(row) or _has_labelled_rows(row) for row in one_of_each_type)


def _holds_rows(data: Any) -> bool:
    return data.ndim == 1 and data.dtype == object


class Pairing:
    """The labels met so far on each axis, in the order in which the solver will see them."""

    def __init__(self) -> None:
        # Keyed by axis, and by row where that row has labels of its own.
        self._seen: dict[tuple[str, int | None], list[_Seen]] = {}
        self._warned: set[tuple[str, str]] = set()

    def align(self, axes: Axes, *arguments: Any) -> list[Any]:
        return [
            self._align(data, name, its_axes, None)
            for (name, its_axes), data in zip(axes.items(), arguments, strict=True)
        ]

    def labels(self, axis: str) -> Any:
        """The axis's labels, or None. Labels that were chosen count before the default ones."""
        seen = [entry.labels for entry in self._seen.get((axis, None), [])]
        return min(seen, key=_is_default, default=None)

    def follow(self, data: Any, name: str, axis: str) -> Any:
        """A later argument in the order settled here. This pairing does not change."""
        if not _is_pandas(data):
            return data
        later = Pairing()
        later._seen[axis, None] = list(self._seen.get((axis, None), []))
        return later._align(data, name, (axis,), None)

    def _align(self, data: Any, name: str, axes: Sequence[str], row: int | None) -> Any:
        if isinstance(data, Labelled):
            order = None if data._labels is None else self._order(data._labels, name, axes[0], row)
            return data if order is None else data._reordered(order)
        if _is_pandas(data):
            order = self._order(data.index, name, axes[0], row)
            data = data if order is None else data.take(order)
            if data.ndim == 2 and len(axes) > 1:
                return self._align_columns(data, name, axes[1])
        if len(axes) > 1 and _has_labelled_rows(data):
            return [self._align(entry, name, axes[1:], i) for i, entry in enumerate(data)]
        return data

    def _align_columns(self, frame: Any, name: str, axis: str) -> Any:
        if not any(seen == axis and row is not None for seen, row in self._seen):
            order = self._order(frame.columns, name, axis, None)
            return frame if order is None else frame.take(order, axis=1)
        rows = as_real_array(frame, name)
        orders = [self._order(frame.columns, name, axis, i) for i in range(len(rows))]
        return [row if order is None else row[order] for row, order in zip(rows, orders)]

    def _order(self, labels: Any, name: str, axis: str, row: int | None) -> Ints | None:
        """The positions to take so that `labels` match earlier ones; None to leave them."""
        own = self._seen.setdefault((axis, row if axis in _RAGGED else None), [])
        shared = self._seen.get((axis, None), [])
        earlier = own if own is shared else shared + own
        # A length that differs is left for the solver to refuse.
        earlier = [entry for entry in earlier if len(entry.labels) == len(labels)]
        if any(labels.equals(entry.labels) for entry in earlier):
            return None
        for entry in earlier:
            if (order := _permutation(labels, entry.labels)) is not None:
                return order
        if earlier and (name, axis) not in self._warned:
            self._warned.add((name, axis))
            _warn(earlier[0], _Seen(name, labels), axis)
        own.append(_Seen(name, labels))
        return None


def _is_default(labels: Any) -> bool:
    """0..n−1 is what pandas gives to data without labels, so it may not name anything."""
    return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))


def _permutation(labels: Any, wanted: Any) -> Ints | None:
    if _is_default(labels) or _is_default(wanted) or not (labels.is_unique and wanted.is_unique):
        return None
    # As plain objects, since pandas would also match a number to an interval that holds it.
    order = labels.to_flat_index().astype(object).get_indexer(wanted.to_flat_index().astype(object))
    return order if order.min() >= 0 else None


def _warn(first: _Seen, second: _Seen, axis: str) -> None:
    if default := [entry.argument for entry in (first, second) if _is_default(entry.labels)]:
        cause = f"{default[0]} has the default labels 0..{len(first.labels) - 1}"
    elif repeating := [entry.argument for entry in (first, second) if not entry.labels.is_unique]:
        cause = f"{repeating[0]} repeats a label"
    else:
        known = set(first.labels)
        stray = next((label for label in second.labels if label not in known), None)
        cause = f"{second.argument} has {stray!r}, which {first.argument} lacks"
    warnings.warn(
        f"{first.argument} and {second.argument} label their {axis} differently ({cause}), so they "
        "are paired by position. Give both the same labels, or pass .to_numpy()",
        LabelWarning,
        stacklevel=_levels_to_caller(),
    )


def _levels_to_caller() -> int:
    frame: FrameType | None = sys._getframe(1)
    levels = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("allokit."):
        frame, levels = frame.f_back, levels + 1
    return levels
