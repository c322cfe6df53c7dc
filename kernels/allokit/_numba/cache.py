"""Compiled kernels on disk: one file for each kernel, signature and version of the source.

Numba's own cache has an index that processes race to write, fails on a damaged file, and passes
over a folder that it cannot write to. This one stands in for it through private parts of Numba,
so whatever goes wrong here only means that the kernel is compiled afresh.
"""

import hashlib
import os
import pickle
import sys
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from allokit._numba.sources import PACKAGE, source_hash

# Numba's settings that change the code it generates.
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_CHECKSUM_BYTES = 4
_IN_TREE = Path(sys.modules[PACKAGE].__path__[0], "__pycache__")


def _candidate_folders() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, PACKAGE)
    yield _IN_TREE
    with suppress(ImportError):
        from numba.misc.appdirs import AppDirs

        yield Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, PACKAGE)


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


@cache
def folders() -> tuple[Path, ...]:
    """Where kernels are read from: Numba's places, up to the first that can be written to."""
    found = []
    for folder in _candidate_folders():
        found.append(folder)
        if is_writable(folder):
            break
    return tuple(found)


def _short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _tuple_classes(kinds: Any) -> Iterator[Any]:
    """The named tuples among Numba types, at any depth."""
    for kind in kinds:
        if isinstance(kind, numba.types.BaseNamedTuple):
            yield kind.instance_class
        if isinstance(kind, numba.types.BaseTuple):
            yield from _tuple_classes(kind.types)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)


def _read(path: Path) -> Any:
    content = path.read_bytes()
    data = content[_CHECKSUM_BYTES:]
    if content[:_CHECKSUM_BYTES] != _checksum(data):  # Damaged machine code would crash.
        raise OSError(f"{path} is damaged")
    return pickle.loads(data)


def _write(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(_checksum(data) + data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class KernelCache:
    """What a Numba dispatcher asks of its cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read now: the files may be edited while the process runs.
        self._source_hash = source_hash(function.__module__)

    @property
    def cache_path(self) -> str:
        return str(folders()[-1])

    def _file_name(self, signature: Any, codegen: Any) -> tuple[str, str]:
        """Two parts: the kernel with its signature and machine, and the version of the source."""
        function = self._function
        classes = list(_tuple_classes(signature))
        call = _short_hash(
            [str(kind) for kind in signature],
            [(each.__module__, each._fields) for each in classes],
            numba.core.serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()]),
            codegen.magic_tuple(),
            sys.implementation.cache_tag,
            [getattr(numba.config, name, None) for name in _SETTINGS],
        )
        # An argument's module may overload what the kernel calls, and not be imported by it.
        sources = [self._source_hash, *(source_hash(each.__module__) for each in classes)]
        name = f"{function.__module__}.{function.__name__}".removeprefix(f"{PACKAGE}.")
        return f"{name}-{call}", f"-{_short_hash(sources, numba.__version__)}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._source_hash is None:
            return None
        for folder in folders():
            with suppress(Exception):
                from numba.core.compiler import CompileResult
                from numba.core.runtime import rtsys

                payload = _read(folder / "".join(self._file_name(signature, context.codegen())))
                # Numba would first import its whole compiler, and SciPy: a third of a warm start.
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *payload)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # Nor may a full disk fail a solve.
            if self._source_hash is None or compiled.library.has_dynamic_globals:
                return
            folder = folders()[-1]
            kernel, version = self._file_name(signature, compiled.codegen)
            if folder == _IN_TREE:  # The other folders may serve several versions of the package.
                for stale in folder.glob(f"{kernel}-*"):
                    stale.unlink(missing_ok=True)
            *payload, environments = compiled._reduce()
            # Numba's own helpers never use theirs, and loading one imports much of the compiler.
            ours = [each for each in environments if each.globals["__name__"].startswith(PACKAGE)]
            _write(folder / (kernel + version), numba.core.serialize.dumps((*payload, ours)))

    def flush(self) -> None:
        """Numba calls this before it recompiles. No file can be stale: its name has its source."""
