"""The command's entry point."""

from typing import Annotated

import typer

import allokit
from allokit_lab.cli import compare, reproduce, solve, warm_up

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"allokit {allokit.__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Fast, exact solvers for resource allocation."""


for command in (reproduce, solve, compare, warm_up):
    command.register(app)
