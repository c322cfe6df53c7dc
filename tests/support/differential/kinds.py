"""The kinds of case. To add one, write a function of a generator and mark it with `kind`.

It raises `AssertionError` for a wrong answer. `check_result` raises `Unproved` after a limit.
"""

from dataclasses import replace
from unittest import mock

import numpy as np

import allokit
from allokit.discrete import quick
from allokit.discrete.frontier import windows
from allokit.discrete.mckp import solve as mckp
from allokit.discrete.mckp import two_limits
from support.differential import apart, continuous, draw, fair, many_limits, separable
from support.differential.check import check_result, check_rows, score
from support.differential.model import ENDLESS, groups_of_counts
from support.differential.oracle import feasible

KINDS = {}
# Each kind's name, as often as its share of a soak.
SCHEDULE = []
LIMITS = {"time_limit": 2.0, "memory_limit": 2**29}
MOST_LISTED = 12


def kind(share):
    def register(case):
        KINDS[case.__name__] = case
        SCHEDULE.extend([case.__name__] * share)
        return case

    return register


def run_case(name, seed):
    KINDS[name](np.random.default_rng([seed, *name.encode()]))


def _knapsack(items, **keywords):
    model = items.model
    keywords = {"max_count": items.upper if (items.upper != 1).any() else 1, **keywords}
    arguments = model.typed(items.value, items.usage)
    return allokit.knapsack(*arguments, **model.keywords(), **LIMITS, **keywords)


def _solve(model, **keywords):
    return allokit.solve_discrete(*model.groups(), **model.keywords(), **LIMITS, **keywords)


def _check_items(items, **keywords):
    result, gap = _knapsack(items, **keywords), keywords.get("gap", 0.0)
    check_result(items.model, result, feasible(items.model).best(), items.lower, gap=gap)


def _check_groups(model, **keywords):
    gap = keywords.get("gap", 0.0)
    check_result(model, _solve(model, **keywords), feasible(model).best(), gap=gap)


@kind(share=70)
def zero_one(rng):
    _check_items(draw.items(rng, draw.size(rng)))


@kind(share=20)
def bounded_counts(rng):
    _check_items(draw.items(rng, draw.size(rng, 1000), most_copies=5))


@kind(share=10)
def unbounded_counts(rng):
    items = draw.items(rng, draw.size(rng, 400), minima=False)
    usage = np.where(abs(items.usage) < 10**8, abs(items.usage), 0) + rng.integers(1, 40)
    value = np.where(abs(items.value) < 10**8, items.value, -items.model.sign * abs(items.value))
    capacity = rng.integers(1, 20 * usage.min(), 1)
    upper = capacity // usage[:, 0]
    tables = groups_of_counts(value.clip(-(10**14), 10**14), usage, items.lower, upper)
    model = replace(items.model, capacity=capacity)
    model = replace(model, **dict(zip(("value", "usage", "start"), tables, strict=True)))
    items = draw.Items(value.clip(-(10**14), 10**14), usage, items.lower, upper, model)
    _check_items(items, max_count=np.inf)


@kind(share=60)
def options(rng):
    _check_groups(draw.groups(rng, draw.size(rng)))


@kind(share=10)
def within_a_gap(rng):
    gap = draw.pick(rng, (1e-4, 1e-3, 0.05))
    if rng.random() < 0.5:
        _check_items(draw.items(rng, draw.size(rng)), gap=gap)
    else:
        _check_groups(draw.groups(rng, draw.size(rng)), gap=gap)


@kind(share=40)
def dear_tools(rng):
    """The first searches get no work, so that one resource's later tools must find the answer."""
    budgets = {
        "NEAREST_WORK": -(10**9),
        "ATTEMPT_WORK": (1, 2, np.inf),
        "PROBE_WORK": draw.pick(rng, (1, 10_000)),
        "RESIDUES_PER_STATE": draw.pick(rng, (0, 10**6)),
        "WORDS_PER_STATE": draw.pick(rng, (0, 10**8, 10**8)),
        "CHARGED_SHARE": draw.pick(rng, (0.7, 2)),
        "COARSE_SEARCHES": ((2, 1e6), (16, 1e6)),
        "FINEST_RESOLUTION": draw.pick(rng, (0, 1000)),
    }
    opening = {"ITEM_WORK": -(10**9), "GROUP_WORK": -(10**9), "ATTEMPTS_BEFORE_STEP_OFF": 0}
    walks = {"FEWEST_SUMS": 0, "WALKED_SHARE": draw.pick(rng, (0.25, 50)), "MOST_STEPS": 1e5}
    with (
        mock.patch.multiple(mckp, **budgets),
        mock.patch.multiple(quick, **opening),
        mock.patch.multiple(two_limits, **walks),
    ):
        cases = (zero_one, zero_one, options, bounded_counts, unbounded_counts, within_a_gap)
        draw.pick(rng, cases)(rng)


@kind(share=10)
def few_items(rng):
    if rng.random() < 0.5:
        _check_items(draw.items(rng, int(rng.integers(3, 100)), minima=False))
    else:
        _check_groups(draw.groups(rng, int(rng.integers(6, 100)), minima=False))


@kind(share=4)
def several_resources(rng):
    if rng.random() < 0.5:
        check, case = _check_items, draw.items(rng, draw.size(rng, 150), resources=2)
    else:
        check, case = _check_groups, draw.groups(rng, 100, resources=rng.integers(2, 4))
    check(case, gap=draw.pick(rng, (0.0, 0.0, 0.0, 1e-3, 0.02)), handover=False)


@kind(share=4)
def one_limit_among_idle_ones(rng):
    """Presolve leaves one row, which goes to the solver for one resource from inside the other."""
    gap, items = draw.pick(rng, (0.0, 1e-3, 0.05)), draw.items(rng, draw.size(rng, 400))
    model = items.model
    value, usage = model.typed(items.value, items.usage)
    keywords = model.keywords()
    keywords["capacity"] = [*np.ravel(keywords["capacity"]), len(value)]
    if keywords.get("minimum") is not None:
        keywords["minimum"] = [*np.ravel(keywords["minimum"]), 0]
    usage = np.column_stack((usage, np.ones(len(value))))
    result = allokit.knapsack(value, usage, **keywords, **LIMITS, gap=gap, handover=False)
    if result.x is not None:
        result = replace(result, used=result.used[0])
    check_result(model, result, feasible(model).best(), items.lower, gap=gap)


@kind(share=4)
def listing(rng):
    resources, cells = draw.pick(rng, (1, 1, 1, 1, 2)), draw.CELLS // 10
    top = int(rng.integers(2, MOST_LISTED)) if rng.random() < 0.5 else 0
    asked = {"top": top} if top else {"all_optima": True, "max_solutions": MOST_LISTED}
    if resources == 1 and rng.random() < 0.6:
        items = draw.items(rng, draw.size(rng, 300), 1, draw.pick(rng, (1, 1, 2)), cells=cells)
        model, result = items.model, _knapsack(items, **asked)
    else:
        model = draw.groups(rng, 100, resources, cells=cells)
        result = _solve(model, handover=False, **asked)
    count = top or MOST_LISTED
    best = feasible(model, count).best(count)
    check_result(model, result, best)
    if best:
        check_rows(model, result.solutions, best if top else [best[0]] * best.count(best[0]))


@kind(share=3)
def frontier(rng):
    resources = draw.pick(rng, (1, 1, 1, 2))
    options = draw.size(rng, 400) if resources == 1 else 100
    _check_frontier(rng, draw.groups(rng, options, resources))


def _check_frontier(rng, model):
    points, table = allokit.frontier(*model.groups(), **model.keywords(), **LIMITS), feasible(model)
    check_result(model, points.at(model.typed_limit(model.capacity)), table.best())
    for used in table.used[rng.integers(len(table.used), size=3)] if len(table.used) else ():
        capacity = used - rng.integers(2)
        result = points.at(model.typed_limit(capacity))
        check_result(model, result, table.best(1, capacity), capacity=capacity)
    for point in (0, len(points) // 2, -1) if len(points) else ():
        gain, noise = score(model, points.at(points.used[point]).x)
        assert gain >= model.sign * model.value_scale * points.objective[point] - noise - 0.5
    if model.resources == 1 and abs(model.usage).max() < 10**8 and abs(model.value).max() < 10**8:
        record = np.maximum.accumulate(table.gain[:, 0])
        steps = table.used[np.diff(record, prepend=-ENDLESS) > 0, 0]
        assert np.rint(points.used * model.usage_scale).tolist() == steps.tolist()


@kind(share=3)
def frontier_by_windows(rng):
    with mock.patch.object(windows, "LEAST_GROUPS", 2):
        _check_frontier(rng, draw.groups(rng, draw.size(rng, 600) - 90, minima=False))


@kind(share=3)
def paper_methods(rng):
    method = draw.pick(rng, ("p2", "p3", "p4", "p4-descent", "decision-state", "mmdp"))
    model = draw.groups(rng, 100, minima=False, cells=draw.CELLS // 20)
    bounds = draw.pick(rng, (None, "tightest", "all-limits", "price"))
    _check_groups(model, method=method, **{"bounds": bounds} if method == "decision-state" else {})


for case in (*continuous.KINDS, *separable.KINDS, *fair.KINDS, *apart.KINDS):
    kind(share=2)(case)
for case in many_limits.KINDS:
    kind(share=4)(case)
