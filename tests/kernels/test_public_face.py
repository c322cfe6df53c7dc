"""What a user's `help` and type checker see."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, get_args

import pytest

import allokit
from allokit.discrete.methods import METHODS, MethodName

SOLVERS = [name for name in allokit.__all__ if inspect.isfunction(getattr(allokit, name))]

PROGRAM = """
import numpy as np
import allokit

allokit.knapsack([1, 2], np.ones((2, 2)), [3, 4], minimum=[None, 1], threads=2, handover=False)
allokit.solve_discrete([[1], [2, 3]], [[1], [2, 3]], 3, method="p4", step=0.5).status
allokit.frontier(*allokit.tabulate([lambda x: x], [lambda x: 2.0 * x], 3), 3).at(2).objective
allokit.knapsack([1], [1], 1, method="atuo")  # wrong
allokit.solve_discrete([[1]], [[1]], 1, method="decision_state")  # wrong
allokit.solve_convex(allokit.Linear([1]), 1, method="zipkn")  # wrong
allokit.solve_maximin(allokit.Linear(1), [[0]], 1, method="czukra")  # wrong
allokit.knapsack([1], [1], 1, thread=2)  # wrong
allokit.knapsack([1], [1], 1).objectiv  # wrong
"""


def test_a_users_mypy_finds_the_misspellings_and_nothing_else(tmp_path, request):
    (tmp_path / "program.py").write_text(PROGRAM)
    # Only the front doors' signatures matter; reading Numba and SciPy would take long.
    unread = "[mypy-numba.*,llvmlite.*,scipy.*,psutil.*]\nfollow_imports = skip\n"
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nfollow_imports = silent\n{unread}")
    cache = request.config.rootpath / ".mypy_cache" / "user"
    printed = subprocess.run(
        [sys.executable, "-m", "mypy", "--cache-dir", str(cache), "program.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(Path(allokit.__file__).parents[1])},
        capture_output=True,
        text=True,
    ).stdout
    wrong = {k for k, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"program.py:(\d+): error", printed))) == wrong, printed


def test_the_type_of_method_lists_every_method():
    assert get_args(MethodName) == tuple(METHODS)


@pytest.mark.parametrize("name", SOLVERS)
def test_help_explains_every_argument(name):
    function = getattr(allokit, name)
    explained = " ".join(re.findall(r"(?m)^[\w*, ]+(?= : |$)", inspect.getdoc(function)))
    for parameter in inspect.signature(function).parameters.values():
        assert re.search(rf"\b{parameter.name}\b", explained), parameter.name
        assert parameter.annotation not in ("Any", Any), parameter.name


def test_a_method_is_refused_only_for_keywords_that_it_was_given():
    tables = [[1, 2]], [[1, 2]], 2
    assert allokit.solve_discrete(*tables, method="p2").objective == 2
    for keyword in ({"threads": 2}, {"handover": False}, {"max_solutions": 5}, {"thread": 2}):
        with pytest.raises(allokit.InputError, match=f"cannot honour {next(iter(keyword))}"):
            allokit.solve_discrete(*tables, method="p2", **keyword)
