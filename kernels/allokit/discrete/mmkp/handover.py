"""Handing a core to HiGHS, where our own search is far from a proof."""

import math
import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from allokit._common.inputs import Ints
from allokit._common.search import Search
from allokit.discrete.mmkp.enumeration.changes import Base, Core

LEAST_MEMORY = 400e6
POLL_SECONDS = 0.05
SHARE_OF_TIME_LEFT = 0.25
# HiGHS's tolerances are absolute, about 1e-6; against this they come to 1e-12.
LARGEST_COEFFICIENT = 1e6
LARGEST_WHOLE_COEFFICIENT = 1e9
SOLVED, INFEASIBLE = 0, 2


class Answer(NamedTuple):
    """HiGHS's word, still to be checked: its changes, and its bound on the gain."""

    changes: Ints | None = None
    bound: float = math.inf
    resolution: float = 0.0


def ask_highs(core: Core, base: Base, divisor: float, nodes: int, search: Search) -> Answer:
    if search.memory_limit < LEAST_MEMORY or not sys.executable:
        return Answer()
    largest = max(float(np.abs(core.gain).max()), 1e-200)
    whole = divisor > 0 and largest / divisor <= LARGEST_WHOLE_COEFFICIENT
    unit = divisor if whole else largest / LARGEST_COEFFICIENT
    gain = np.rint(core.gain / unit) if whole else core.gain / unit
    span = np.maximum(np.abs(core.extra).max(axis=0), 1e-200)
    whole_rows = (core.extra == np.rint(core.extra)).all(axis=0) & (span <= LARGEST_COEFFICIENT)
    row_unit = np.where(whole_rows, 1.0, span / 1e3)
    options: dict[str, float] = {"mip_rel_gap": 0.0, "node_limit": nodes}
    if math.isfinite(search.deadline):
        options["time_limit"] = max(SHARE_OF_TIME_LEFT * (search.deadline - time.perf_counter()), 0)
    reply = _run((gain, core.extra / row_unit, base.slack / row_unit, core.stage, options), search)
    if reply is None:
        return Answer()
    status, x, least = reply
    changes = None if x is None else np.flatnonzero(x > 0.5)
    if status == INFEASIBLE:
        return Answer(bound=-math.inf)
    bound = -least * unit if status == SOLVED else math.inf
    return Answer(changes, bound, (0.5 if whole else 1e-5) * unit)


def _run(model: Any, search: Search) -> Any:
    """The worker's reply, or None if it fails or outgrows the memory limit."""
    import psutil

    command = [sys.executable, "-P", str(Path(__file__).with_name("highs_worker.py"))]
    try:
        worker = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
    except OSError:
        return None
    with ThreadPoolExecutor(1) as pool:
        reply = pool.submit(worker.communicate, pickle.dumps(model))
        try:
            while not wait([reply], POLL_SECONDS).done:
                search.checkpoint()
                with suppress(psutil.Error):
                    if psutil.Process(worker.pid).memory_info().rss > search.memory_limit:
                        return None
        finally:
            worker.kill()
    return pickle.loads(reply.result()[0]) if worker.returncode == 0 else None
