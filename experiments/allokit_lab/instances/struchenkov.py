"""Readings of Struchenkov's instances, which the paper describes only as reals in [1, 100].

Each generator returns `(value, usage)`, both (groups, options). `value` is a cost to minimise.
"""

import numpy as np
from numpy.typing import NDArray

Tables = tuple[NDArray[np.float64], NDArray[np.float64]]

LOWEST, HIGHEST = 1.0, 100.0


def independent_options(groups: int, options: int, seed: int = 0) -> Tables:
    """Cost and usage drawn independently, so that most options are dominated."""
    usage, value = np.random.default_rng(seed).uniform(LOWEST, HIGHEST, (2, groups, options))
    return value, usage


def sorted_options(groups: int, options: int, seed: int = 0) -> Tables:
    """The same draws with usage rising and cost falling in each group: none is dominated."""
    value, usage = independent_options(groups, options, seed)
    return -np.sort(-value, axis=1), np.sort(usage, axis=1)


def quadratic_options(groups: int, options: int, seed: int = 0) -> Tables:
    """The same usage, at a cost that falls along a parabola from 100 to 1."""
    _, usage = sorted_options(groups, options, seed)
    return LOWEST + (HIGHEST - usage) ** 2 / (HIGHEST - LOWEST), usage


def reciprocal_options(groups: int, options: int, seed: int = 0) -> Tables:
    """The same usage, at a cost of 100 over it."""
    _, usage = sorted_options(groups, options, seed)
    return HIGHEST / usage, usage


def banded_options(groups: int, options: int, seed: int = 0) -> Tables:
    """Usage rising and cost falling, with one draw in each of `options` equal bands."""
    within = np.random.default_rng(seed).random((2, groups, options))
    usage, value = LOWEST + (HIGHEST - LOWEST) * (np.arange(options) + within) / options
    return value[:, ::-1].copy(), usage
