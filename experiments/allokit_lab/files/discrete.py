"""`read_discrete`: a table, a data frame or an instance file, with the rules of the choice."""

from dataclasses import replace

import numpy as np
import pandas as pd

from allokit import InputError
from allokit_lab.files.choice import DiscreteProblem
from allokit_lab.files.choice_table import Request, build
from allokit_lab.files.columns import as_text
from allokit_lab.files.formats import Instance, format_hint, pick_instance, read_instances
from allokit_lab.files.grid import Reading
from allokit_lab.files.groups import require_choice
from allokit_lab.files.pabulib import LIST_COLUMNS, read_election
from allokit_lab.files.rules.asked import Counts, Sums, asked_limits
from allokit_lab.files.rules.limits_table import read_limits
from allokit_lab.files.source import Loaded, as_utf8, load
from allokit_lab.files.table import TableSource, path_of


def read_discrete(
    source: TableSource,
    capacity: Sums = None,
    *,
    minimum: Sums = None,
    count: Counts = None,
    limits: TableSource | None = None,
    group: str | None = None,
    option: str | None = None,
    value: str = "value",
    max_count: str | float | None = None,
    min_count: str | float | None = None,
    optional: bool = False,
    requires: str | None = None,
    excludes: str | None = None,
    fill_groups: bool = False,
    similar_groups: str | None = None,
    format: str | None = None,
    index: str | int | None = None,
    reading: Reading | None = None,
) -> DiscreteProblem:
    """Read options in groups or, without a group column, knapsack items.

    Args:
        source: A path, `-` for standard input, an open file or a data frame.
        capacity, minimum: Limits by column; or a number, if only one column can be meant.
            `cost@dept` is the sum within each label of `dept`, and `cost@dept:Sales` within one.
        count: How many rows are taken: `15`, `"2..5"`, `"..3"` or `(2, None)`. Or several, as in
            `{"": 15, "team": "..3", "position:GK": 2}`: in all, for each label, and for one.
        limits: A table of further limits, or the name of a sheet of the workbook.
        group, option, value: The columns' names, where they are not the usual ones.
        max_count: For items: a column, or a number for all. By default `max_count`, or 1.
        min_count: The same for the least copies, or yes for a row that must be taken.
        optional: A group may be left out, and a row without a group stands alone.
        requires, excludes: Columns whose cells list other rows' labels, as in `roof; wiring`.
        fill_groups: An empty group or label continues the one above.
        similar_groups: `merge` or `keep` groups and labels as alike as `North` and `north.`
        format, index: The format of an instance file, such as `pabulib`, and which of its problems.
    """
    require_choice(similar_groups)
    request = Request(
        asked=asked_limits(capacity, minimum, count),
        group=group,
        option=option,
        value=value,
        max_count=max_count,
        min_count=min_count,
        optional=optional,
        requires=requires,
        excludes=excludes,
        fill_groups=fill_groups,
        similar_groups=similar_groups,
        reading=reading or Reading(),
    )
    if format is None and index is not None:
        raise InputError("index picks a problem of an instance file; give format too")
    source = source if isinstance(source, pd.DataFrame) else load(source)
    if isinstance(source, pd.DataFrame) and (requires or excludes):
        source = _with_named_index(source)
    paths = [path_of(source)]
    if limits is not None:
        listed, table = read_limits(limits, source, request.reading)
        request = replace(request, asked=request.asked + listed, notes=table.notes)
        paths.append(table.path)
    if format is None:
        problem = _read_table(source, request)
    elif isinstance(source, pd.DataFrame):
        raise InputError("format is for files, and this is a data frame")
    elif format.lower() == "pabulib" and index in (None, 0, "0"):
        problem = _read_pabulib(source, request)
    else:
        instances = read_instances(source, format)
        problem = _read_instance(pick_instance(instances, as_text(index) or None), request)
    problem.source, *problem.other_sources = paths
    return problem


def _with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Text in an index without a name is what other rows refer to."""
    unnamed = frame.index.names == [None] and frame.index.inferred_type == "string"
    return frame.rename_axis("index") if unnamed else frame


def _read_table(source: Loaded | pd.DataFrame, request: Request) -> DiscreteProblem:
    try:
        return build(source, request)
    except InputError:
        if isinstance(source, Loaded) and (hint := format_hint(source.data)):
            raise InputError(hint) from None
        raise


def _read_pabulib(source: Loaded, request: Request) -> DiscreteProblem:
    text = as_utf8(source.data, request.reading.encoding, request.notes).decode()
    election = read_election(text, None if request.value == "value" else request.value)
    request = replace(
        request.with_capacities({"cost": election.budget}, "cost"),
        value=election.value,
        list_columns=LIST_COLUMNS,
        notes=request.notes + election.notes,
    )
    problem = build(election.projects, request)
    problem.summary = f"Pabulib, by {election.value}: {problem.summary}"
    return problem


def _read_instance(instance: Instance, request: Request) -> DiscreteProblem:
    """An instance as a table, numbered from 1, with resources `usage` or `r1`, `r2`, ..."""
    if instance.grouped:
        sizes = [len(options) for options in instance.value]
        labels = {
            "group": np.repeat(np.arange(1, len(sizes) + 1), sizes),
            "option": np.concatenate([np.arange(1, size + 1) for size in sizes]),
        }
        value, usage = np.concatenate(instance.value), np.concatenate(instance.usage)
    else:
        labels = {"item": np.arange(1, len(instance.value) + 1)}
        value, usage = instance.value, instance.usage
        if request.max_count is None and instance.max_count != 1:
            request = replace(request, max_count=instance.max_count)
    usage = usage.reshape(len(value), -1)
    names = [f"r{k + 1}" for k in range(usage.shape[1])] if usage.shape[1] > 1 else ["usage"]
    capacities = dict(zip(names, np.ravel(instance.capacity).tolist(), strict=True))
    frame = pd.DataFrame(labels | {"value": value} | dict(zip(names, usage.T, strict=True)))
    problem = build(frame, request.with_capacities(capacities, "usage"))
    listed = "" if instance.optimum is None else f"; the file lists {instance.optimum:.15g}"
    problem.summary = f"{instance.name}: {problem.summary}{listed}"
    return problem
