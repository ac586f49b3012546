"""Reads a recording as it was read when its labels were made."""

import math
from dataclasses import replace
from pathlib import Path

from edgeseg.errors import InputError
from edgeseg.labels.file import Labels, Reading, fingerprint_of, labels_path, load_labels
from edgeseg.sources.files import FileOptions
from edgeseg.sources.files.base import FileSource
from edgeseg.sources.names import listed
from edgeseg.stream import Settings


def labels_beside(recording: Path) -> Labels | None:
    return load_labels(path) if (path := labels_path(recording)).exists() else None


def options_of(reading: Reading, given: FileOptions) -> FileOptions:
    fs = given.fs or (reading.fs if reading.is_fs_given else None)
    return replace(given, fs=fs, group=given.group or reading.group)


def as_labelled(
    labels: Labels, options: FileOptions, settings: Settings, noise: tuple[str, ...]
) -> tuple[FileOptions, Settings, tuple[str, ...]]:
    """What the user has not given is taken from the labels."""
    reading = labels.reading
    if settings.subject not in ("human", reading.subject):
        raise InputError(f"its labels are of a {reading.subject}; leave out --subject")
    return (
        options_of(reading, options),
        replace(settings, subject=reading.subject),
        noise or reading.noise_channels,
    )


def fitted(
    labels: Labels | None, recording: Path, source: FileSource, options: FileOptions, settings: Settings
) -> Labels:
    """The labels, once they are known to suit the open source; or else empty ones that do."""
    reading = Reading(source.fs, options.fs is not None, options.group, source.roles.noise, settings.subject)
    model = settings.backend().description.name
    if labels is None or not labels.channels:
        return Labels(fingerprint_of(recording), reading, model, view=labels.view if labels else None)
    if not math.isclose(source.fs, labels.reading.fs, rel_tol=1e-6) or options.group != labels.reading.group:
        raise InputError(f"its labels were made at {labels.reading.fs:.8g} Hz; leave out --fs and --group")
    if left_out := [name for name in labels.channels if name not in source.channels]:
        source.warn(f"the labels of {listed(left_out)} are not in use, as that is not among the channels")
    return replace(labels, reading=reading, model=model)
