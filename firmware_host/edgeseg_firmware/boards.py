"""What a board's file says of itself, and whether a build can work on it."""

import re
from dataclasses import dataclass
from pathlib import Path

from edgeseg.errors import InputError
from edgeseg_firmware.cpus import CPUS, REFERENCE, CpuName

NAMED_BOARDS: dict[str, tuple[Path, CpuName]] = {"stm32f405": (REFERENCE / "board_stm32f405.c", "cortex-m4")}
_UNKNOWN_LENGTH = 2**28


@dataclass(frozen=True)
class Board:
    path: Path
    source: str
    numbers: dict[str, int]
    """Its BOARD_ macros, without that prefix."""

    @classmethod
    def read(cls, path: Path) -> "Board":
        source = path.read_text(errors="replace")
        found = re.findall(
            r"^#define\s+BOARD_(\w+)\s+(0[xX][0-9a-fA-F]+|[1-9]\d*|0)[uUlL]*\s*(?:/[*/].*)?$",
            source,
            re.MULTILINE,
        )
        numbers = {name: int(value, 0) for name, value in found}
        if not {"FLASH_ORIGIN", "RAM_ORIGIN"} <= numbers.keys():
            raise InputError(
                f"{path} must define BOARD_FLASH_ORIGIN and BOARD_RAM_ORIGIN in hex; see board_mps2.c"
            )
        if unread := [
            name
            for name in ("FLASH_LENGTH", "RAM_LENGTH")
            if name not in numbers and re.search(rf"^#define\s+BOARD_{name}\b", source, re.MULTILINE)
        ]:
            raise InputError(f"{path} defines BOARD_{unread[0]} as more than a number; write it like 0x20000")
        return cls(path, source, numbers)

    def memory(self) -> dict[str, int]:
        """For the linker."""
        names = ("FLASH_ORIGIN", "FLASH_LENGTH", "RAM_ORIGIN", "RAM_LENGTH")
        return {name: self.numbers.get(name, _UNKNOWN_LENGTH) for name in names}

    @property
    def has_lengths(self) -> bool:
        return {"FLASH_LENGTH", "RAM_LENGTH"} <= self.numbers.keys()

    @property
    def takes_baud(self) -> bool:
        return "FIRMWARE_BAUD" in self.source or "cmsdk_uart.h" in self.source

    def check(self, channels: int, baud: int, triggers: bool) -> None:
        name = self.path.name
        if channels > self.numbers.get("MOST_CHANNELS", channels):
            raise InputError(f"{name} has {self.numbers['MOST_CHANNELS']} inputs; give fewer --channels")
        if baud > self.numbers.get("FASTEST_BAUD", baud):
            raise InputError(
                f"{name} sends at up to {self.numbers['FASTEST_BAUD']} baud; give a lower --baud"
            )
        if triggers and "board_set_trigger_pin" not in self.source:
            raise InputError(
                f"{name} has no pin for triggers; define board_set_trigger_pin(), as in board_mps2.c"
            )


def board_path(choice: str | None, cpu: CpuName) -> Path:
    """From a name or a file; with neither, the board that QEMU runs."""
    if choice is None:
        return CPUS[cpu].board
    if choice in NAMED_BOARDS:
        path, own_cpu = NAMED_BOARDS[choice]
        if cpu != own_cpu:
            raise InputError(f"the {choice} is a {own_cpu}; drop --cpu")
        return path
    if not Path(choice).is_file():
        raise InputError(f"no board {choice}; give a C file, or one of: {', '.join(NAMED_BOARDS)}")
    return Path(choice)
