"""Arrays whose truth is known. The dipoles' fields are worked out here, apart from edgeseg's own physics."""

from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from edgeseg.array.references import ReferencedSource
from edgeseg.simulate.array import ArraySource
from edgeseg.sources.source import Roles
from views.scenes import Samples, save

FS = 500.0
AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}
SETTLED_S = 5


class Cleaned(NamedTuple):
    """Samples × the live channels, after `SETTLED_S`."""

    cleaned: np.ndarray
    without_interference: np.ndarray
    interference: np.ndarray
    beats: np.ndarray
    """Their samples."""


def cleaned(samples, references, fs=FS, rehearses=False, rows=1000):
    source = Samples(samples, fs, rows)
    source.roles = Roles(noise=tuple(source.channels[-references:]))
    return np.vstack([block.samples for block in ReferencedSource(source, rehearses).blocks()])


def with_references(channels, seed, is_live, seconds=60):
    array = ArraySource(channels, FS, seed, references=True)
    heart, ambient, sensor = np.concatenate(list(islice(array.fields(), seconds)), axis=1)
    result = cleaned(heart + ambient + sensor, 9, rehearses=not is_live)
    kept = np.s_[round(SETTLED_S * FS) :, [at for at in range(channels) if at not in array.dead]]
    times = np.array(
        [beat.time for beat in takewhile(lambda beat: beat.time < seconds - 1, array.heart.beats())]
    )
    beats = np.round((times[times > SETTLED_S + 1] - SETTLED_S) * FS).astype(int)
    return Cleaned(result[kept], (heart + sensor)[kept], ambient[kept], beats)


def rejection_db(run):
    """What is left includes the references' own noise."""
    return 10 * np.log10(run.interference.var(axis=0) / (run.cleaned - run.without_interference).var(axis=0))


def qrs_change(run):
    """Of the average QRS from peak to peak, as a share."""
    around = run.beats[:, None] + np.arange(-30, 31)
    after, before = (np.ptp(each[around].mean(axis=0), axis=0) for each in run[:2])
    return np.abs(after / before - 1)


def of_a_short_wire(places, position, moment):
    """From the exact field of a straight wire of 0.1 mm, as in any textbook."""
    length = 1e-4
    along, current = moment / np.linalg.norm(moment), np.linalg.norm(moment) / length
    offsets = places - position
    across = offsets - np.outer(offsets @ along, along)
    distance = np.linalg.norm(across, axis=1)
    sines = [
        (offsets @ along + end) / np.hypot(offsets @ along + end, distance)
        for end in (length / 2, -length / 2)
    ]
    return (1e-7 * current * (sines[0] - sines[1]) / distance**2)[:, None] * np.cross(along, across)


def in_a_huge_sphere(places, position, moment):
    """From Sarvas's formula for a conducting sphere, whose top is as good as level at 1 km."""
    centre = np.array([0, 0, -1000.0])
    r, r0 = places - centre, position - centre
    a, size = np.linalg.norm(r - r0, axis=1)[:, None], np.linalg.norm(r, axis=1)[:, None]
    a_dot_r = ((r - r0) * r).sum(axis=1, keepdims=True)
    f = a * (size * a + a_dot_r)
    gradient = (a**2 / size + a_dot_r / a + 2 * a + 2 * size) * r - (a + 2 * size + a_dot_r / a) * r0
    return 1e-7 / f**2 * (f * np.cross(moment, r0) - (r @ np.cross(moment, r0))[:, None] * gradient)


def grid(side=6, spacing=0.04):
    line = (np.arange(side) - (side - 1) / 2) * spacing
    return np.array([(x, y, 0.0) for y in line for x in line])


class Source(NamedTuple):
    position: tuple
    angle_deg: float
    moment: float


HEART = {
    "p": Source((-0.03, 0.03, -0.085), -40, 0.4e-6),
    "qrs": Source((0.01, -0.015, -0.07), 155, 3e-6),
    "t": Source((0.025, 0.0, -0.06), 110, 0.7e-6),
}
_COURSES = {
    "p": [(-0.16, 0.022, 1)],
    "qrs": [(-0.026, 0.007, -0.12), (0, 0.01, 1), (0.026, 0.008, -0.25)],
    "t": [(0.27, 0.045, 1)],
}


def field_recording(folder, places, axes="z", heart=HEART, physics=of_a_short_wire, noise=1e-15, unit="T"):
    """20 s of three dipoles that take turns, as rig.csv and layout.csv."""
    since = (np.arange(round(20 * FS)) / FS) % 0.9 - 0.4
    fields = 0
    for wave, (position, angle, size) in heart.items():
        moment = size * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle)), 0])
        course = sum(
            height * np.exp(-(((since - at) / width) ** 2) / 2) for at, width, height in _COURSES[wave]
        )
        fields = fields + course[:, None, None] * physics(places, np.array(position), moment)
    rows = [
        (f"s{at}_{axis}", *place, *AXES[axis]) for at, place in enumerate(places.tolist()) for axis in axes
    ]
    samples = (fields @ np.array([AXES[axis] for axis in axes]).T).reshape(len(since), -1)
    samples = (samples + np.random.default_rng(0).normal(0, noise, samples.shape)) / {"pT": 1e-12}.get(
        unit, 1
    )
    save(folder / "rig.csv", samples, FS, [row[0] for row in rows], [unit] * len(rows) if unit else ())
    lines = ["channel,x,y,z,nx,ny,nz", *(",".join(map(str, row)) for row in reversed(rows))]
    (folder / "layout.csv").write_text("\n".join(lines) + "\n")
    return samples, rows


def apart_deg(one, other):
    return abs((one - other + 180) % 360 - 180)
