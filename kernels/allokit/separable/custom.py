"""The inflections of a `Custom` family: checked if they are given, and else found by sampling."""

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, InputError, Ints
from allokit.families import Custom
from allokit.separable.curves import evaluate
from allokit.separable.problem import Problem

# So many samples in all, within these limits for each interval.
SAMPLES, FEWEST_SAMPLES, MOST_SAMPLES = 100_000, 32, 2048
NOISE = 1e-7  # A slope may turn back by this share of its size, as rounding in the user's code.
ZOOMS = 12  # Each narrows an inflection to a quarter.


def _sample(
    problem: Problem, owner: Ints, low: Floats, high: Floats, count: int = 0
) -> tuple[Floats, Floats, Floats]:
    """Points strictly inside each interval, a row each, with their costs and slopes."""
    count = count or min(max(SAMPLES // max(len(owner), 1), FEWEST_SAMPLES), MOST_SAMPLES)
    x = low[:, None] + np.outer(high - low, np.linspace(1e-6, 1 - 1e-6, count))
    costs, slopes = evaluate(problem.curves, owner.repeat(count), x.reshape(-1))
    problem.family._raise_failure()
    for i in np.flatnonzero(np.isnan(costs) | np.isnan(slopes))[:1]:
        raise InputError(
            f"objective of variable {owner[i // count]} or its derivative is not a number at "
            f"x = {x.flat[i]:g}"
        )
    return x, costs.reshape(x.shape), slopes.reshape(x.shape)


def _trends(slopes: Floats) -> Floats:
    """1 where the slope rises from one sample to the next, -1 where it falls, 0 if unclear."""
    change, noise = np.diff(slopes), NOISE * (np.abs(slopes[:, 1:]) + np.abs(slopes[:, :-1]))
    return np.where(np.abs(change) > noise, np.sign(change), 0.0)


@np.errstate(all="ignore")
def custom_turns(problem: Problem, family: Custom) -> tuple[Ints, Floats]:
    if (given := family._inflections) is not None:
        turns = np.broadcast_to(given, (problem.size, given.shape[1]))
        return np.arange(problem.size).repeat(given.shape[1]), turns.reshape(-1)
    movable = np.flatnonzero(problem.lower < problem.upper)
    x, _, slopes = _sample(problem, movable, problem.lower[movable], problem.upper[movable])
    trends = _trends(slopes)
    row, place = np.nonzero(trends)
    trend = trends[row, place]
    turn = np.flatnonzero((row[1:] == row[:-1]) & (trend[1:] != trend[:-1]))
    owner, each = movable[row[turn]], np.arange(len(turn))
    low, high = x[row[turn], place[turn]], x[row[turn], place[turn + 1] + 1]
    for _ in range(ZOOMS):
        x, _, slopes = _sample(problem, owner, low, high, 9)
        peak = (trend[turn, None] * slopes).argmax(axis=1).clip(1, 7)
        low, high = x[each, peak - 1], x[each, peak + 1]
    return owner, 0.5 * low + 0.5 * high


@np.errstate(all="ignore")
def require_one_curvature(
    problem: Problem, owner: Ints, low: Floats, high: Floats, concave: NDArray[np.bool_]
) -> None:
    """Refuse given inflections that the samples contradict, or a derivative that does not fit."""
    if not isinstance(problem.family, Custom) or problem.family._inflections is None:
        return
    wide = low < high
    owner, low, high, concave = owner[wide], low[wide], high[wide], concave[wide]
    x, costs, slopes = _sample(problem, owner, low, high)
    # An inflection that is given to a few digits leaves a harmless dent at an end.
    trends = _trends(slopes)[:, 1:-1]
    turns_back = (trends == np.where(concave, 1, -1)[:, None]).any(axis=1)
    steps, ends = np.diff(x), np.array([slopes[:, 1:], slopes[:, :-1]])
    slack = 0.01 * np.abs(ends).max(axis=0) + NOISE * np.abs(costs).max(axis=1)[:, None] / steps
    chords = np.diff(costs) / steps
    strays = ((chords < ends.min(axis=0) - slack) | (chords > ends.max(axis=0) + slack)).any(axis=1)
    for i in np.flatnonzero(turns_back | strays)[:1]:
        fault = (
            "has an inflection that is not listed"
            if turns_back[i]
            else "does not match its derivative"
        )
        raise InputError(
            f"objective of variable {owner[i]} {fault} between {low[i]:g} and {high[i]:g}"
        )
