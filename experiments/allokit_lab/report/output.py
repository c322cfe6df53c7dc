"""Writes the files of a report whole or not at all, and reads back those that we stored."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

# Of every JSON file in a results folder. Raise it when an older reader would misread one.
FORMAT_VERSION = 1


class ReportError(Exception):
    """A run cannot go on, for a reason that its message gives to the user."""


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Replace the files in order, once all are on disk: a full disk leaves the old ones."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".{name}.{os.getpid()}.draft" for name in files}
    try:
        for name, content in files.items():
            drafts[name].write_bytes(content.encode() if isinstance(content, str) else content)
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def stored_text(content: Mapping[str, Any]) -> str:
    """Versioned JSON with each entry of a list on one line, which keeps diffs readable."""

    def field(value: Any) -> str:
        if not (isinstance(value, list) and value):
            return json.dumps(value, ensure_ascii=False, indent=1)
        entries = (json.dumps(v, ensure_ascii=False, separators=(",", ":")) for v in value)
        return "[\n" + ",\n".join(entries) + "\n]"

    fields = {"format_version": FORMAT_VERSION, **content}
    return "{\n" + ",\n".join(f'"{name}": {field(v)}' for name, v in fields.items()) + "\n}\n"


def read_stored(path: Path, *fields: str) -> dict[str, Any]:
    """The named fields of a file written from `stored_text`."""
    remedy = "delete its folder and run again"
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) != FORMAT_VERSION:
            raise ReportError(
                f"{path} has format version {version}, but this allokit reads version "
                f"{FORMAT_VERSION}; use the allokit that wrote it, or {remedy}"
            )
        return {name: content[name] for name in fields}
    except (ValueError, KeyError, TypeError) as error:
        raise ReportError(f"{path} is damaged ({error!r}); {remedy}") from error
