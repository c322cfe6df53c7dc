"""Pabulib's `.pb` files of participatory budgets: the sections META, PROJECTS and VOTES."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from allokit import InputError
from allokit_lab.files.grid import Grid, as_frame, key, whole_grid
from allokit_lab.files.lookalikes import suggestion
from allokit_lab.files.numbers import read_argument

# Columns whose cells list several labels, with commas.
LIST_COLUMNS = ("category", "target")
_HEADING = re.compile(r'(?im)^[ \t"]*(META|PROJECTS|VOTES)[ \t";]*$')


class _Section(NamedTuple):
    """`rows[k]` is on line `first + k`, unless a quoted cell before it has line breaks."""

    name: str
    header: list[str]
    rows: list[list[str]]
    first: int

    def find(self, name: str) -> int | None:
        return next((k for k, each in enumerate(self.header) if key(each) == key(name)), None)

    def cells(self, name: str) -> list[tuple[int, str]]:
        """The line and the cell of each row that is not empty."""
        if (column := self.find(name)) is None:
            near = suggestion(name, self.header)
            raise InputError(f"the section {self.name} has no column {name!r}{near}")
        return [(line, row[column]) for line, row in enumerate(self.rows, self.first) if any(row)]


@dataclass(frozen=True)
class Election:
    """`projects` is the table, in which the column `value` is to be maximised."""

    projects: Grid
    budget: float
    value: str
    notes: list[str]


def is_pabulib(text: str) -> bool:
    return {"META", "PROJECTS"} <= {name.upper() for name in _HEADING.findall(text)}


def read_election(text: str, value: str | None = None) -> Election:
    """`value` is a column of PROJECTS, or `votes` or `score` from the ballots."""
    sections = _sections(text)
    projects, notes = sections["PROJECTS"], []
    meta = {
        key(row[0]): row[1] for row in [sections["META"].header, *sections["META"].rows] if row[1:]
    }
    if not meta.get("budget"):
        raise InputError("the section META has no budget")
    budget = read_argument(meta["budget"], "the budget in META")
    places = _places(projects)
    projects.cells("cost")
    filled = [
        n for n in ("score", "votes") if projects.find(n) is not None and _is_filled(projects, n)
    ]
    value = value or next(iter(filled), None)
    if value is None or (key(value) in ("score", "votes") and key(value) not in filled):
        if "VOTES" not in sections or not sections["VOTES"].header:
            raise InputError(f"PROJECTS has no {value or 'votes or score'}, and there are no VOTES")
        ballots = sections["VOTES"]
        value = key(value or ("votes" if ballots.find("points") is None else "score"))
        totals, cast = _tally(ballots, places, with_points=value == "score")
        projects = _with_column(projects, value, {places[n]: totals[n] for n in places})
        notes.append(f"counted the {value} from {cast:,} ballots")
        _compare(meta, "num_votes", cast, notes)
    _compare(meta, "num_projects", len(places), notes)
    cells = as_frame(projects.rows, len(projects.header), projects.first)
    return Election(whole_grid(projects.header, cells, commas=True), budget, value, notes)


def _sections(text: str) -> dict[str, _Section]:
    before, *parts = _HEADING.split(text)
    sections: dict[str, _Section] = {}
    line = 1 + before.count("\n")
    for name, body in zip(map(str.upper, parts[::2]), parts[1::2], strict=True):
        if name in sections:
            raise InputError(f"line {line}: the section {name} comes twice")
        sections[name] = _section(name, body, line)
        line += body.count("\n")
    for name in {"META", "PROJECTS"} - sections.keys():
        raise InputError(f"there is no section {name}; check the file and --format")
    return sections


def _section(name: str, body: str, line: int) -> _Section:
    try:
        rows = list(csv.reader(io.StringIO(body), delimiter=";", strict=True))
    except csv.Error:  # A quote that is part of a name must not swallow the lines below.
        rows = [_loose_row(text) for text in body.split("\n")]
    rows = [[cell.strip() for cell in row] for row in rows]
    start = next((k for k, row in enumerate(rows) if any(row)), len(rows))
    header, rows, first = next(iter(rows[start:]), []), rows[start + 1 :], line + start + 1
    for number, row in enumerate(rows, first):
        if name != "META" and any(row[len(header) :]):
            raise InputError(
                f"line {number} has {len(row)} cells, but the header of {name} has {len(header)}; "
                "put quotes around a cell that holds ';'"
            )
    return _Section(name, header, [row + [""] * (len(header) - len(row)) for row in rows], first)


def _loose_row(text: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=";", strict=True), [])
    except csv.Error:
        return text.split(";")


def _is_filled(projects: _Section, name: str) -> bool:
    return any(cell for _, cell in projects.cells(name))


def _places(projects: _Section) -> dict[str, int]:
    places: dict[str, int] = {}
    for line, name in projects.cells("project_id"):
        if name in places or not name:
            fault = f"{name!r} comes twice" if name else "is empty"
            raise InputError(f"line {line}: the project_id {fault}")
        places[name] = line - projects.first
    return places


def _tally(
    ballots: _Section, known: dict[str, int], with_points: bool
) -> tuple[dict[str, float], int]:
    """For each project, the ballots that list it or the points that they give it."""
    votes = ballots.cells("vote")
    points = dict(ballots.cells("points")) if with_points else {}
    totals = dict.fromkeys(known, 0.0)
    for line, vote in votes:
        names = _items(vote)
        shares: Iterable[tuple[str, float]] = dict.fromkeys(names, 1.0).items()
        if with_points:
            given = [read_argument(each, f"line {line}") for each in _items(points[line])]
            if len(given) != len(names):
                raise InputError(f"line {line} has {len(names)} projects, but {len(given)} points")
            shares = zip(names, given, strict=True)
        for name, share in shares:
            if name not in totals:
                raise InputError(f"line {line}: the vote {name!r} names no project")
            totals[name] += share
    return totals, len(votes)


def _items(cell: str) -> list[str]:
    return [item for part in cell.split(",") if (item := part.strip())]


def _with_column(projects: _Section, name: str, numbers: dict[int, float]) -> _Section:
    found = projects.find(name)
    k = len(projects.header) if found is None else found
    rows: list = [
        [*row[:k], numbers.get(i, ""), *row[k + 1 :]] for i, row in enumerate(projects.rows)
    ]
    return projects._replace(
        header=[*projects.header[:k], name, *projects.header[k + 1 :]], rows=rows
    )


def _compare(meta: dict[str, str], name: str, found: int, notes: list[str]) -> None:
    if (declared := meta.get(key(name), "")).isdigit() and int(declared) != found:
        notes.append(f"META has {name} {declared}, but the file holds {found:,}")
