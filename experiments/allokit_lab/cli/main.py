"""The command's entry point."""

from importlib import import_module
from importlib.util import find_spec

import typer

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def main() -> None:
    """Fast, exact solvers for resource allocation."""


for _name in ("reproduce", "solve", "compare"):
    if find_spec(f"allokit_lab.cli.{_name}"):
        import_module(f"allokit_lab.cli.{_name}").register(app)
