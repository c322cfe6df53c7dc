"""Options that `reproduce` and `compare` share. Loads nothing heavy, as `--help` reads it."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder of the report.")]
Redraw = Annotated[
    bool,
    typer.Option("--redraw", help="Solve nothing: draw again from the stored measurements."),
]
Fresh = Annotated[
    bool, typer.Option("--fresh", help="Solve every case, also those finished by an earlier run.")
]


def choose(asked: list[str] | None, known: Collection[str], stored_in: Path | None) -> list[str]:
    """The names asked for. By default all; or, given a folder, all that it has measurements of."""
    names = [name.lower().replace("_", "-") for name in asked or ()]
    for name in names:
        if name not in known:
            raise typer.BadParameter(f"{name!r} is not one of {', '.join(known)}")
    if names or stored_in is None:
        return list(dict.fromkeys(names or known))
    stored = [name for name in known if (stored_in / name).is_dir()]
    if not stored:
        raise typer.BadParameter(f"{stored_in} holds nothing to redraw; run without --redraw first")
    return stored


def refuse_with_redraw(**given: object) -> None:
    for option, value in given.items():
        if value:
            raise typer.BadParameter(f"--redraw solves nothing, so it cannot honour --{option}")
