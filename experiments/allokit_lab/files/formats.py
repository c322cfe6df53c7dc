"""The instance files of the knapsack literature, as they are distributed."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

import allokit
from allokit import InputError
from allokit_lab.files.numbers import LARGEST_EXACT
from allokit_lab.files.source import Source, as_utf8, name_of, read_bytes

LARGEST_COUNT = 10**8
LARGEST_GUESSED = 2**25
# Numbers come first, except in OR-Library's mknap2 and in Pisinger's series.
_INSTANCE_START = re.compile(
    r"\A\s*(\d+\s|//)|^[ \t]*(problem[ \t]+\S+\.dat|n[ \t]+\d)", re.I | re.M
)


@dataclass(frozen=True, eq=False)
class Instance:
    """The arguments of `solve_discrete` if `grouped`, else of `knapsack`. All maximise.

    Attributes:
        optimum: The optimum or best known value that the source lists; None without one.
    """

    name: str
    value: Any
    usage: Any
    capacity: Any
    grouped: bool = False
    max_count: float = 1
    optimum: float | None = None

    def solve(self, **options: Any) -> Any:
        if self.grouped:
            return allokit.solve_discrete(self.value, self.usage, self.capacity, **options)
        options = {"max_count": self.max_count} | options
        return allokit.knapsack(self.value, self.usage, self.capacity, **options)


class _Numbers:
    """The numbers of a text in order, whatever its line breaks."""

    def __init__(self, text: str, first_line: int = 1) -> None:
        self.text = re.sub(r"//.*", "", text)
        self.words = self.text.split()
        self.first_line = first_line
        self.taken = 0

    @property
    def left(self) -> int:
        return len(self.words) - self.taken

    def fail(self, place: int, reason: str) -> NoReturn:
        word = next(islice(re.finditer(r"\S+", self.text), place, None))
        line = self.first_line + self.text.count("\n", 0, word.start())
        raise InputError(f"line {line}: {word[0][:40]!r} {reason}; check the file and --format")

    def take(self, what: str, *shape: int) -> NDArray[np.float64]:
        size = int(np.prod(shape, dtype=object))
        if size > self.left:
            raise InputError(
                f"the data end within {what}: {size:,} numbers are declared and {self.left:,} "
                "are left; check the file and --format"
            )
        words = self.words[self.taken : self.taken + size]
        numbers = np.array([_as_float(word) for word in words])
        for k in np.flatnonzero(~(np.abs(numbers) < LARGEST_EXACT))[:1]:
            self.fail(self.taken + int(k), f"in {what} is not a number below 2**53")
        self.taken += size
        return numbers.reshape(shape)

    def number(self, what: str) -> float:
        return float(self.take(what, 1)[0])

    def count(self, what: str) -> int:
        number = self.number(f"the number of {what}")
        if not (number.is_integer() and 1 <= number <= LARGEST_COUNT):
            self.fail(self.taken - 1, f"is not a number of {what} from 1 to {LARGEST_COUNT:,}")
        return int(number)

    def finish(self, *, text_may_follow: bool = False) -> None:
        if self.left and not (text_may_follow and self.words[self.taken][0].isalpha()):
            self.fail(self.taken, "follows the last declared number")


def _as_float(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def _mknap1(text: str) -> Iterator[Instance]:
    numbers = _Numbers(text)
    # Single problems are passed around without the leading count.
    single = len(numbers.words) > 2 and _is_one_problem(numbers.words)
    for _ in range(1 if single else numbers.count("problems")):
        items, resources = numbers.count("items"), numbers.count("resources")
        optimum = numbers.number("the optimum") or None
        value = numbers.take("the values", items)
        usage = numbers.take("the usages", resources, items).T.copy()
        yield Instance("", value, usage, numbers.take("the limits", resources), optimum=optimum)
    numbers.finish()


def _is_one_problem(words: list[str]) -> bool:
    items, resources = _as_float(words[0]), _as_float(words[1])
    return items > 1 and len(words) == 3 + items + items * resources + resources


def _mknap2(text: str) -> Iterator[Instance]:
    parts = re.split(r"(?im)^[ \t]*problem[ \t]+(\S+)\.dat[ \t]*$", text)
    names, bodies = (parts[1::2], parts[2::2]) if len(parts) > 1 else ([""], parts)
    line = 1 + parts[0].count("\n") if len(parts) > 1 else 1
    for name, body in zip(names, bodies, strict=True):
        numbers = _Numbers(re.sub(r"\+{3,}", "", body), line)
        line += body.count("\n")
        resources, items = numbers.count("resources"), numbers.count("items")
        value, capacity = numbers.take("the values", items), numbers.take("the limits", resources)
        usage = numbers.take("the usages", resources, items).T.copy()
        optimum = numbers.number("the optimum")
        numbers.finish()
        yield Instance(name, value, usage, capacity, optimum=optimum or None)


def _mmkp(text: str) -> Iterator[Instance]:
    numbers = _Numbers(text)
    groups, options, resources = map(numbers.count, ("groups", "options", "resources"))
    capacity = numbers.take("the limits", resources)
    start, width = numbers.taken, 1 + options * (1 + resources)
    table = numbers.take("the groups", groups, width)
    for k in np.flatnonzero(table[:, 0] != np.arange(groups) + (table[0, 0] != 0))[:1]:
        numbers.fail(start + int(k) * width, f"stands where the number of group {k + 1} belongs")
    numbers.finish(text_may_follow=True)
    table = table[:, 1:].reshape(groups, options, 1 + resources)
    exact = re.search(r"Exact Solution\s+((?:[\d.]+\s+)*[\d.]+)", text)
    solution = [_as_float(word) for word in exact[1].split()] if exact else []
    optimum = solution[-1] if len(solution) == groups + 1 and solution[-1] > 0 else None
    yield Instance("", table[..., 0].copy(), table[..., 1:].copy(), capacity, True, 1, optimum)


def _pisinger(text: str) -> Iterator[Instance]:
    if re.search(r"(?m)^n[ \t]+\d", text):
        yield from _pisinger_series(text)
        return
    numbers = _Numbers(text)
    items, capacity = numbers.count("items"), numbers.number("the capacity")
    value, usage = numbers.take("the items", items, 2).T.copy()
    if numbers.left == items and set(numbers.words[-items:]) <= {"0", "1"}:
        numbers.take("the solution", items)
    numbers.finish()
    yield Instance("", value, usage, capacity)


def _pisinger_series(text: str) -> Iterator[Instance]:
    """Per problem: its name, lines for n, c, z and time, rows of `id,value,usage,x`, dashes."""
    line = 1
    for part in re.split(r"(?m)^-{3,}", text):
        if words := part.split(maxsplit=1):
            body = re.sub(r"(?m)^(n|c|z|time)\b|,", " ", part.replace(words[0], "", 1))
            numbers = _Numbers(body, line)
            items = numbers.count("items")
            capacity, optimum, _ = numbers.take("the heading", 3).tolist()
            _, value, usage, _ = numbers.take("the items", items, 4).T.copy()
            numbers.finish()
            yield Instance(words[0], value, usage, capacity, optimum=optimum)
        line += part.count("\n")


def _jooken(text: str) -> Iterator[Instance]:
    numbers = _Numbers(text)
    _, value, usage = numbers.take("the items", numbers.count("items"), 3).T.copy()
    capacity = numbers.number("the capacity")
    numbers.finish()
    yield Instance("", value, usage, capacity)


def _unbounded(text: str) -> Iterator[Instance]:
    numbers = _Numbers(text)
    items, capacity = numbers.count("items"), numbers.number("the capacity")
    usage, value = numbers.take("the items", items, 2).T.copy()
    numbers.finish()
    yield Instance("", value, usage, capacity, max_count=np.inf)


def _discounted(text: str) -> Iterator[Instance]:
    numbers = _Numbers(text)
    count, capacity = numbers.count("groups"), numbers.number("the capacity")
    groups = [numbers.take(f"group {k + 1}", numbers.count("options"), 2) for k in range(count)]
    numbers.finish()
    value: Any = [group[:, 0] for group in groups]
    usage: Any = [group[:, 1] for group in groups]
    if len(set(map(len, groups))) == 1:
        value, usage = np.array(value), np.array(usage)
    yield Instance("", value, usage, capacity, grouped=True)


def _pabulib(text: str) -> Iterator[Instance]:
    from allokit_lab.files.pabulib import read_election
    from allokit_lab.files.table import Table

    election = read_election(text)
    table = Table(election.projects, (), None)
    columns = [table.require(name, "check the file") for name in (election.value, "cost")]
    table.load(columns)
    value, usage = map(table.numbers, columns)
    yield Instance("", value, usage, election.budget)


FORMATS: dict[str, Callable[[str], Iterator[Instance]]] = {
    "mknap1": _mknap1,
    "mknapcb": _mknap1,
    "mknap2": _mknap2,
    "mmkp": _mmkp,
    "pisinger": _pisinger,
    "jooken": _jooken,
    "discounted": _discounted,
    "unbounded": _unbounded,
    "pabulib": _pabulib,
}


def format_hint(data: bytes) -> str:
    """What to tell someone who gave an instance file as a table; empty if it is none."""
    from allokit_lab.files.pabulib import is_pabulib

    try:
        text = as_utf8(data[:LARGEST_GUESSED], None, []).decode()
    except InputError:
        return ""
    if is_pabulib(text):
        return "this is a Pabulib file; give --format pabulib"
    if len(data) > LARGEST_GUESSED or not _INSTANCE_START.search(text[:20_000]):
        return ""
    fitting = [name for name in FORMATS if name != "mknapcb" and _reads_as(name, text)]
    flags = " or ".join(f"--format {name}" for name in fitting)
    return f"this looks like an instance file, not a table; give {flags}" if fitting else ""


def _reads_as(format: str, text: str) -> bool:
    try:
        return bool(list(FORMATS[format](text)))
    except InputError:
        return False


def read_instances(source: Source, format: str) -> list[Instance]:
    """Every problem in a file of one of the `FORMATS`."""
    if format.lower() not in FORMATS:
        raise InputError(f"--format must be one of {', '.join(FORMATS)}; not {format!r}")
    text = as_utf8(read_bytes(source), None, []).decode()
    instances = list(FORMATS[format.lower()](text))
    name = Path(name_of(source)).name
    return [
        replace(each, name=each.name or (f"{name}[{k}]" if len(instances) > 1 else name))
        for k, each in enumerate(instances)
    ]


def pick_instance(instances: list[Instance], index: str | None) -> Instance:
    """The problem with this name, or at this position from 0."""
    if index is None and len(instances) == 1:
        return instances[0]
    for k, instance in enumerate(instances):
        if index is not None and index.lower() in (str(k), instance.name.lower()):
            return instance
    raise InputError(
        f"the file holds {len(instances)} problem{'s' * (len(instances) != 1)}; "
        f"choose one with --index, from 0 to {len(instances) - 1}"
    )
