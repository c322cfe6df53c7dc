import numpy as np
import pytest
from scipy.optimize import milp

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.compare.solvers.highs import _choice_model
from allokit_lab.instances.everyday import KINDS, everyday


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_alone_decides_the_model_and_the_size_scales_it(kind):
    model, (size,) = everyday(kind, 1), KINDS[kind].__defaults__
    assert all(map(np.array_equal, model, everyday(kind, 1)))
    assert not all(map(np.array_equal, model, everyday(kind, 2)))
    assert model.usage.shape == (*model.value.shape, len(model.capacity))
    assert everyday(kind, 1, 2 * size).value.size > model.value.size


@pytest.mark.parametrize("kind", KINDS)
def test_the_relaxation_is_feasible_and_the_limits_matter(kind):
    problem = generated.everyday(kind).problem
    assert milp(**_choice_model(problem) | {"integrality": 0}).status == 0
    gain = problem.value if problem.maximize else -problem.value
    if problem.max_count is None:
        unlimited = gain.argmax(axis=1)
    else:
        unlimited = np.where(gain > 0, problem.max_count, 0)
    assert problem.score(unlimited) is None


def test_an_unknown_kind_is_refused():
    with pytest.raises(ValueError, match="set-cover"):
        everyday("sudoku")
