"""A hidden receipt beside each finished job's outputs tells `--resume` that they are whole and current."""

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from edgeseg._version import __version__
from edgeseg.atomic import write_json
from edgeseg.batch.job import Job, version_of
from edgeseg.errors import InputError
from edgeseg.labels.marks import SUFFIX
from edgeseg.measure.study import RigOptions
from edgeseg.sources.files import files_of

_VERSION = 1


def _receipt_path(job: Job) -> Path:
    return job.prefix.with_name(f".{job.prefix.name}.done")


def describe(job: Job) -> dict[str, object] | None:
    """All that the job's outputs depend on. None for a pipe, or a file that cannot be read."""
    request, options, rig = job.request, job.request.options, job.request.rig
    with suppress(InputError, OSError):
        if job.path.is_file():
            return {
                "version": _VERSION,
                "edgeseg": __version__,
                "input": [job.path.name, *map(version_of, files_of(job.path))],
                "models": request.models(),
                "backend": request.backend,
                "reading": [options.fs, list(options.channels), options.group],
                "analysis": [str(request.mains), bool(request.classify), request.ica, request.measure],
                # Left out for a human, so that the receipts of earlier runs still hold.
                **({} if request.subject == "human" else {"subject": request.subject}),
                **({} if rig == RigOptions() else {"rig": _described(rig)}),
                **({"labels": version_of(Path(f"{job.path}{SUFFIX}"))} if request.labels else {}),
            }
    return None


def _described(rig: RigOptions) -> list[object]:
    return [rig.weak, rig.timing_from, list(rig.noise_channels), rig.layout and version_of(rig.layout)]


def _sizes(job: Job) -> dict[str, int]:
    return {output.name: output.stat().st_size for output in job.outputs()}


def is_finished(job: Job) -> bool:
    """A receipt that is damaged, or of another version, only means that the job is done again."""
    try:
        receipt = json.loads(_receipt_path(job).read_text(encoding="utf-8"))
        return bool(_sizes(job).items() <= receipt["outputs"].items() and receipt["job"] == describe(job))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False


def write_receipt(job: Job, description: dict[str, object] | None) -> None:
    """`description` is from before the job, in case the input was still growing."""
    sizes = _sizes(job)
    if description:
        write_json(_receipt_path(job), {"job": description, "outputs": sizes})


def clear_away(jobs: Sequence[Job], out: Path) -> None:
    """Remove the jobs' receipts, and the unfinished outputs that a killed run left behind."""
    outputs = {output.name for job in jobs for output in job.outputs()}
    for job in jobs:
        with suppress(OSError):
            _receipt_path(job).unlink()
    for name in os.listdir(out):  # noqa: PTH208 - an archive has many, and only their names are needed
        if (match := re.fullmatch(r"\.partial-\d+-(.*)", name)) and match[1] in outputs:
            (out / name).unlink(missing_ok=True)
