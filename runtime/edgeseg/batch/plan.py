"""Turns the paths on the command line into jobs whose outputs collide with nothing."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from edgeseg.batch.job import FIELD_SUFFIXES, FORMATS, ICA_SUFFIXES, MEASURE_SUFFIXES, Job, Request
from edgeseg.errors import InputError
from edgeseg.sources.files import STANDARD_INPUT, files_of, is_recording, main_file

_OUTPUT_SUFFIXES = (
    *(suffix for suffix, _ in FORMATS.values()),
    *ICA_SUFFIXES,
    *MEASURE_SUFFIXES,
    *FIELD_SUFFIXES,
)


def _recordings_in(folder: Path) -> Iterator[Path]:
    """Files of a known type at any depth, less hidden ones, earlier outputs and the parts of recordings."""
    for place, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        # Excel marks a workbook that is open with a file whose name starts with ~$.
        paths = [Path(place, name) for name in sorted(names) if not name.startswith((".", "~$"))]
        paths = [path for path in paths if not path.name.endswith(_OUTPUT_SUFFIXES) and is_recording(path)]
        parts: set[Path] = set()
        for path in paths:
            with suppress(InputError, OSError):  # its own job will say what is wrong
                main, *others = files_of(path)
                parts |= set(others) - {main}
        yield from (path for path in paths if main_file(path) not in parts)


def find_recordings(paths: Sequence[Path]) -> list[Path]:
    """Each recording once, however many of its files are named."""
    found: dict[str, Path] = {}
    for path in paths:
        is_folder = path != STANDARD_INPUT and main_file(path).is_dir()
        contents = list(_recordings_in(path)) if is_folder else []
        # A folder with nothing in it stays, to fail as one job among the others.
        for recording in map(main_file, contents or [path]):
            found.setdefault(os.path.realpath(recording), recording)
    return list(found.values())


def _stem(path: Path) -> str:
    name = re.sub(r"\.gz$", "", path.name, flags=re.IGNORECASE)
    return "stdin" if path == STANDARD_INPUT else Path(name).stem or "recording"


def _from_common_folder(paths: Sequence[Path]) -> list[str]:
    folders = [os.path.abspath(path.parent) for path in paths]  # noqa: PTH100 - links keep their names
    common = os.path.commonpath(folders)
    return ["".join(f"{part}-" for part in Path(folder).relative_to(common).parts[-4:]) for folder in folders]


def _repeats(stems: Sequence[str]) -> list[list[int]]:
    """Positions of stems that are the same, as some file systems ignore case."""
    places = defaultdict(list)
    for at, stem in enumerate(stems):
        places[stem.casefold()].append(at)
    return [group for group in places.values() if len(group) > 1]


def unique_stems(paths: Sequence[Path]) -> list[str]:
    """Equal stems gain their folders, then their extension, then a number."""
    stems = list(map(_stem, paths))
    for group in _repeats(stems):
        for at, folders in zip(group, _from_common_folder([paths[at] for at in group]), strict=True):
            stems[at] = folders + stems[at]
    for group in _repeats(stems):
        for at in group:
            stems[at] += paths[at].name.removeprefix(_stem(paths[at])).replace(".", "-")
    while groups := _repeats(stems):
        for group in groups:
            for number, at in enumerate(sorted(group, key=paths.__getitem__)[1:], 2):
                stems[at] += f"-{number}"
    return stems


def plan(paths: Sequence[Path], out: Path, request: Request) -> list[Job]:
    layout = [request.rig.layout] if request.rig.layout else []
    recordings = [
        path for path in find_recordings(paths) if os.path.realpath(path) not in map(os.path.realpath, layout)
    ]
    if not recordings:
        raise InputError("the layout is the only file that was given; name a recording too")
    if STANDARD_INPUT in recordings and (request.ica or request.measure or request.rig.weak):
        raise InputError(
            "--ica, --measure and --weak read a recording twice, which a pipe cannot give; save it first"
        )
    jobs = [
        Job(path, out / stem, request)
        for path, stem in zip(recordings, unique_stems(recordings), strict=True)
    ]
    inputs = {os.path.realpath(path) for path in (*paths, *recordings, *layout)}
    for output in (output for job in jobs for output in job.outputs()):
        if os.path.realpath(output) in inputs:
            raise InputError(f"{output} is an input, and would be overwritten; give another --out")
    return jobs
