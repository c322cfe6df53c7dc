"""The options that all shapes of `allokit solve` share. Loads nothing heavy."""

import functools
import inspect
import json
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

PROBLEM, RULES, COLUMNS = "Problem", "Rules", "Columns"
SEARCH, OUTPUT, READING = "Search", "Output", "Reading"
LIMIT, EITHER = "[NAME=]NUMBER", "COLUMN|NUMBER"


def option(panel: str, metavar: str | None, text: str, *names: str, **checks: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, **checks)


Text = str | None
Texts = list[str] | None
Method = Annotated[str, option(SEARCH, "NAME", "auto, or a paper's method.")]
File = Annotated[
    str, typer.Argument(metavar="FILE", help="CSV, TSV or xlsx; - for standard input.")
]


@dataclass(frozen=True, kw_only=True)
class Shared:
    as_json: Annotated[bool, option(OUTPUT, None, "Print JSON, and nothing else.", "--json")] = (
        False
    )
    out: Annotated[Path | None, option(OUTPUT, "FILE", "Write .csv, .tsv, .xlsx or .json.")] = None
    out_limits: Annotated[
        Path | None, option(OUTPUT, "FILE", "Write the limits, as .csv or .tsv.")
    ] = None
    plot: Annotated[Path | None, option(OUTPUT, "FILE", "Draw a .png, .svg or .pdf.")] = None
    rows: Annotated[int, option(OUTPUT, "N", "Print at most N rows; 0 for all.", min=0)] = 200
    quiet: Annotated[bool, option(OUTPUT, None, "Show no progress.", "--quiet")] = False
    decimal: Annotated[str | None, option(READING, "point|comma", "The decimal mark.")] = None
    delimiter: Annotated[str | None, option(READING, "CHAR", "One character, or tab.")] = None
    encoding: Annotated[str | None, option(READING, "NAME", "A code page, as in cp1250.")] = None
    sheet: Annotated[str | None, option(READING, "NAME", "The sheet of a workbook.")] = None
    skip_row: Annotated[list[int] | None, option(READING, "N", "Leave out a row; repeatable.")] = (
        None
    )
    blank: Annotated[float | None, option(READING, "NUMBER", "What an empty cell means.")] = None
    trust_formulas: Annotated[
        bool, option(READING, None, "Take saved results that may be stale.", "--trust-formulas")
    ] = False

    def reading(self) -> Any:
        from allokit_lab.files.grid import Reading

        return Reading(
            encoding=self.encoding,
            delimiter=self.delimiter,
            decimal=self.decimal,
            sheet=self.sheet,
            skip_rows=tuple(self.skip_row or ()),
            blank=self.blank,
            trust_formulas=self.trust_formulas,
        )


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Shared` in place of the command's first parameter."""
    _, *own = inspect.signature(command).parameters.values()
    common = inspect.signature(Shared).parameters

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        command(Shared(**{name: arguments.pop(name) for name in common}), **arguments)

    parameters = [*own, *common.values()]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


def pairs(given: list[str] | None, flag: str, *, bare: bool = False) -> dict[str, str]:
    """`NAME=VALUE` arguments. A `bare` value has the empty name."""
    found: dict[str, str] = {}
    for entry in given or ():
        name, _, value = (part.strip() for part in entry.rpartition("="))
        if not (name or bare):
            raise typer.BadParameter(f"{entry!r} must be NAME=VALUE", param_hint=flag)
        if name in found:
            fault = f"{name!r} is given twice" if name else "several need names, as in cost=7"
            raise typer.BadParameter(fault, param_hint=flag)
        found[name] = value
    return found


def method_settings(given: list[str] | None, own_flags: Collection[str]) -> dict[str, Any]:
    """`--set NAME=VALUE` as keywords; a value is JSON, or else text."""
    settings = {}
    for name, text in pairs(given, "--set").items():
        keyword = name.replace("-", "_")
        if keyword in (*own_flags, "self", "value", "usage", "capacity", "minimum", "progress"):
            raise typer.BadParameter(f"{name} is not a method's setting", param_hint="--set")
        try:
            settings[keyword] = json.loads(text.lower())
        except ValueError:
            settings[keyword] = text
    return settings


def byte_count(text: str | None) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d+)?) *(?:([kmgt])(i?))?b?", text.strip().lower())
    if match is None:
        raise typer.BadParameter(f"{text!r} is not a size such as 2GB", param_hint="--memory-limit")
    return float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")
