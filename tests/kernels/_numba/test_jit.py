"""The kernel cache: stale after an edit to what a kernel imports, and never a reason to fail."""

import ast
import compileall
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import allokit
from allokit._numba import cache, jit, pipeline, sources

CALLER = """
from toy.callee import factor
from toy.jit import kernel

@kernel
def scaled(x):
    return factor() * x
"""
CALLEE = """
from toy import (
    constants as named,  # A comment.
)
from toy.jit import step

@step
def factor():
    return named.FACTOR
"""
RUN = "from toy.caller import scaled; print(scaled(10), sum(scaled.stats.cache_hits.values()))"


@pytest.fixture
def toy(tmp_path):
    """A package with our compiling code, and a kernel whose constant is two imports away."""
    package = tmp_path / "site" / "toy"
    package.mkdir(parents=True)
    for module in (jit, cache, pipeline, sources):
        path = Path(module.__file__)
        source = path.read_text().replace(f"from {module.__package__}", "from toy")
        (package / path.name).write_text(source)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(CALLEE)
    (package / "constants.py").write_text("FACTOR = 2")
    return package


def run(package, code, **environment):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    home = str(package.parents[1] / "home")
    places = {"PYTHONPATH": str(package.parent), "HOME": home, "XDG_CACHE_HOME": home}
    return subprocess.run(
        [sys.executable, "-B", "-c", code],
        env=inherited | places | environment,
        capture_output=True,
        text=True,
    )


def answer_and_hits(package, before="", **environment):
    done = run(package, f"{before}\n{RUN}", **environment)
    assert not done.stderr
    return tuple(map(int, done.stdout.split()))


def test_only_an_edit_to_what_a_kernel_imports_recompiles_it(toy):
    assert answer_and_hits(toy) == (20, 0)
    (toy / "__init__.py").write_text("UNRELATED = 1")
    assert answer_and_hits(toy) == (20, 1)
    (toy / "constants.py").write_text("FACTOR = 3")
    assert answer_and_hits(toy) == (30, 0)
    assert len(list(toy.rglob("*.nbc"))) == 1


def test_a_damaged_or_empty_file_is_replaced(toy):
    answer_and_hits(toy)
    (file,) = toy.rglob("*.nbc")
    for damaged in (file.read_bytes().replace(b"ELF", b"FLE") + b".", b""):
        file.write_bytes(damaged)
        assert answer_and_hits(toy) == (20, 0)
    assert answer_and_hits(toy) == (20, 1)


def test_a_kernel_is_compiled_afresh_if_numbas_private_parts_change(toy):
    answer_and_hits(toy)
    change = "from numba.core.compiler import CompileResult as C; del C._reduce, C._rebuild"
    assert answer_and_hits(toy, change) == (20, 0)


def test_kernels_run_with_no_writable_cache_folder(toy, tmp_path):
    # A file in a folder's place stops even root.
    (toy / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert answer_and_hits(toy) == (20, 0)
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_zipped_package_is_cached_and_goes_stale(toy, tmp_path):
    for factor, hits in ((2, 0), (2, 1), (3, 0)):
        (toy / "constants.py").write_text(f"FACTOR = {factor}")
        archive = shutil.make_archive(tmp_path / "application", "zip", toy.parent)
        assert answer_and_hits(toy, PYTHONPATH=archive) == (10 * factor, hits)


def test_nothing_is_cached_where_a_source_is_missing(toy, tmp_path):
    compileall.compile_file(toy / "constants.py", legacy=True, quiet=1)
    (toy / "constants.py").unlink()
    assert answer_and_hits(toy) == (20, 0)
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_disabled_compiler_is_named_as_the_cause(toy):
    code = "import allokit; allokit.knapsack([1, 2], [1, 1], 1)"
    done = run(toy, code, NUMBA_DISABLE_JIT="1", PYTHONPATH=str(Path(allokit.__file__).parents[1]))
    assert re.match("RuntimeError: NUMBA_DISABLE_JIT is set", done.stderr.splitlines()[-1])


def test_the_hash_follows_every_import_that_a_module_makes_as_it_loads():
    def loading(node):
        for child in ast.iter_child_nodes(node):
            is_for_types = isinstance(child, ast.If) and "TYPE_CHECKING" in ast.dump(child.test)
            if not (is_for_types or isinstance(child, ast.FunctionDef)):
                yield child
                yield from loading(child)

    for path in Path(allokit.__file__).parent.rglob("*.py"):
        for node in loading(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                assert node.col_offset == 0 or "allokit" not in ast.unparse(node), path


def test_loading_a_kernel_that_allocates_does_not_import_numbas_array_code(toy):
    allocating = CALLER.replace("factor() * x", "factor() * max(x, len(numpy.empty(3)))")
    (toy / "caller.py").write_text(f"import numpy\n{allocating}")
    assert answer_and_hits(toy) == (20, 0)
    done = run(toy, f"{RUN}; import sys; print('numba.np.arrayobj' in sys.modules)")
    assert done.stdout.split() == ["20", "1", "False"]
