"""pip hides the warning that the core could not be compiled, so the commands give it."""

from edgeseg import compiled
from edgeseg.cli.messages import note


def note_slow_path() -> None:
    if not compiled.core:
        note("on the slow path, as the core is not compiled; install a C compiler, and then edgeseg again")
