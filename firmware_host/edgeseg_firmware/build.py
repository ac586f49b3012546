"""Builds the reference firmware around a model."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from edgeseg.backends.int8.graph import Graph, read_graph
from edgeseg.errors import EdgesegError, InputError
from edgeseg.limits import COARSE_BELOW, TIME_SCALES, Subject
from edgeseg.models import SEGMENTERS, shipped_path
from edgeseg.sources.ports.protocols.link_frames import Flags
from edgeseg_export.c.library import write_library
from edgeseg_export.c.native import compile_c
from edgeseg_firmware.boards import Board
from edgeseg_firmware.cpus import CPUS, DEFAULT_CPU, REFERENCE, CpuName

PROGRAM = tuple(REFERENCE / name for name in ("main.c", "messages.c", "link.c"))
MOST_CHANNELS = 32

DEFAULT_BAUD = 115200

_OPTIMISE = ("-Os", "-g", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections")
_SMALLER = ("-flto", "-fconserve-stack", "-fno-schedule-insns2")
"""These save 0.7 KB of flash. Without the second, inlining across files would overflow the stack."""


@dataclass(frozen=True)
class Options:
    """`fs`, `channels`, `sends` and `subject` describe the board's own input."""

    fs: float = 250.0
    channels: int = 1
    sends: Flags = Flags.SAMPLES | Flags.EVENTS
    board: Path | None = None
    """By default, the one that QEMU runs for the processor."""
    subject: Subject = "human"
    """A build for any animal can be fed a recording of every subject."""
    cpu: CpuName = DEFAULT_CPU
    baud: int = DEFAULT_BAUD
    triggers: bool = False

    @property
    def stack_bytes(self) -> int:
        """A frame of samples lies on the stack, and one more row in the sampling interrupt."""
        return CPUS[self.cpu].stack_bytes + 8 * self.channels

    def defines(self) -> list[str]:
        return [
            f"-DFIRMWARE_RATE_HZ={self.fs!r}",
            f"-DFIRMWARE_CHANNELS={self.channels}",
            f"-DFIRMWARE_SENDS={int(self.sends)}",
            f"-DFIRMWARE_SUBJECT=EDGESEG_{self.subject.upper()}",
            f"-DFIRMWARE_TIME_SCALE={TIME_SCALES[self.subject]}",
            f"-DEDGESEG_SUBJECTS={int(self.subject != 'human')}",
            f"-DEDGESEG_LOW_RATES={int(self.fs / TIME_SCALES[self.subject] < COARSE_BELOW)}",
            f"-DFIRMWARE_BAUD={self.baud}",
            f"-DFIRMWARE_TRIGGERS={int(self.triggers)}",
        ]


class Image(NamedTuple):
    elf: Path
    flash_bytes: int
    ram_bytes: int
    """With the stack."""

    def summary(self) -> str:
        flash, ram = (f"{size:,} bytes ({size / 1024:.1f} KB)" for size in (self.flash_bytes, self.ram_bytes))
        return f"flash {flash}, RAM {ram} with the stack"


def model_graph(model: str) -> Graph:
    path = shipped_path(model, ".int8.tflite") or Path(model)
    if not path.is_file() or path.suffix.lower() != ".tflite":
        raise InputError(
            f"{model} is not a model for the firmware; give {', '.join(SEGMENTERS)}, "
            "or a .tflite file from `edgeseg export --quantize`"
        )
    return read_graph(path)


def build(graph: Graph, options: Options, folder: Path) -> Image:
    """Write firmware.elf and firmware.bin to `folder`, with the sources that went into them."""
    write_library(graph, folder / "c")
    (folder / "reference").mkdir()
    for source in REFERENCE.iterdir():
        shutil.copyfile(source, folder / "reference" / source.name)
    return link_image(folder / "c", PROGRAM, options, folder / "firmware.elf")


def link_image(
    library: Path, program: Sequence[Path], options: Options, elf: Path, flags: Sequence[str] = ()
) -> Image:
    """`flags` come after the usual ones, and so overrule them."""
    cpu = CPUS[options.cpu]
    board, tools = Board.read(options.board or cpu.board), cpu.toolchain
    symbols = {"STACK_BYTES": options.stack_bytes, **board.memory()}
    arguments: list[str | Path] = [
        *cpu.flags,
        *_OPTIMISE,
        *_SMALLER,
        *tools.library_flags,
        *options.defines(),
    ]
    arguments += [f"-Wl,--defsym={name}={value}" for name, value in symbols.items()]
    arguments += [*flags, "-nostartfiles", "-I", REFERENCE, "-T", REFERENCE / "firmware.ld"]
    try:
        compile_c(
            tools.tool("gcc"),
            library,
            [*arguments, tools.startup, board.path.absolute(), *program, "-o", elf],
        )
    except EdgesegError as error:
        if overflow := re.search(r"region `(\w+)' overflowed by (\d+)", str(error)):
            memory, excess = overflow[1].replace("FLASH", "flash"), int(overflow[2])
            raise InputError(
                f"the firmware needs {excess:,} bytes more {memory} than {board.path.name} has; "
                "choose a smaller --model, or fewer --channels"
            ) from error
        raise
    subprocess.run([tools.tool("objcopy"), "-O", "binary", elf, elf.with_suffix(".bin")], check=True)
    sizes = subprocess.run([tools.tool("size"), elf], check=True, capture_output=True, text=True)
    code, data, zeros = map(int, sizes.stdout.splitlines()[1].split()[:3])
    return Image(elf, code + data, data + zeros)
