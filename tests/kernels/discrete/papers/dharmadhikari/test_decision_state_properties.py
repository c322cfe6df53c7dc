"""Algorithm 2 and MMDP against enumeration and HiGHS."""

import numpy as np
import pytest

from allokit import Status, solve_discrete
from allokit.discrete.papers.dharmadhikari import lists, meter
from allokit_lab.instances.blocks import block_angular, split_block_angular
from allokit_lab.instances.petersen import petersen
from support.blocks import random_blocks
from support.discrete import enumerate_all, highs_optimum, random_instance
from support.scale import generators

METHODS = ("decision-state", "mmdp")
BOUNDS = (None, "tightest", "all-limits", "price")
COUNTS = ("L", "UL", "LL")


@pytest.fixture
def no_bypass(monkeypatch):
    """Every stage eliminates, in the chunked loop."""
    monkeypatch.setattr(meter.Meter, "affords", lambda self, extra_bytes: False)
    monkeypatch.setattr(lists, "_bypasses", lambda parents, descendants: False)


def check_all_optima(instance, maximize, seed, **settings):
    choices, totals = enumerate_all(*instance, maximize=maximize)
    result = solve_discrete(
        *instance, maximize=maximize, method="decision-state", all_optima=True, **settings
    )
    if len(totals) == 0:
        assert result.status is Status.INFEASIBLE, seed
        return result
    optima = choices[np.abs(totals - totals[0]) < 1e-9]
    assert result.status is Status.OPTIMAL, seed
    assert sorted(result.solutions.tolist()) == sorted(optima.tolist()), seed
    assert result.stats["complete"] and (result.x == result.solutions[0]).all(), seed
    return result


@pytest.mark.parametrize("method", METHODS)
def test_the_optimum_is_that_of_enumeration_in_any_order(method):
    for seed, rng in generators(300):
        instance, maximize = random_instance(rng, rng.integers(1, 5), groups=7), seed % 2 == 0
        totals = enumerate_all(*instance, maximize=maximize)[1]
        order = ["given", "peak-ratio", rng.permutation(len(instance.value))][seed % 3]
        result = solve_discrete(*instance, maximize=maximize, method=method, order=order)
        if len(totals):
            assert result.objective == pytest.approx(totals[0], abs=1e-9), seed
            assert (result.used <= instance.capacity + 1e-9).all(), seed
        else:
            assert result.status is Status.INFEASIBLE, seed


@pytest.mark.parametrize("method", METHODS)
def test_the_optimum_is_that_of_highs(method):
    for seed, rng in generators(15):
        groups = 16 if seed < 15 else 11  # At 16, a scaled-up run meets lists that explode.
        instance = random_instance(rng, rng.integers(1, 4), groups=groups, options=5)
        optimum, result = highs_optimum(*instance), solve_discrete(*instance, method=method)
        assert result.objective == (None if optimum is None else pytest.approx(optimum)), seed


@pytest.mark.parametrize("bounds", BOUNDS)
def test_all_optima_survive_every_bound(bounds):
    fathomed = 0
    for seed, rng in generators(200):
        instance = random_instance(rng, rng.integers(1, 4), groups=8)
        first = int(rng.integers(1, 5)) if bounds else 1
        result = check_all_optima(instance, seed % 2, seed, bounds=bounds, bounds_from=first)
        fathomed += result.stats["fathomed"]
    assert (fathomed > 0) == (bounds is not None)


def test_all_optima_survive_blocks_and_folded_ties(monkeypatch, no_bypass):
    monkeypatch.setattr(lists, "LONGEST_UNFOLDED", 0)
    blocks = folded = 0
    for seed, rng in generators(600):
        instance = random_blocks(rng, kind=("ties", "decimal", None)[seed % 3])
        if seed % 5 == 0:
            instance = instance._replace(value=[np.floor(v / 3) for v in instance.value])
        settings = {"bounds": BOUNDS[rng.integers(4)], "blocks": seed % 7 > 0}
        stats = check_all_optima(instance, seed % 2, seed, **settings).stats
        blocks, folded = blocks + stats["blocks"], folded + stats["folded"]
    assert blocks > 200 and folded > 200


@pytest.mark.parametrize("generate", [block_angular, split_block_angular])
def test_blocks_are_found_in_any_order_and_keep_the_state_narrow(generate):
    instance = generate(8, shuffle=True, seed=3)
    result = solve_discrete(*instance, method="decision-state")
    assert result.objective == highs_optimum(*instance)
    assert result.stats["blocks"] >= 8 and result.stats["state_width"] <= 6


def test_fifty_blocks_under_one_coupling_limit_are_solved_exactly():
    instance = block_angular(50, shuffle=True)
    result = solve_discrete(*instance, method="decision-state")
    assert result.status is Status.OPTIMAL and result.objective == highs_optimum(*instance)
    assert (result.stats["blocks"], result.stats["state_width"]) == (50, 4)


def test_lists_are_the_undominated_entries_of_the_definition(no_bypass):
    for seed, rng in generators(30):
        value, usage = rng.integers(0, 9, (5, 4)), rng.integers(0, 9, (5, 4, 3))
        usage[:, 0], capacity = 0, np.full(3, 18)
        settings = {"method": "decision-state", "order": "given", "blocks": False}
        states = solve_discrete(value, usage, capacity, **settings).stats["states"]
        for k in range(1, 6):
            choices, totals = enumerate_all(value[:k], usage[:k], capacity)
            used = usage[np.arange(k), choices].sum(axis=1)
            beaten = (totals[:, None] < totals) & (used[:, None] >= used).all(axis=2)
            assert states[k - 1] == np.count_nonzero(~beaten.any(axis=1)), seed


@pytest.mark.parametrize(
    "settings", [{"method": "mmdp"}, {"method": "decision-state", "bounds": "all-limits"}]
)
def test_phases_resume_where_a_chunk_ends(monkeypatch, settings):
    monkeypatch.setattr(lists, "LONGEST_UNFOLDED", 0)
    whole = solve_discrete(*petersen(6), **settings)
    monkeypatch.setattr(meter, "CHUNK", 1)
    pieces = solve_discrete(*petersen(6), **settings)
    assert (pieces.x == whole.x).all()
    assert all(pieces.stats[key] == whole.stats[key] for key in (*COUNTS, "comparisons"))


@pytest.mark.parametrize("method", METHODS)
def test_short_stages_count_as_the_chunked_loop_does(monkeypatch, method):
    short = solve_discrete(*petersen(3), method=method)
    monkeypatch.setattr(meter.Meter, "affords", lambda self, extra_bytes: False)
    chunked = solve_discrete(*petersen(3), method=method)
    np.testing.assert_equal(short.stats, chunked.stats)
    assert (short.x == chunked.x).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("number", [3, 5, 9])
def test_units_change_neither_the_choice_nor_the_lists(method, number):
    value, usage, capacity = petersen(number)
    plain = solve_discrete(value, usage, capacity, method=method)
    for unit in (1e-9, 1e9):
        units = unit ** (np.arange(10) % 3 - 1.0)
        scaled = solve_discrete(value * unit, usage * units, capacity * units, method=method)
        assert (scaled.x == plain.x).all()
        assert [scaled.stats[key] for key in COUNTS] == [plain.stats[key] for key in COUNTS]
