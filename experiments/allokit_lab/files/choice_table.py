"""From a table's columns to a choice: which column is what, the model and its rules."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from allokit import InputError
from allokit_lab.files.choice import DiscreteProblem
from allokit_lab.files.columns import as_text
from allokit_lab.files.grid import Grid, Reading, key, key_without_unit
from allokit_lab.files.groups import members, read_groups, rows_by_label
from allokit_lab.files.numbers import LARGEST_EXACT
from allokit_lab.files.rules.asked import Asked
from allokit_lab.files.rules.links import link_rules, must_rules
from allokit_lab.files.rules.models import Items, Options
from allokit_lab.files.rules.rule import Places, Rule
from allokit_lab.files.rules.sums import COUNT, UNNAMED, locate, sum_rules
from allokit_lab.files.table import LABEL_COLUMNS, Table, TableSource, columns_of

_COLUMN_FLAGS = {
    "group": "--group {}",
    "usage": "--capacity {}=NUMBER",
    **dict.fromkeys(("max_count", "upper"), "--max-count {}"),
    **dict.fromkeys(("min_count", "lower"), "--min-count {}"),
    "requires": "--requires {}",
    "excludes": "--excludes {}",
    "optional": "--optional, which is for all groups",
}
_RESOURCE_NAMES = ("cost", "weight", "size", "price", "salary", "time", "hours", "budget")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `read_discrete`, and what a format adds to them."""

    asked: list[Asked]
    group: str | None
    option: str | None
    value: str
    max_count: str | float | None
    min_count: str | float | None
    optional: bool
    requires: str | None
    excludes: str | None
    fill_groups: bool
    similar_groups: str | None
    reading: Reading
    list_columns: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)

    def with_capacities(self, capacities: dict[str, float], unnamed: str) -> "Request":
        """A format's own limits, which any other replaces, and what one without a name means."""
        own = [Asked(name, None, c, "sum", "--format", rank=0) for name, c in capacities.items()]
        given = [a if a.name or a.kind != "sum" else replace(a, name=unnamed) for a in self.asked]
        return replace(self, asked=own + given)


def build(source: TableSource | Grid, request: Request) -> DiscreteProblem:
    if not (request.asked or request.requires or request.excludes):
        raise InputError("give a limit, as in --capacity 7, --capacity cost=7 or --count 3")
    named = [request.group or "group", request.option, request.value, "usage"]
    named += [request.requires, request.excludes, *(n for a in request.asked for n in a.columns)]
    wanted = [*named, request.max_count or "max_count", request.min_count]
    table = Table(source, filter(None, wanted), request.reading)
    table.notes += request.notes
    columns = _Columns(table, request)
    table.load([columns.value, *columns.amounts, *columns_of(columns.max_count)])

    labels = columns.labels()
    problem = DiscreteProblem(table, labels[0] if labels else None)
    groups = _set_model(problem, table, columns, request)
    problem.value = table.numbers(columns.value)

    def members_of(column: int) -> dict[str, Places]:
        lists = key(table.header[column]) in request.list_columns
        return members(table, column, request.fill_groups, request.similar_groups, lists)

    rules: list[Rule] = [
        *sum_rules(table, columns.limits, members_of, request.similar_groups == "keep")
    ]
    links = columns.requires, columns.excludes
    if (columns.min_count, *links) != (None, None, None):
        rows = groups()
        names = _row_names(table, labels, rows)
        remedy = "a group takes one option, once" if problem.groups else "see --max-count"
        rules += must_rules(table, columns.min_count, problem.max_count, names, remedy)
        rules += link_rules(table, *links, labels, rows, names, request.similar_groups)
    problem.impose(rules)
    for k in dict.fromkeys((columns.value, *columns.amounts)):
        sizes = np.abs(table.numbers(k))
        if sizes.max() * len(sizes) > LARGEST_EXACT < sizes.sum():
            table.notes.append(f"sums of {table.header[k]!r} can pass 2**53, and are then rounded")
    table.note_unused(_COLUMN_FLAGS)
    return problem


class _Columns:
    """The position of each column that has a part to play."""

    def __init__(self, table: Table, request: Request) -> None:
        self._table, self._given_label = table, request.option is not None
        self.value = table.require(request.value, "name the column of values with --value")
        self.group = table.choose(request.group, "--group", "group")
        self.label = table.choose(request.option, "--option", *LABEL_COLUMNS)
        self.max_count = table.setting(request.max_count, "--max-count", "max_count")
        self.min_count = table.setting(request.min_count, "--min-count", "min_count")
        self.requires = table.choose(request.requires, "--requires")
        self.excludes = table.choose(request.excludes, "--excludes")
        if self.group is not None and self.max_count is not None:
            raise InputError("max_count is for items without groups; a group takes just one option")
        self.limits = [(asked, locate(table, asked)) for asked in request.asked]
        if any(target.amount == UNNAMED for _, target in self.limits):
            sole = self._sole_resource(request)
            self.limits = [
                (asked, target._replace(amount=sole) if target.amount == UNNAMED else target)
                for asked, target in self.limits
            ]
        self.amounts = [*dict.fromkeys(t.amount for _, t in self.limits if t.amount != COUNT)]
        other_parts = self.value, self.group, self.label, *self.amounts
        if request.min_count is None and self.min_count in other_parts:
            self.min_count = None

    def _free(self) -> list[int]:
        """The named columns that have no part yet, other than in a sum."""
        taken = {self.value, self.group, self.label, self.requires, self.excludes}
        taken |= {*columns_of(self.max_count, self.min_count), *(t.by for _, t in self.limits)}
        return [k for k, name in enumerate(self._table.header) if name and k not in taken]

    def _sole_resource(self, request: Request) -> int:
        """The column that a limit without a name means."""
        table = self._table
        if (usage := table.find("usage")) is not None:
            return usage
        unlikely = (*LABEL_COLUMNS, "#", "unnamed:0")
        free = [k for k in self._free() if key(table.header[k]) not in unlikely]
        found = [k for k in free if table.holds_numbers(k)]
        if not found and request.min_count is None:
            found = [k for k in columns_of(self.min_count) if table.holds_numbers(k)]
        found = found or [k for k in free if self._may_be_resource(k, request.reading)]
        if not found:
            table.notes.append(
                f"the limit is on {table.header[self.value]!r}, the only column of numbers"
            )
            return self.value
        if len(found) > 1:
            names = " or ".join(repr(table.header[k]) for k in found[:20])
            raise InputError(
                "which column does the limit apply to? Give --capacity COLUMN=NUMBER; "
                f"it could be {names}"
            )
        if found == [0] and self.label is None and self._looks_like_ids(0):
            table.notes.append(
                f"the limit is on {table.header[0]!r}; if those are labels, give "
                f"--option {table.header[0]!r}"
            )
        return found[0]

    def _looks_like_ids(self, column: int) -> bool:
        """Rising whole numbers of one length, such as invoice numbers."""
        cells = list(map(as_text, self._table.cells[column].tolist()))
        regular = len(set(map(len, cells))) == 1 and all(map(str.isdigit, cells))
        return regular and len(cells) > 2 and len(cells[0]) > 2 and cells == sorted(set(cells))

    def _may_be_resource(self, column: int, reading: Reading) -> bool:
        """Numbers that cannot be read, such as 5k, are an error and not a column of text."""
        if key_without_unit(self._table.header[column]) in _RESOURCE_NAMES:
            return True
        if not any(map(as_text, self._table.cells[column].tolist())):
            return reading.blank is not None
        return column > 0 and not self._table.holds_text(column)

    def labels(self) -> list[int]:
        """The columns that may name the rows, the likeliest first."""
        if self._given_label and self.label is not None:
            return [self.label]
        table = self._table
        free = [k for k in self._free() if k not in self.amounts]
        usual = [k for k in free if key(table.header[k]) in LABEL_COLUMNS]
        texts = [k for k in free if table.names_rows(k, repeats=self.group is not None)]
        texts.sort(key=table.holds_numbers)
        return [k for k in dict.fromkeys((self.label, *usual, *texts[:3])) if k is not None]


def _set_model(
    problem: DiscreteProblem, table: Table, columns: _Columns, request: Request
) -> Callable[[], dict[str, Places]]:
    """Returns how to list the rows of each group, which few tables need."""
    rows = len(table.cells)
    if columns.group is None:
        most = table.values(columns.max_count, 1, endless=True)
        problem.model, problem.groups = Items(rows, problem.row_in_words, most), []
        each = "at most once" if columns.max_count is None else "up to its max_count"
        problem.summary = f"{rows:,} items without groups, each taken {each}"
        if request.optional:
            table.notes.append("--optional has no effect without groups; see --group")
        return dict
    codes, names = read_groups(
        table, columns.group, request.fill_groups, request.similar_groups, gaps=request.optional
    )
    alone = codes < 0
    problem.summary = (
        f"{rows - alone.sum():,} options in {len(names):,} groups, "
        f"{'at most ' * bool(request.optional)}one taken from each"
    )
    own, problem.groups = codes, names
    if alone.any():
        problem.summary += f", and {alone.sum():,} on their own"
        own, found = pd.factorize(np.where(alone, -1 - np.arange(rows), codes))
        problem.groups = [names[code] if code >= 0 else "" for code in found]
    problem.model = Options(own, problem.row_in_words, bool(request.optional))
    return partial(rows_by_label, codes, names)


def _row_names(table: Table, labels: list[int], groups: dict[str, Places]) -> list[str]:
    """Each row's label; with its group, or else its number, where that is not enough."""
    texts = table.texts(labels[0] if labels else None)
    if labels and table.holds_numbers(labels[0]):  # `must take 3` would read as three copies.
        texts = [text and f"{table.header[labels[0]]} {text}" for text in texts]
    names, uses = list(texts), Counter(texts)
    for group, rows in groups.items():
        for row in rows.tolist():
            names[row] = (
                f"{group}: {texts[row]}" if texts[row] and uses[texts[row]] > 1 else texts[row]
            )
    uses = Counter(names)
    return [
        name if name and uses[name] == 1 else f"{name} (row {row})" if name else f"row {row}"
        for name, row in zip(names, table.cells.index, strict=True)
    ]
