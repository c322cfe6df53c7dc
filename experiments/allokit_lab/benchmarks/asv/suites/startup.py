"""What a new process waits for: the import, and the first solve with and without a cache."""

from textwrap import dedent

from allokit_lab.benchmarks.asv.workload import skip_without

# Each is of a kind that another suite solves too, so that warming it compiles nothing more.
FIRST_CALLS = {
    "solve_maximin": """
        result = allokit.solve_maximin(allokit.Linear([1, 1, 1]), [[0, 1], [1, 2]], [2, 10])
        assert result.objective == 1
    """,
    "solve_convex": """
        result = allokit.solve_convex(allokit.Quadratic([1, 1], -20), 8, upper=[3, 9])
        assert abs(result.objective + 126) < 1e-9
    """,
    "solve_discrete": """
        value, usage = [[0, 5, 8], [0, 4, 9], [0, 6, 7]], [[0, 3, 6], [0, 2, 7], [0, 4, 5]]
        assert allokit.solve_discrete(value, usage, 11).objective == 16
    """,
}
EMPTY_CACHE = """
    import os, tempfile
    cache = tempfile.TemporaryDirectory()
    os.environ["NUMBA_CACHE_DIR"] = cache.name
"""


def _first_call(entry: str) -> str:
    return f"import allokit\n{dedent(FIRST_CALLS[entry])}"


class Import:
    """`allokit` loads a solver when it is first named, so the bare import is not the whole wait."""

    version = "1"
    param_names = ("name",)
    params = (("allokit", "solve_discrete"),)
    rounds, repeat, warmup_time = 1, 3, 0

    def setup(self, name: str) -> None:
        if name != "allokit":
            skip_without(name)

    def timeraw_import(self, name: str) -> str:
        return "import allokit" if name == "allokit" else f"from allokit import {name}"


class FirstCall:
    """From before the import to the first checked answer."""

    version = "1"
    param_names = ("entry",)
    params = (tuple(FIRST_CALLS),)
    rounds, min_run_count, warmup_time = 1, 1, 0

    def setup(self, entry: str) -> None:
        skip_without(entry)
        exec(_first_call(entry), {})

    def timeraw_cold(self, entry: str) -> tuple[str, str]:
        return _first_call(entry), EMPTY_CACHE

    def timeraw_warm(self, entry: str) -> str:
        return _first_call(entry)

    timeraw_cold.repeat = 1  # type: ignore[attr-defined]
    timeraw_warm.repeat = 3  # type: ignore[attr-defined]
