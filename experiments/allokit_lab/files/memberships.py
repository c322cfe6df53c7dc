"""Which rows share each limit of a maximin table."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from allokit import InputError
from allokit_lab.files.grid import key
from allokit_lab.files.table import Floats, Table


def coefficients(table: Table, column: int) -> Floats:
    noted = len(table.notes)
    weights = table.numbers(column, blank=0.0)
    del table.notes[noted:]  # Empty is the usual way to say "not in this group".
    for place in np.flatnonzero(weights < 0)[:1]:
        raise InputError(f"{table.where(place, column)} is negative; it must be 0 or more")
    return weights


def listed_groups(
    table: Table, column: int, limits: list[str], by_columns: bool
) -> dict[str, Floats]:
    """The rows in each group that the column lists. A group without a limit may be a slip."""
    known = {key(limit): limit for limit in limits if limit}
    if len(known) < len([limit for limit in limits if limit]):
        raise InputError("--limit is given twice for one group")
    codes, labels = table.categories(column)
    listed: dict[str, list[int]] = {}
    unlimited: dict[str, int] = {}
    for code, label in enumerate(labels):
        for part in _parts(label, known):
            if key(part) in known:
                listed.setdefault(known[key(part)], []).append(code)
            else:
                unlimited.setdefault(part, code)
    for part, code in list(unlimited.items())[:1]:
        doubt = f"{table.where((codes == code).argmax(), column)}: group {part!r} has no limit"
        if listed or not (by_columns or "" in limits):
            raise InputError(f"{doubt}; give --limit '{part}=NUMBER', where inf means none")
        table.notes.append(f"{doubt}, so the column is only carried through")
    return {limit: np.isin(codes, found).astype(float) for limit, found in listed.items()}


def _parts(label: str, known: Mapping[str, str]) -> list[str]:
    """The names in a cell, parted by signs; or by spaces, unless a name holds them."""
    parts: list[str] = []
    for part in [label] if key(label) in known else re.split(r"[;,|+/\n]", label):
        spaced = key(part) not in known and any(key(word) in known for word in part.split())
        parts += part.split() if spaced else [part.strip()]
    return [part for part in parts if part]


def as_groups(weights: list[Floats]) -> Any:
    members = [np.flatnonzero(row) for row in weights]
    entries = np.concatenate([row[places] for row, places in zip(weights, members, strict=True)])
    if (entries == 1).all():
        return members
    from scipy.sparse import csr_array

    starts = np.cumsum([0, *map(len, members)])
    return csr_array((entries, np.concatenate(members), starts), (len(weights), len(weights[0])))
