"""The kernel cache: stale after any edit, and never a reason to fail."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import allokit

CALLER = """
from toy.callee import factor
from toy.jit import kernel

@kernel
def scaled(x):
    return factor() * x
"""
CALLEE = """
from toy.jit import step

@step
def factor():
    return {}
"""
RUN = "from toy.caller import scaled; print(scaled(10), sum(scaled.stats.cache_hits.values()))"


@pytest.fixture
def toy(tmp_path):
    """A package with our `jit.py`, and a kernel whose callee is in another file."""
    package = tmp_path / "toy"
    package.mkdir()
    for name in ("jit.py", "cache.py", "sources.py"):
        source = Path(allokit.__file__).with_name(name).read_text()
        (package / name).write_text(source.replace("from allokit", "from toy"))
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(CALLEE.format(2))
    return package


def answer_and_hits(package, **environment):
    inherited = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", RUN],
        cwd=package.parent,
        env=inherited | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return tuple(map(int, done.stdout.split()))


def test_editing_a_callee_in_another_file_recompiles_the_kernel(toy):
    assert answer_and_hits(toy) == (20, 0)
    assert answer_and_hits(toy) == (20, 1)
    (toy / "callee.py").write_text(CALLEE.format(3))
    assert answer_and_hits(toy) == (30, 0)


def test_kernels_run_with_no_writable_cache_folder(toy, tmp_path):
    # A file in a folder's place stops even root.
    (toy / "__pycache__").touch()
    blocked = str(toy / "__pycache__")
    assert answer_and_hits(toy, HOME=blocked, XDG_CACHE_HOME=blocked) == (20, 0)
    assert not list(tmp_path.rglob("*.nbc"))
