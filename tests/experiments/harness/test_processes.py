import os
import time
from functools import partial

import pytest

from allokit_lab.harness.processes import WorkerLost, WorkerOverran, in_process, stop_workers


@pytest.fixture(autouse=True)
def workers():
    yield
    stop_workers()


def test_each_name_keeps_a_process_of_its_own_on_one_thread():
    first = in_process("one", os.getpid)
    assert first == in_process("one", os.getpid)
    assert len({first, in_process("two", os.getpid), os.getpid()}) == 3
    assert in_process("one", partial(os.getenv, "OMP_NUM_THREADS")) == "1"


def test_a_worker_that_fails_dies_or_overruns_is_reported_and_replaced():
    with pytest.raises(RuntimeError, match="ValueError"):
        in_process("one", partial(int, "x"))
    with pytest.raises(WorkerLost):
        in_process("one", partial(os._exit, 3))
    with pytest.raises(WorkerOverran):
        in_process("one", partial(time.sleep, 60), patience=0.1)
    assert in_process("one", partial(print, "noise")) is None
