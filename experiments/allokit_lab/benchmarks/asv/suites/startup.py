"""What a new process waits for: the import, and the first solve with and without a cache."""

from allokit_lab.benchmarks.asv.workload import skip_without
from allokit_lab.benchmarks.first_calls import FIRST_CALLS, first_call

EMPTY_CACHE = """
    import os, tempfile
    cache = tempfile.TemporaryDirectory()
    os.environ["NUMBA_CACHE_DIR"] = cache.name
"""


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
        exec(first_call(entry), {})

    def timeraw_cold(self, entry: str) -> tuple[str, str]:
        return first_call(entry), EMPTY_CACHE

    def timeraw_warm(self, entry: str) -> str:
        return first_call(entry)

    timeraw_cold.repeat = 1  # type: ignore[attr-defined]
    timeraw_warm.repeat = 3  # type: ignore[attr-defined]
