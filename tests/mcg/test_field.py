import csv
import json

import mne
import numpy as np
import pytest

from edgeseg.array.layout import Sensor, read_layout
from edgeseg.array.loops import Bound, measure_loop, planes_of
from edgeseg.measure.meter import BeatMeter
from edgeseg.measure.study import RigOptions, Study
from edgeseg.sources.files import FileOptions
from edgeseg.stream import Settings
from mcg.rigs import FS, HEART, Source, apart_deg, field_recording, grid, in_a_huge_sphere, of_a_short_wire
from support import edgeseg


def field_of(folder):
    rig, meter = RigOptions(layout=folder / "layout.csv"), BeatMeter()
    with Study(folder / "rig.csv", FileOptions(), Settings(latency=None), rig, measures=True) as study:
        with study.open() as source:
            for _, events in study.steps(source):
                meter.add(events)
        return study.measure(meter.table).summary()["field"]


def assert_finds(field, heart=HEART):
    for wave, (position, angle, moment) in heart.items():
        found, dipole = field[wave], field[wave]["dipole"]
        assert apart_deg(found["current_angle_deg"], angle) < 3 and apart_deg(dipole["angle_deg"], angle) < 3
        assert np.linalg.norm(np.subtract(dipole["position_m"], position)) < 0.005
        assert np.linalg.norm(dipole["moment"]) == pytest.approx(moment, rel=0.06)
        assert dipole["goodness_of_fit"] > 0.995


SCATTERED = grid(5, 0.045) + np.random.default_rng(0).uniform(-0.012, 0.012, (25, 3)) * [1, 1, 0]


@pytest.mark.parametrize(
    ("places", "axes", "physics", "conductor"),
    [
        (grid(), "z", of_a_short_wire, "half-space"),
        (grid(4, 0.05), "z", of_a_short_wire, "half-space"),
        (SCATTERED, "z", in_a_huge_sphere, "half-space"),
        (grid(4), "xyz", of_a_short_wire, "free space"),
        (grid(4), "yz", in_a_huge_sphere, "half-space"),
    ],
)
def test_dipoles_of_known_place_and_direction_are_found(tmp_path, places, axes, physics, conductor):
    field_recording(tmp_path, places, axes, physics=physics, unit="pT")
    field = field_of(tmp_path)
    assert_finds(field)
    assert field["qrs"]["dipole"]["conductor"] == conductor


@pytest.mark.parametrize("seed", range(6))
def test_any_direction_and_the_poles(tmp_path, seed):
    rng = np.random.default_rng(seed)
    heart = {
        wave: Source(
            (*rng.uniform(-0.02, 0.02, 2), -rng.uniform(0.05, 0.09)), rng.uniform(-180, 180), each.moment
        )
        for wave, each in HEART.items()
    }
    field_recording(tmp_path, grid(), heart=heart)
    field = field_of(tmp_path)
    assert_finds(field, heart)
    for wave, ((*_, z), angle, moment) in heart.items():
        # The poles lie √2 depths apart, the positive one to the left of the current.
        assert field[wave]["poles_inside"] and apart_deg(field[wave]["pole_angle_deg"], angle + 90) < 3
        assert field[wave]["pole_distance_m"] == pytest.approx(-z * np.sqrt(2), abs=0.005)
        assert field[wave]["peak"] == pytest.approx(1e-7 * moment * 2 / 27**0.5 / z**2, rel=0.06)


def test_it_says_what_an_array_cannot_show(tmp_path):
    field_recording(tmp_path, grid(3, 0.03), unit="")
    small = field_of(tmp_path)
    assert small["qrs"]["poles_inside"] is False and small["unit"] is None
    field_recording(tmp_path, grid(6)[12:18], "xz")
    in_line = field_of(tmp_path)
    assert in_line["qrs"]["current_angle_deg"] is None and "one line" in in_line["remarks"][0]
    assert {row["plane"] for row in in_line["loops"]} == {"xz"}
    field_recording(tmp_path, grid(4), noise=1e-9)
    in_noise = field_of(tmp_path)
    assert [in_noise[wave] for wave in HEART] == [None] * 3 and "nothing is mapped" in in_noise["remarks"][0]


def test_a_fif_file_brings_its_layout_and_keeps_its_magnetometers_beside_an_ecg(tmp_path):
    samples, rows = field_recording(tmp_path, grid(5))
    info = mne.create_info([*(row[0] for row in rows), "ECG"], FS, ["mag"] * len(rows) + ["ecg"])
    for coil, (_, *place) in zip(info["chs"], rows, strict=False):
        coil["loc"][:] = [*place[:3], 1, 0, 0, 0, 1, 0, *place[3:]]
    mne.io.RawArray(np.c_[samples, 1e8 * samples[:, 0]].T, info, verbose=False).save(
        tmp_path / "rig_raw.fif", verbose=False
    )
    edgeseg("analyze", "rig_raw.fif", "--measure", "--out", ".", cwd=tmp_path)
    field = json.loads((tmp_path / "rig_raw.summary.json").read_text())["field"]
    assert_finds(field)
    with (tmp_path / "rig_raw.field.csv").open() as file:
        assert {row["wave"]: float(row["current_angle_deg"]) for row in csv.DictReader(file)} == {
            wave.upper(): field[wave]["current_angle_deg"] for wave in HEART
        }


def test_the_simulator_writes_a_layout_that_fits_its_array(tmp_path):
    refused = edgeseg(
        "simulate",
        "--array",
        6,
        "--layout",
        "layout.csv",
        "--protocol",
        "olimex",
        "--link",
        ".",
        cwd=tmp_path,
        code=2,
    )
    layout = read_layout(tmp_path / "layout.csv")
    assert [(name, place.sensor) for name, place in layout.items()][2:4] == [
        ("sim01_y", "sim01"),
        ("sim02_z", "sim02"),
    ], refused
    (tmp_path / "layout.csv").write_text("measured by hand")
    assert (
        "already exists"
        in edgeseg("simulate", "--array", 6, "--layout", "layout.csv", cwd=tmp_path, code=2).stderr
    )


def test_the_measures_of_an_ellipse():
    times = np.linspace(-0.2, 1.2, 1401)
    turn = 2 * np.pi * np.clip(times, 0, 1)
    along, across = 3 - 3 * np.cos(turn), np.sin(turn)
    points = np.array([[0.6, -0.8], [0.8, 0.6]]) @ [along, across]
    measures, spreads = measure_loop(times, points, Bound(0, 0), Bound(1, 0))
    perimeter = np.pi * (12 - np.sqrt(60))  # Ramanujan's
    assert measures == pytest.approx((3 * np.pi, 6, 12 * np.pi**2 / perimeter**2, 53.13), rel=1e-3)
    assert spreads == pytest.approx((0, 0, 0, 0), abs=1e-9)
    spreads = [
        measure_loop(times, points, Bound(0.25, error), Bound(1, 0))[1].distance for error in (0.01, 0.02)
    ]
    assert spreads == pytest.approx(
        [0.01 * 18 * np.pi / np.sqrt(10), 0.02 * 18 * np.pi / np.sqrt(10)], rel=0.03
    )


def test_a_sensor_that_is_turned_gives_the_layouts_planes_or_its_own():
    turned = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    field = np.array([1.0, 2.0, 3.0])
    planes = {
        each.name: each.weights @ turned @ field
        for each in planes_of(Sensor("s", field, list("abc"), turned))
    }
    assert {name: each.round(9).tolist() for name, each in planes.items()} == {
        "xy": [1, 2],
        "xz": [1, 3],
        "yz": [2, 3],
    }
    (plane,) = planes_of(Sensor("s", field, list("ab"), turned[:2]))
    assert plane.name == "a, b" and plane.weights == pytest.approx(np.eye(2))
    assert not list(planes_of(Sensor("s", field, list("ab"), turned[[0, 0]])))
