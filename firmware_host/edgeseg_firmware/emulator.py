"""Runs a program whose standard input and output stand in for a UART: QEMU, as a rule."""

import ctypes
import os
import select
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from edgeseg.errors import EdgesegError
from edgeseg_firmware.cpus import CPUS, DEFAULT_CPU, CpuName

_WAIT_S = 0.1
_SET_PARENT_DEATH_SIGNAL = 1


def qemu_command(
    elf: Path, count_instructions: bool = False, serial: str = "stdio", cpu: CpuName = DEFAULT_CPU
) -> list[str]:
    """With `count_instructions`, the board's clock advances by a nanosecond for each instruction."""
    machine = [*CPUS[cpu].machine, "-display", "none", "-monitor", "none", "-no-reboot", "-serial", serial]
    counting = ["-icount", "shift=0"] if count_instructions else []
    tools = CPUS[cpu].toolchain
    return [tools.find(tools.emulator), *machine, *counting, "-kernel", str(elf)]


def _ending_with_parent() -> Callable[[], object] | None:
    """For the child to call. A lookup after the fork could wait on another thread's lock."""
    if sys.platform != "linux":
        return None
    return partial(ctypes.CDLL(None).prctl, _SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))


class PipedBoard:
    name = "the emulated board"

    def __init__(self, command: Sequence[str | Path]) -> None:
        self._errors = TemporaryFile()  # noqa: SIM115 - it lasts as long as the process
        # In a session of its own it does not hear Ctrl-C, so its last events can still be collected.
        self._process = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
            preexec_fn=_ending_with_parent(),
        )
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout

    def read(self) -> bytes:
        if not select.select([self._output], [], [], _WAIT_S)[0]:
            return b""
        if data := os.read(self._output.fileno(), 65_536):
            return data
        self._errors.seek(0)
        cause = " ".join(self._errors.read(400).decode(errors="replace").split()) or "the firmware faulted"
        raise EdgesegError(f"{self.name} stopped ({cause}); try again, and report it if it stays")

    def write(self, data: bytes) -> None:
        with suppress(BrokenPipeError):  # the next read will tell
            self._input.write(data)

    def close(self) -> None:
        with self._process, self._errors:
            self._process.kill()
