"""`allokit warm-up`: compile the kernels ahead of their first use."""

import time

import typer

import allokit

FAILED, INTERRUPTED = 1, 130


def register(app: typer.Typer) -> None:
    app.command()(warm_up)


def warm_up() -> None:
    """Compile and cache every kernel that a default solve can reach. It takes minutes, once.

    NUMBA_CACHE_DIR chooses the folder, which may then be made read-only.
    """
    started = time.perf_counter()
    try:
        folder = allokit.warm_up(progress=True)
    except RuntimeError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(FAILED) from error
    except KeyboardInterrupt:
        typer.echo("Interrupted. What was compiled is kept; the same command resumes.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    if folder is None:
        typer.echo("Error: no cache folder can be written to; set NUMBA_CACHE_DIR.", err=True)
        raise typer.Exit(FAILED)
    typer.echo(f"The kernels are ready after {time.perf_counter() - started:.0f} s, in {folder}")
