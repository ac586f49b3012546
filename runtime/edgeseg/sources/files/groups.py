"""Chooses among the sheets, streams or waveforms of one file."""

from collections.abc import Callable, Sequence

from edgeseg.errors import InputError
from edgeseg.sources.files.base import NO_SAMPLES
from edgeseg.sources.names import listed, unique_names


def choose_group(
    kind: str, names: Sequence[str], likely: Sequence[int], wanted: str | None, note: Callable[[str], None]
) -> int:
    """The position of the one that `--group` names, or else of the only `likely` one."""
    if not names:
        raise InputError(NO_SAMPLES)
    names = unique_names(names)
    if wanted is not None:
        matches = [name for name in names if name == wanted] or [
            name for name in names if name.lower() == wanted.lower()
        ]
        if len(matches) != 1:
            raise InputError(
                f"it has no {kind} {wanted} with samples; give --group from: {listed(names, 24)}"
            )
        return names.index(matches[0])
    if len(names) == 1:
        return 0
    if len(likely) != 1:
        raise InputError(f"it has {len(names)} {kind}s; give --group from: {listed(names, 24)}")
    others = [name for at, name in enumerate(names) if at != likely[0]]
    note(f"reading the {kind} {listed([names[likely[0]]])}, not {listed(others)}; --group chooses otherwise")
    return likely[0]
