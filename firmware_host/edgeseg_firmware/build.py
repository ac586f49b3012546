"""Builds the reference firmware around a model."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from edgeseg.backends.int8.graph import Graph, read_graph
from edgeseg.errors import InputError
from edgeseg.limits import COARSE_BELOW, TIME_SCALES, Subject
from edgeseg.models import SEGMENTERS, shipped_path
from edgeseg.sources.ports.protocols.link_frames import Flags
from edgeseg_export.c.library import write_library
from edgeseg_export.c.native import compile_c

REFERENCE = Path(__file__).with_name("reference")
PROGRAM = tuple(REFERENCE / name for name in ("main.c", "messages.c", "link.c"))
MOST_CHANNELS = 32

_STACK_BYTES = 1536
_PACKAGES = "gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm"
_CORTEX_M4 = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")
_OPTIMISE = ("-Os", "-g", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections")
_SMALLER = ("-flto", "-fconserve-stack", "-fno-schedule-insns2")
"""These save 0.7 KB of flash. Without the second, inlining across files would overflow the stack."""
_BARE_METAL = ("-nostartfiles", "--specs=nano.specs")


@dataclass(frozen=True)
class Options:
    """`fs`, `channels`, `sends` and `subject` describe the board's own input."""

    fs: float = 250.0
    channels: int = 1
    sends: Flags = Flags.SAMPLES | Flags.EVENTS
    board: Path = REFERENCE / "board_mps2.c"
    dsp: bool = True
    subject: Subject = "human"
    """A build for any animal can be fed a recording of every subject."""

    @property
    def stack_bytes(self) -> int:
        """A frame of samples lies on the stack, and one more row in the sampling interrupt."""
        return _STACK_BYTES + 8 * self.channels

    def defines(self) -> list[str]:
        return [
            f"-DFIRMWARE_RATE_HZ={self.fs!r}",
            f"-DFIRMWARE_CHANNELS={self.channels}",
            f"-DFIRMWARE_SENDS={int(self.sends)}",
            f"-DFIRMWARE_SUBJECT=EDGESEG_{self.subject.upper()}",
            f"-DFIRMWARE_TIME_SCALE={TIME_SCALES[self.subject]}",
            f"-DEDGESEG_SUBJECTS={int(self.subject != 'human')}",
            f"-DEDGESEG_LOW_RATES={int(self.fs / TIME_SCALES[self.subject] < COARSE_BELOW)}",
            f"-DEDGESEG_DSP={int(self.dsp)}",
        ]


class Image(NamedTuple):
    elf: Path
    flash_bytes: int
    ram_bytes: int
    """With the stack."""

    def summary(self) -> str:
        flash, ram = (f"{size:,} bytes ({size / 1024:.1f} KB)" for size in (self.flash_bytes, self.ram_bytes))
        return f"flash {flash}, RAM {ram} with the stack"


def find_tool(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise InputError(f"{name} is not installed; on Debian or Ubuntu, run: sudo apt install {_PACKAGES}")
    return path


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


def link_image(library: Path, program: Sequence[Path], options: Options, elf: Path) -> Image:
    symbols = {"STACK_BYTES": options.stack_bytes, **_origins(options.board)}
    arguments: list[str | Path] = [
        *_CORTEX_M4,
        *_OPTIMISE,
        *_SMALLER,
        *_BARE_METAL,
        *options.defines(),
        "-I",
        REFERENCE,
    ]
    arguments += [f"-Wl,--defsym={name}={value}" for name, value in symbols.items()]
    arguments += [
        "-T",
        REFERENCE / "firmware.ld",
        REFERENCE / "startup.c",
        options.board.absolute(),
        *program,
    ]
    compile_c(find_tool("arm-none-eabi-gcc"), library, [*arguments, "-o", elf])
    subprocess.run(
        [find_tool("arm-none-eabi-objcopy"), "-O", "binary", elf, elf.with_suffix(".bin")], check=True
    )
    sizes = subprocess.run([find_tool("arm-none-eabi-size"), elf], check=True, capture_output=True, text=True)
    code, data, zeros = map(int, sizes.stdout.splitlines()[1].split()[:3])
    return Image(elf, code + data, data + zeros)


def _origins(board: Path) -> dict[str, int]:
    source = board.read_text(errors="replace")
    found = re.findall(
        r"^#define\s+BOARD_(FLASH_ORIGIN|RAM_ORIGIN)\s+(0[xX][0-9a-fA-F]+)", source, re.MULTILINE
    )
    if len(dict(found)) < 2:
        raise InputError(
            f"{board} must define BOARD_FLASH_ORIGIN and BOARD_RAM_ORIGIN in hex; see board_mps2.c"
        )
    return {name: int(value, 16) for name, value in found}
