import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import allokit as ak
from allokit import forms

X = np.array([0.5, 2.25, 3.5])
P = np.array([1.0, 2.0, 3.0])
FORMULAS = [
    (ak.Linear(P, 2), lambda x: 2 + P * x),
    (ak.Quadratic(P, -1, P), lambda x: P * x**2 - x + P),
    (ak.Power(2, [-1, 0.5, 2.5], P, 1), lambda x: 1 + 2 * (x + P) ** np.array([-1, 0.5, 2.5])),
    (ak.Log(P, 1, 3), lambda x: 3 + P * np.log(x + 1)),
    (ak.Exponential(P, -0.5, 1), lambda x: 1 + P * np.exp(-0.5 * x)),
    (ak.Entropy(P), lambda x: x * (np.log(x / P) - 1)),
    (ak.Hill(P, 2, [0.5, 1, 3]), lambda x: P / (1 + (2 / x) ** np.array([0.5, 1, 3]))),
    (ak.Logistic(P, 2, -P), lambda x: P / (1 + np.exp(P * (x - 2)))),
    (ak.PiecewiseLinear([1, 2.5, 3], [0, 3, 6]), lambda x: np.maximum(2 * x - 2, 6 * x - 12)),
    (ak.PiecewiseLinear([[0, 1], [0, 1, 3], [1, 2]], [[0, 1], [0, 2, 6], [3, 6]]), lambda x: P * x),
]


@pytest.mark.parametrize(("family", "formula"), FORMULAS)
def test_values_and_derivatives_follow_the_formula_and_survive_pickling(family, formula):
    for copy in (family, pickle.loads(pickle.dumps(family))):
        assert copy.size == family.size
        assert copy(X) == pytest.approx(formula(X))
        assert copy.derivative(X) == pytest.approx((formula(X + 1e-6) - formula(X - 1e-6)) / 2e-6)


def test_numbers_dtypes_and_layouts_share_one_compilation():
    ak.Quadratic(P, P, P)(X)
    before = len(forms.fill_values.signatures)
    assert ak.Quadratic(1)(3) == 9
    assert ak.Quadratic(np.float32(1), np.arange(6)[::2], [1, 2, 3])(1).tolist() == [2, 5, 8]
    assert len(forms.fill_values.signatures) == before


def test_custom_compiles_plain_functions_with_parameters():
    family = ak.Custom(lambda x, c, d: c * math.exp(d * x), lambda x, c, d: c * d, [P, 2])
    assert family.compiled
    assert family(X) == pytest.approx(P * np.exp(2 * X))
    assert family.derivative(X) == pytest.approx(2 * P)


def test_custom_falls_back_to_python_and_reports_its_exceptions():
    family = ak.Custom(lambda x: float(Fraction(x) ** 2), lambda x: {}[Fraction(x)])
    assert not family.compiled
    assert family(X) == pytest.approx(X**2)
    with pytest.raises(ak.InputError, match="derivative raised KeyError"):
        family.derivative(X)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ak.Quadratic([1, 2], [1, 2, 3]), "b has 3 values, but a has 2"),
        (lambda: ak.Linear([[1, 2]]), "slope must be a number or one value per variable"),
        (lambda: ak.PiecewiseLinear([0, 1], [[0, 1], [0, 1, 2]]), "variable 1 has 2 xs and 3 ys"),
        (lambda: ak.Custom(lambda x: x, lambda x: 1, [P]), "function must take x and 1 param"),
    ],
)
def test_bad_shapes_are_named(build, message):
    with pytest.raises(ak.InputError, match=message):
        build()
