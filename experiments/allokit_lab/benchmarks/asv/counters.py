"""The work counters of every benchmark at its smallest size, and the record that bounds them."""

import inspect
import json
import pkgutil
from importlib import import_module
from pathlib import Path

from allokit_lab.benchmarks.asv import suites
from allokit_lab.benchmarks.asv.workload import Workload

RECORD = Path(__file__).with_name("counters.json")


def workloads() -> dict[str, type[Workload]]:
    """By the names that asv gives them."""
    return {
        f"{suite.name}.{name}": found
        for suite in pkgutil.iter_modules(suites.__path__)
        for name, found in vars(import_module(f"{suites.__name__}.{suite.name}")).items()
        if inspect.isclass(found) and issubclass(found, Workload) and not inspect.isabstract(found)
    }


def measure(workload: Workload) -> dict[str, float]:
    """Solve and check the smallest instance."""
    workload.setup(workload.sizes[0])
    return {name: workload.count(name) for name in workload.counters}


def read_record() -> dict[str, dict[str, float]]:
    return json.loads(RECORD.read_text())


def objections(counts: dict[str, float], recorded: dict[str, float]) -> list[str]:
    """A line for each counter that has grown, has vanished or was never recorded."""
    return [
        f"{name} is {counts.get(name, 'absent')}; the record is {recorded.get(name, 'absent')}"
        for name in counts | recorded
        if not (name in counts and name in recorded and counts[name] <= recorded[name])
    ]


def write_record(record: dict[str, dict[str, float]]) -> None:
    lines = (f' "{name}": {json.dumps(counts, allow_nan=False)}' for name, counts in record.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
