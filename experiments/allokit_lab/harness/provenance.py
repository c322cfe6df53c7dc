"""Which code ran on which kind of machine. Nothing here names a path, a host or a user."""

import hashlib
import json
import platform
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

import allokit
import allokit_lab

_PACKAGES = [Path(str(package.__file__)).parent for package in (allokit, allokit_lab)]
_SOURCE_SUFFIXES = {".py", ".csv"}
# Their versions can change a count or a seeded instance; the others' only a time or a look.
_NUMERICAL_LIBRARIES = ("numba", "numpy", "scipy")
_OTHER_LIBRARIES = ("llvmlite", "pandas", "matplotlib", "ortools", "clarabel")


@cache
def code_version() -> str:
    """A hash of both packages' source and data, and of the numerical libraries' versions."""
    digest = hashlib.sha256(repr(_versions(*_NUMERICAL_LIBRARIES)).encode())
    for package in _PACKAGES:
        sources = (path for path in package.rglob("*") if path.suffix in _SOURCE_SUFFIXES)
        for path in sorted(sources, key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def cpu_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    if platform.system() == "Darwin" and (name := _ask("sysctl", "-n", "machdep.cpu.brand_string")):
        return name
    return platform.processor() or platform.machine()


def describe_run() -> dict[str, Any]:
    commit, modified = _commit()
    return {
        "date": datetime.now(UTC).date().isoformat(),
        "commit": commit,
        "modified": modified,
        "code_version": code_version(),
        "versions": {"allokit": "(not installed)", "python": platform.python_version()}
        | _versions("allokit", *_NUMERICAL_LIBRARIES, *_OTHER_LIBRARIES),
        "system": f"{platform.system()} {platform.machine()}",
        "cores": psutil.cpu_count(),
    }


def _versions(*libraries: str) -> dict[str, str]:
    versions = {}
    for library in libraries:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _commit() -> tuple[str | None, bool]:
    """The commit of the running code where it is known, and whether the code differs from it."""
    git = ("git", "--no-optional-locks", "-C", str(_PACKAGES[0]))
    # An installed copy may lie inside an unrelated repository, which does not track it.
    if _ask(*git, "ls-files", "__init__.py") and (commit := _ask(*git, "rev-parse", "HEAD")):
        return commit, bool(_ask(*git, "status", "--porcelain", "--", *map(str, _PACKAGES)))
    with suppress(metadata.PackageNotFoundError):
        origin = json.loads(metadata.distribution("allokit").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id"), False
    return None, False


def _ask(*command: str) -> str:
    """A command's output; empty if it is missing or fails."""
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""
