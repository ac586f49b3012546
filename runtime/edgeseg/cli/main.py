"""Finds the command, runs it, and turns every expected failure into one line and an exit code."""

import gc
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from edgeseg._version import __version__
from edgeseg.cli.messages import note
from edgeseg.errors import EdgesegError

_BUILT_IN = ("stream", "analyze", "info", "report", "review", "ports", "bench")
_ENTRY_POINTS = "edgeseg.commands"
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _added_commands() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=_ENTRY_POINTS)}


def _without_flag_types(command: Any) -> Any:
    """Typer shows a flag as `--demo <bool>`, as if it took a value."""
    for parameter in command.get_params(command.context_class(command)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for inner in getattr(command, "commands", {}).values():
        _without_flag_types(inner)
    return command


class _LazyGroup(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return [*_BUILT_IN, *_added_commands()]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name in _BUILT_IN:
            commands = import_module(f"edgeseg.cli.{cmd_name}").app
        elif entry := _added_commands().get(cmd_name):
            commands = entry.load()
        else:
            return None
        commands._add_completion = False
        command = typer.main.get_command(commands)
        command.name = cmd_name
        return _without_flag_types(command)


app = typer.Typer(cls=_LazyGroup, add_completion=False, pretty_exceptions_enable=False)


@app.callback(invoke_without_command=True)
def root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Find P, QRS and T waves in ECG and MCG signals, live. For research; not a medical device."""
    if version:
        print(f"edgeseg {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def _describe(error: OSError) -> tuple[str, int]:
    place = f"{error.filename}: " if error.filename else ""
    cause = f"{place}{error.strerror or error}"
    bad_paths = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError)
    if isinstance(error, bad_paths):
        return f"{cause}; check the path and its permissions", 2
    return f"{cause}; check the disk or device and try again", 1


def _run() -> int:
    try:
        command = _without_flag_types(typer.main.get_command(app))
        code = command.main(prog_name="edgeseg", standalone_mode=False)
        sys.stdout.flush()
        return code if isinstance(code, int) else 0
    except EdgesegError as error:
        message, code = str(error), error.exit_code
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        name = context.command_path if context else "edgeseg"
        cause = " ".join(error.format_message().split()).rstrip(".")
        message, code = f"{cause}; see `{name} --help`", 2
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except BrokenPipeError:
        return 0
    except OSError as error:
        message, code = _describe(error)
    note(f"error: {message}")
    return int(code)


def main() -> None:
    # The pipeline's matrices are small: BLAS threads would only spin, and cost time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nearly all objects come from imports and stay, so searching them for cycles is a tenth of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = _run()
    gc.freeze()
    try:
        sys.stdout.flush()
    except OSError:  # already reported; Python would otherwise complain again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(code)
