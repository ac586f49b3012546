"""Working memory, from the steps during which each tensor is alive."""

from collections.abc import Sequence
from typing import NamedTuple


class Lifetime(NamedTuple):
    size: int
    first: int
    last: int


def peak_bytes(tensors: Sequence[Lifetime]) -> int:
    """The least that any arena needs."""
    steps = {tensor.first for tensor in tensors}
    return max(sum(size for size, first, last in tensors if first <= step <= last) for step in steps)


def plan_arena(tensors: Sequence[Lifetime], alignment: int) -> tuple[list[int], int]:
    """Offsets at which tensors alive together do not overlap, and the arena's size. The largest go first."""
    sizes = [-(-tensor.size // alignment) * alignment for tensor in tensors]
    offsets: dict[int, int] = {}
    for index in sorted(range(len(tensors)), key=lambda index: -sizes[index]):
        _, first, last = tensors[index]
        rivals = [other for other in offsets if tensors[other].first <= last and first <= tensors[other].last]
        offset = 0
        for other in sorted(rivals, key=offsets.__getitem__):
            if offset + sizes[index] <= offsets[other]:
                break
            offset = max(offset, offsets[other] + sizes[other])
        offsets[index] = offset
    placed = [offsets[index] for index in range(len(tensors))]
    return placed, max(offset + size for offset, size in zip(placed, sizes, strict=True))
