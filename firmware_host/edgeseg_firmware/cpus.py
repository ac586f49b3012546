"""The processors that the firmware is built for, each with its compiler and its emulated board."""

import shutil
from pathlib import Path
from typing import Literal, NamedTuple

from edgeseg.errors import InputError

REFERENCE = Path(__file__).with_name("reference")

CpuName = Literal["cortex-m0plus", "cortex-m4", "cortex-m55", "rv32imc"]
DEFAULT_CPU: CpuName = "cortex-m4"


class Toolchain(NamedTuple):
    prefix: str
    library_flags: tuple[str, ...]
    startup: Path
    emulator: str
    packages: str
    """Debian's."""

    def find(self, program: str) -> str:
        path = shutil.which(program)
        if path is None:
            raise InputError(
                f"{program} is not installed; on Debian or Ubuntu, run: sudo apt install {self.packages}"
            )
        return path

    def tool(self, name: str) -> str:
        return self.find(self.prefix + name)


class Cpu(NamedTuple):
    title: str
    toolchain: Toolchain
    flags: tuple[str, ...]
    board: Path
    machine: tuple[str, ...]
    """QEMU's arguments for that board."""
    stack_bytes: int = 2048


_ARM = Toolchain(
    "arm-none-eabi-",
    ("--specs=nano.specs",),
    REFERENCE / "startup.c",
    "qemu-system-arm",
    "gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm",
)
_RISCV = Toolchain(
    "riscv64-unknown-elf-",
    ("--specs=picolibc.specs",),
    REFERENCE / "startup_riscv.c",
    "qemu-system-riscv32",
    "gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf qemu-system-misc",
)

CPUS: dict[CpuName, Cpu] = {
    "cortex-m0plus": Cpu(
        "Cortex-M0+",
        _ARM,
        ("-mcpu=cortex-m0plus", "-mthumb"),
        REFERENCE / "board_microbit.c",
        ("-M", "microbit", "-global", "nrf51-soc.sram-size=0x80000"),
    ),
    "cortex-m4": Cpu(
        "Cortex-M4",
        _ARM,
        ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"),
        REFERENCE / "board_mps2.c",
        ("-M", "mps2-an386"),
        stack_bytes=1536,
    ),
    "cortex-m55": Cpu(
        "Cortex-M55",
        _ARM,
        ("-mcpu=cortex-m55", "-mthumb", "-mfloat-abi=hard"),
        REFERENCE / "board_mps3.c",
        ("-M", "mps3-an547"),
    ),
    "rv32imc": Cpu(
        "RISC-V rv32imc",
        _RISCV,
        ("-misa-spec=2.2", "-march=rv32imc", "-mabi=ilp32"),
        REFERENCE / "board_virt.c",
        ("-M", "virt", "-cpu", "rv32,a=false,f=false,d=false", "-bios", "none"),
    ),
}
