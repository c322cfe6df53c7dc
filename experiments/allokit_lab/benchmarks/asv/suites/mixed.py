"""`solve_mixed`. The size is the number of groups, beside one amount that uses every resource."""

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.asv.workload import Workload
from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.benchmarks.problems import WithAmount


class Mixed(Workload):
    entry = "solve_mixed"
    optima = {6: 463.0, 10: 858.5}
    counters = ("states", "continuous_solves")
    sizes = tuple(optima)

    def benchmark(self, size: int) -> Benchmark:
        return Benchmark(WithAmount(**vars(generated.grouped(size).problem)), within=1e-9)
