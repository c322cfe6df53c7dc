"""A hash of all the source that can end up in a module's kernels.

Numba hashes the kernel's own file, and so misses an edit to a callee or a constant in another.
"""

import hashlib
import os
import re
import sys
from functools import cache
from typing import Any, NamedTuple

PACKAGE = __name__.partition(".")[0]

# Unindented imports only: one inside a function cannot reach the globals that a kernel reads.
# Parsing the files instead would cost more than loading their kernels.
_IMPORT = re.compile(
    rf"^(?:from|import) ({PACKAGE}\b[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE
)
_ALIAS_OR_COMMENT = re.compile(r"\bas \w+|#.*")


class _Source(NamedTuple):
    text: bytes
    is_package: bool


@cache
def _source(module: str) -> _Source | None:
    """Read through the package's loader, which also reads from a zip file."""
    package: Any = sys.modules[PACKAGE]
    stem = os.path.join(package.__path__[0], *module.split(".")[1:])
    for path, is_package in ((stem + ".py", False), (os.path.join(stem, "__init__.py"), True)):
        try:
            return _Source(package.__spec__.loader.get_data(path), is_package)
        except (OSError, AttributeError):  # A frozen application's loader may have no get_data.
            continue
    return None


@cache
def _imports(module: str) -> frozenset[str]:
    found = set()
    source = _source(module)
    for parent, names in _IMPORT.findall(source.text.decode() if source else ""):
        imported = _source(parent)
        if not (names and imported and imported.is_package):
            found.add(parent)
            continue
        for name in re.findall(r"\w+", _ALIAS_OR_COMMENT.sub("", names)):
            child = f"{parent}.{name}"
            found.add(child if child in sys.modules or _source(child) else parent)
    return frozenset(found)


def imported_by(module: str) -> set[str]:
    """The module, and the package's modules that it imports, directly or not."""
    seen, waiting = {module}, [module]
    while waiting:
        new = _imports(waiting.pop()) - seen
        seen |= new
        waiting += new
    return seen


@cache
def source_hash(module: str) -> str | None:
    """None if some source is missing, or the module is not ours."""
    if module.partition(".")[0] != PACKAGE:
        return None
    digest = hashlib.sha256()
    for name in sorted(imported_by(module)):
        source = _source(name)
        if source is None:
            return None
        digest.update(source.text)
    return digest.hexdigest()
