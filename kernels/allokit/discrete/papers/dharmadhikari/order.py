"""The order in which the groups become stages."""

from typing import Any

import numpy as np

from allokit._common.inputs import InputError, Ints, as_choice
from allokit.discrete.pareto.tables import Tables, peak_ratios

ORDERS = ("peak-ratio", "reverse-peak-ratio", "given")


def read_order(order: Any, groups: int) -> str | Ints:
    """The setting `order`: the name of a rule, or the groups in the order of their stages."""
    if isinstance(order, str):
        return as_choice(order, "order", ORDERS)
    try:
        listed = np.asarray(order)
    except ValueError:
        listed = np.asarray(None)
    if listed.shape != (groups,) or (groups and listed.dtype.kind not in "iu"):
        raise InputError(
            f"order must be one of {', '.join(ORDERS)}, or the indices of all {groups} groups"
        )
    missing = np.setdiff1d(np.arange(groups), listed)
    if len(missing):
        raise InputError(f"order leaves out group {missing[0]}; it must list each group once")
    return listed.astype(np.int64)


def arrange(tables: Tables, order: str | Ints) -> Ints:
    """The groups in the order of their stages."""
    if not isinstance(order, str):
        return order
    if order == "given":
        return np.arange(len(tables.start) - 1)
    ratios = peak_ratios(tables)
    return np.argsort(ratios if order == "peak-ratio" else -ratios, kind="stable")
