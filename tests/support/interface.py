"""The public interface as plain data, in the form in which the release's is stored."""

import inspect

import typer

import allokit
import allokit_lab.files
from allokit_lab.cli.main import app


def parameters(function):
    """Each parameter's kind and default, in order."""
    return {
        p.name: [p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    }


def callables():
    """The public functions and classes by dotted name, with the classes' own methods."""
    found = {}
    for package in (allokit, allokit_lab.files):
        for name in package.__all__:
            found[f"{package.__name__}.{name}"] = getattr(package, name)
    for name in ("Frontier.at", "Family.derivative", "Family.__call__"):
        owner, method = name.split(".")
        found[f"allokit.{name}"] = getattr(getattr(allokit, owner), method)
    return found


def commands(command=None, path="allokit"):
    """For each command, each flag or argument with its default and what it takes."""
    command = command or typer.main.get_command(app)
    found = {
        path: {
            flag if flag.startswith("-") else f"argument {k}": {
                "default": repr(p.default).replace("WindowsPath", "PosixPath"),
                "required": p.required,
                "repeatable": p.multiple or p.nargs == -1,
                "switch": getattr(p, "is_flag", False),
            }
            for k, p in enumerate(command.params)
            for flag in p.opts
        }
    }
    for name, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{path} {name}")
    return found
