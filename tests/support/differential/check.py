"""A solver's answer, scored in whole numbers and set against the oracle's."""

import numpy as np

from support.differential.model import ENDLESS

# The most that the numerical rules allow, as a share of the Σ|term| of an allocation's own sum.
ROUNDING = 2.0**-40


class Unproved(Exception):
    """The solver met its limit. What it did return was right."""


def score(model, x, capacity=None):
    """The gain of an allocation that must fit, and the rounding that its sum is allowed."""
    assert ((x >= 0) & (x < model.sizes)).all(), "an option that does not exist"
    taken = model.start[:-1] + x
    value, usage = model.value[taken], model.usage[taken]
    used = usage.sum(axis=0)
    spare = 0 if model.usage_scale == 1 else (ROUNDING * abs(usage).sum(axis=0)).astype(np.int64)
    capacity = model.capacity if capacity is None else capacity
    assert (used - spare <= capacity).all(), f"uses {used} of {capacity}"
    assert (used + spare >= model.minimum).all(), f"uses {used}, under {model.minimum}"
    noise = 0 if model.value_scale == 1 else ROUNDING * float(abs(value).sum())
    return model.sign * int(value.sum()), noise


def check_result(model, result, best, lower=0, capacity=None, gap=0.0):
    """`best` holds the oracle's optimum, or nothing if the model is infeasible."""
    stopped = result.status in ("time_limit", "memory_limit")
    if result.x is None:
        assert stopped or (result.status == "infeasible" and not best), f"{result}; best {best}"
    else:
        gain, noise = score(model, result.x - lower, capacity)
        unit = model.sign * model.value_scale
        assert abs(result.objective * unit - gain) <= noise, "the objective is not that of x"
        if best and result.bound is not None:
            assert result.bound * unit >= best[0] - noise, f"bound {result.bound}; best {best}"
        if result.status == "gap_reached":
            assert 0 < result.gap <= gap, f"gap {result.gap}"
        elif not stopped:
            assert result.status == "optimal", str(result)
            assert not best or gain >= best[0] - noise, f"optimal {gain}; best {best}"
    if stopped:
        raise Unproved


def check_rows(model, rows, best, lower=0):
    """The rows are distinct allocations, whose gains are `best` in order."""
    assert len({row.tobytes() for row in rows}) == len(rows), "a row repeats"
    scores = [score(model, row - lower) for row in rows]
    gains, noise = [gain for gain, _ in scores], max(noise for _, noise in scores)
    if noise < 0.5 and not _cancels(model):
        assert gains == best, f"listed {gains}; best {best}"
    else:
        assert all(gain >= wanted - 2 * noise for gain, wanted in zip(gains, best, strict=False))


def _cancels(model):
    """Whether giants may let an allocation fit by its rounding allowance alone."""
    limits = abs(np.append(model.capacity, model.minimum))
    giant_limit = ROUNDING * limits[limits < ENDLESS].max(initial=0) > 1
    cancelling = ROUNDING * -model.usage.min() * model.usage.max() > 1e5
    return model.usage_scale != 1 and (giant_limit or cancelling)
