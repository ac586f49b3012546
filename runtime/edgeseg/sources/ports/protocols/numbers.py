"""Binary numbers of every width that converters send, 24 bits among them."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError


@dataclass(frozen=True)
class NumberType:
    kind: str
    """i, u or f."""
    size: int
    order: str
    """< or >."""

    @classmethod
    def named(cls, name: str) -> Self:
        found = re.fullmatch(r"([iu]8)|([iu](?:16|24|32)|f32|f64)(le|be)", name)
        if not found:
            raise InputError(
                f"there is no number type {name}; give --raw-type i8 or u8, "
                "or one of i16, u16, i24, u24, i32, u32, f32, f64 followed by le or be"
            )
        number = found[1] or found[2]
        return cls(number[0], int(number[1:]) // 8, ">" if found[3] == "be" else "<")

    @property
    def span(self) -> tuple[float, float] | None:
        if self.kind == "f":
            return None
        count = 256**self.size
        return (0, count - 1) if self.kind == "u" else (-count // 2, count // 2 - 1)

    @property
    def _dtype(self) -> str:
        return f"{self.order}{self.kind}{4 if self.size == 3 else self.size}"

    def unpack(self, frames: bytes, frame_size: int, offset: int, count: int) -> Floats:
        """Frames × `count` values, which stand side by side from `offset` in each frame."""
        cells = np.frombuffer(frames, np.uint8).reshape(-1, frame_size)[
            :, offset : offset + count * self.size
        ]
        if self.size != 3:
            with np.errstate(invalid="ignore"):  # any bits may arrive, a signalling NaN too
                return np.ascontiguousarray(cells).view(self._dtype).astype(np.float64)
        wide = np.zeros((len(cells), count, 4), np.uint8)
        wide[:, :, slice(3) if self.order == ">" else slice(1, 4)] = cells.reshape(-1, count, 3)
        return wide.view(self._dtype)[:, :, 0].astype(np.float64) / 256

    def pack(self, samples: Floats) -> list[bytes]:
        """The bytes of each row. Integers are rounded and clipped, and a missing one becomes 0."""
        if self.span:
            samples = np.clip(np.rint(np.nan_to_num(samples)), *self.span)
        cells = np.ascontiguousarray(samples, self._dtype)[:, :, None].view(np.uint8)
        if self.size == 3:
            cells = cells[:, :, 1:] if self.order == ">" else cells[:, :, :3]
        return [row.tobytes() for row in cells]
