"""The command's entry point."""

import typer

from allokit_lab.cli import compare, reproduce, solve

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def main() -> None:
    """Fast, exact solvers for resource allocation."""


for command in (reproduce, solve, compare):
    command.register(app)
