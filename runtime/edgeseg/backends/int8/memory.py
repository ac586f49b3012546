"""Working memory, from the steps during which each tensor is alive."""

from bisect import insort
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
    offsets = [0] * len(tensors)
    placed: list[tuple[int, int, int, int]] = []  # start, end, first step and last step, by start
    for index in order:
        size, first, last = tensors[index]
        offset = 0
        for start, end, other_first, other_last in placed:
            if other_first <= last and first <= other_last:
                if offset + size <= start:
                    break
                offset = max(offset, end)
        offsets[index] = offset
        insort(placed, (offset, offset + size, first, last))
    return offsets, max(end for _, end, _, _ in placed)
