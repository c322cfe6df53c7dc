"""The rules that every method of every solver keeps."""

import dataclasses
import gc
import multiprocessing
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numba import types
from numba.core.dispatcher import Dispatcher
from scipy.optimize import Bounds, LinearConstraint, brentq, milp

import allokit
from allokit import InputError, Linear, Quadratic, Status
from support.discrete import highs_optimum

SIZE = 12


class Contract(NamedTuple):
    """`solve(worth, use, limit)`: the objective scales with `worth`; row i is variable i.

    `score(x)` gives the objective and the use, and `optimum()` the best objective, both without
    the library.
    """

    solve: Callable
    score: Callable
    optimum: Callable
    worth: np.ndarray
    use: np.ndarray
    limit: np.ndarray
    status: Status = Status.OPTIMAL
    sign: int = 1

    def run(self, **changes):
        changed = self._replace(**changes)
        return self.solve(changed.worth, changed.use, changed.limit)


def draw(*shape):
    """Whole numbers, so that every dtype holds them, and distinct, so that ties are unlikely."""
    return np.random.default_rng(shape).permutation(900)[: np.prod(shape)].reshape(shape) + 50.0


def discrete(method, resources, **keywords):
    def solve(worth, use, limit):
        if method == "frontier":
            return allokit.frontier(worth, use, limit).at(limit)
        return allokit.solve_discrete(worth, use, limit, method=method, **keywords)

    def score(x):
        return given[0][range(SIZE), x].sum(), given[1][range(SIZE), x].sum(axis=0)

    status = Status.APPROXIMATE if method in ("grid", "p1") else Status.OPTIMAL
    given = draw(SIZE, 4), draw(SIZE, 4, resources), np.full(resources, 440.0 * SIZE)
    return Contract(solve, score, lambda: highs_optimum(*given), *given, status)


def by_highs(worth, rows, limit, upper, whole):
    constraints, bounds = LinearConstraint(rows, ub=limit), Bounds(0, upper)
    options = {"mip_rel_gap": 0}
    return -milp(
        -worth, constraints=constraints, integrality=whole, bounds=bounds, options=options
    ).fun


def items(resources, **keywords):
    def solve(worth, use, limit):
        return allokit.knapsack(worth, use, limit, max_count=20, **keywords)

    def optimum():
        return by_highs(worth, use.T, limit, 20, 1)

    worth, use, limit = draw(SIZE), draw(SIZE, resources), np.full(resources, 30_000.0)
    return Contract(solve, lambda x: (x @ worth, x @ use), optimum, worth, use, limit)


def mixed(resources):
    """Row i holds a group of two options, and then a continuous variable."""

    def solve(worth, use, limit):
        worth, use = np.asarray(worth), np.asarray(use)
        result = allokit.solve_mixed(
            worth[:, :2], use[:, :2], limit, worth[:, 2], upper=1, continuous_usage=use[:, 2]
        )
        return result if result.x is None else dataclasses.replace(result, x=by_row(result.x))

    def by_row(x):
        return np.column_stack((1 - x[:SIZE], x[:SIZE], x[SIZE:]))

    def score(x):
        return (x * worth).sum(), np.tensordot(x, use)

    def optimum():
        gains, extras = (np.concatenate((a[:, 1] - a[:, 0], a[:, 2])) for a in (worth, use))
        room, whole = limit - use[:, 0].sum(axis=0), np.arange(2 * SIZE) < SIZE
        return worth[:, 0].sum() + by_highs(gains, extras.T, room, 1, whole)

    worth, use, limit = draw(SIZE, 3), draw(SIZE, 3, resources), np.full(resources, 600.0 * SIZE)
    return Contract(solve, score, optimum, worth, use, limit)


def convex(method):
    def solve(worth, use, limit):
        objective = Quadratic(np.asarray(worth)[:, 0], -np.asarray(worth, float)[:, 1])
        capacity = np.asarray(limit)[0]
        return allokit.solve_convex(objective, capacity, 0.0, 0.8, usage=use, method=method)

    def score(x):
        return worth[:, 0] @ x**2 - worth[:, 1] @ x, use @ x

    def at(price):
        return score(((worth[:, 1] - price * use) / (2 * worth[:, 0])).clip(0, 0.8))

    def optimum():
        return at(brentq(lambda price: at(price)[1] - limit[0], 0, 100, xtol=1e-15))[0]

    worth, use, limit = draw(SIZE, 2), draw(SIZE), np.array([1000.0])
    return Contract(solve, score, optimum, worth, use, limit, sign=-1)


def separable():
    """Each variable is off, or between 0.3 and 0.8 at a cost with a fixed part."""

    def solve(worth, use, limit):
        a, b, c = np.asarray(worth, float).T
        costs, capacity = Quadratic(a, -3 * b, c), np.asarray(limit)[0]
        return allokit.solve_separable(costs, capacity, 0.3, 0.8, usage=use, optional=True)

    def score(x):
        return ((worth[:, 0] * x - 3 * worth[:, 1]) * x + worth[:, 2] * (x > 0)).sum(-1), x @ use

    def optimum():
        on = np.arange(2**SIZE)[:, None] >> np.arange(SIZE) & 1
        on = on[0.3 * on @ use <= limit[0]]
        price = np.zeros((len(on), 1))
        for step in 100 * 0.5 ** np.arange(60):
            x = on * ((3 * worth[:, 1] - price * use) / (2 * worth[:, 0])).clip(0.3, 0.8)
            price = np.maximum(price + step * np.sign(x @ use - limit[0])[:, None], 0)
        return score(x)[0].min()

    worth, use, limit = draw(SIZE, 3), draw(SIZE), np.array([1000.0])
    return Contract(solve, score, optimum, worth, use, limit, sign=-1)


def maximin(method):
    def solve(worth, use, limit):
        groups = [np.flatnonzero(np.asarray(use) % 3 != k) for k in range(3)]
        return allokit.solve_maximin(Linear(worth), groups, limit, method=method)

    def score(x):
        return (worth * x).min(), members @ x

    worth, use, limit = draw(SIZE), np.arange(SIZE) + 0.0, np.array([30.0, 20.0, 50.0])
    members = use % 3 != np.arange(3)[:, None]
    return Contract(solve, score, lambda: min(limit / (members @ (1 / worth))), worth, use, limit)


ONE_RESOURCE = ("auto", "grid", "p1", "p2", "p3", "p4", "p4-descent")
CONTRACTS = {
    **{f"discrete {m}": discrete(m, 1) for m in ONE_RESOURCE},
    **{f"several {m}": discrete(m, 2) for m in ("auto", "decision-state", "mmdp")},
    **{f"frontier {m}": discrete("frontier", m) for m in (1, 2)},
    **{f"mixed {m}": mixed(m) for m in (1, 2)},
    **{f"knapsack {m}": items(m) for m in (1, 2)},
    "discrete differ": discrete("auto", 1, top=2, differ=3),
    "knapsack differ": items(1, top=2, differ=2),
    **{f"convex {m}": convex(m) for m in ("auto", "dww", "zipkin", "bitran-hax", "nielsen-zenios")},
    "separable": separable(),
    **{f"maximin {m}": maximin(m) for m in ("auto", "czuchra")},
}
every_method = pytest.mark.parametrize("name", CONTRACTS)


@every_method
def test_the_result_is_frozen_feasible_and_bounded(name):
    contract = CONTRACTS[name]
    result = contract.run()
    assert result.status == contract.status
    (objective, used), optimum = contract.score(result.x), contract.optimum()
    assert result.objective == pytest.approx(objective, rel=1e-12)
    assert result.used == pytest.approx(used, rel=1e-12)
    assert np.all(used <= contract.limit * (1 + 1e-12))
    assert contract.sign * (result.bound - optimum) >= -1e-9 * abs(optimum)
    assert result.method and result.message and result.seconds > 0
    if result.status == Status.OPTIMAL:
        assert objective == pytest.approx(optimum, rel=1e-9)
    assert pickle.loads(pickle.dumps(result)).objective == result.objective
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.objective = 0


@every_method
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_change_the_choice(name, unit):
    contract = CONTRACTS[name]
    plain = contract.run()
    revalued = contract.run(worth=contract.worth * unit)
    assert revalued.x == pytest.approx(plain.x, rel=1e-9)
    assert revalued.objective == pytest.approx(plain.objective * unit, rel=1e-9, abs=0)
    if name.startswith("maximin"):
        rescaled = contract.run(limit=contract.limit * unit).x / unit
    else:
        rescaled = contract.run(use=contract.use * unit, limit=contract.limit * unit).x
    assert rescaled == pytest.approx(plain.x, rel=1e-9)


@pytest.mark.parametrize("name", [n for n, c in CONTRACTS.items() if c.status == Status.OPTIMAL])
def test_the_order_of_the_variables_does_not_matter(name):
    contract, order = CONTRACTS[name], np.random.default_rng(0).permutation(SIZE)
    reordered = contract.run(worth=contract.worth[order], use=contract.use[order])
    assert reordered.x == pytest.approx(contract.run().x[order], rel=1e-9)


def compiled_kernels():
    kinds = tuple(Dispatcher.__subclasses__())
    dispatchers = [found for found in gc.get_objects() if type(found) in kinds]
    return [d for d in dispatchers if d.py_func.__module__.startswith("allokit")]


def signatures():
    return sum(len(kernel.overloads) for kernel in compiled_kernels())


def is_plain(kind):
    if isinstance(kind, types.BaseAnonymousTuple):
        return all(map(is_plain, kind))
    return isinstance(kind, types.Number | types.Boolean | types.NoneType)


def test_kernels_return_plain_numbers_since_ctrl_c_can_crash_any_other_return():
    for contract in CONTRACTS.values():
        contract.run()
    for kernel in compiled_kernels():
        if hasattr(kernel._cache, "_cache_file"):
            assert all(is_plain(s.return_type) for s in kernel.nopython_signatures), kernel


def read_only(array):
    copy = array.copy()
    copy.setflags(write=False)
    return copy


FORMS = [
    np.copy,
    read_only,
    np.asfortranarray,
    np.ndarray.tolist,
    lambda array: np.repeat(array, 2, axis=0)[::2],
    lambda array: pd.Series(array, index=np.arange(len(array))[::-1]) if array.ndim == 1 else array,
    *(lambda array, dtype=dtype: array.astype(dtype) for dtype in ("f4", "i4", "u2", ">f8")),
]


@every_method
def test_any_form_of_array_is_left_untouched_and_compiles_nothing_new(name):
    contract = CONTRACTS[name]
    plain, compiled = contract.run(), signatures()
    assert compiled > 0
    originals = {key: getattr(contract, key).copy() for key in ("worth", "use", "limit")}
    for form in FORMS:
        given = {key: form(array) for key, array in originals.items()}
        assert (contract.run(**given).x == plain.x).all()
        assert all(np.array_equal(given[key], originals[key]) for key in given)
    assert all(getattr(contract, key).flags.writeable for key in originals)
    assert signatures() == compiled


@every_method
def test_a_limit_that_cannot_be_met_is_a_status_with_a_reason(name):
    contract = CONTRACTS[name]
    result = contract.run(limit=np.full(len(contract.limit), -7.0))
    assert (result.status, result.x, result.objective) == (Status.INFEASIBLE, None, None)
    assert "short" in result.message


@every_method
def test_nan_is_an_input_error_with_its_position(name):
    worth = CONTRACTS[name].worth.copy()
    worth[7] = np.nan
    with pytest.raises(InputError, match=r"\b7\b"):
        CONTRACTS[name].run(worth=worth)


def answer(name):
    return CONTRACTS[name].run().x.tolist()


def test_threads_give_the_serial_answers():
    names = list(CONTRACTS) * 8
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(answer, names)) == list(map(answer, names))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_give_the_serial_answers():
    serial = list(map(answer, CONTRACTS))
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(answer, CONTRACTS).get(timeout=120) == serial
