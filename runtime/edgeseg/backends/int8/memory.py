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
    """Offsets at which tensors alive together do not overlap, and the arena's size."""
    aligned = [tensor._replace(size=-(-tensor.size // alignment) * alignment) for tensor in tensors]
    indices = range(len(tensors))
    largest_first = sorted(indices, key=lambda index: -tensors[index].size)
    longest_first = sorted(indices, key=lambda index: tensors[index].first - tensors[index].last)
    return min(
        _first_fit(aligned, largest_first), _first_fit(aligned, longest_first), key=lambda plan: plan[1]
    )


def _first_fit(tensors: Sequence[Lifetime], order: Sequence[int]) -> tuple[list[int], int]:
    offsets: dict[int, int] = {}
    for index in order:
        size, first, last = tensors[index]
        rivals = [other for other in offsets if tensors[other].first <= last and first <= tensors[other].last]
        offset = 0
        for other in sorted(rivals, key=offsets.__getitem__):
            if offset + size <= offsets[other]:
                break
            offset = max(offset, offsets[other] + tensors[other].size)
        offsets[index] = offset
    return [offsets[index] for index in sorted(offsets)], max(offsets[at] + tensors[at].size for at in order)
