"""The C network against TensorFlow Lite Micro, and the C pipeline against the host's."""

import subprocess

import numpy as np
import pytest

from core.comparing import troubled_hearts
from edgeseg import Beat, Gap, InputError, Quality, Wave
from edgeseg.limits import TIME_SCALES
from edgeseg.models import SEGMENTERS
from edgeseg.simulate.heart import Heart
from edgeseg.sources.ports.protocols.link_frames import Frame, Kind
from edgeseg.stream import Settings
from edgeseg_export.c.native import compile_c, host_compiler
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.scoring.databases import pipeline, score_waves
from firmware.chips import HERE, PROBE, SANITIZERS, WARNINGS, beat_agreement, f1, feed, of_kind, on_host
from support import assert_same_beats, of_type, simulated_ecg, times_of


@pytest.mark.parametrize("name", SEGMENTERS)
def test_the_network_is_bit_exact_under_the_sanitizers(chip_of, name):
    assert chip_of(name).is_bit_exact(chip_of(name).native(PROBE, SANITIZERS))


@pytest.fixture(params=["nano", "pico"])
def small(request):
    """The windowed and the incremental pipeline."""
    return request.param


def _hum(times):
    return 5 * np.sin(2 * np.pi * 50.1 * times) + np.sin(2 * np.pi * 150.3 * times)


FRONT_ENDS = {
    "tesla": (360, lambda signal, _: 1e-15 * signal),
    "huge and inverted": (100, lambda signal, _: -1e9 * signal),
    "offset": (256.3, lambda signal, _: np.round(300 * signal) + 2**23),
    "hum and drift": (1000, lambda signal, times: signal + _hum(times) + 10 * np.sin(2 * times)),
    "fast": (20_000, lambda signal, _: signal),
}


@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_front_ends_under_the_sanitizers(chip_of, small, front_end):
    fs, ruin = FRONT_ENDS[front_end]
    signal, true = simulated_ecg(6, fs)
    events, _ = feed(
        chip_of(small).native(flags=SANITIZERS), ruin(signal[:, 0], np.arange(len(signal)) / fs), fs
    )
    assert_same_beats(times_of(events), true, after=small == "pico" and "hum" in front_end)


@pytest.mark.parametrize(("fs", "hum"), [(46, 0), (50, 0), (62.5, 2), (97.9, 2)])
def test_a_build_for_low_rates_agrees_with_the_host(chip_of, fs, hum):
    signal, true = simulated_ecg(12, fs)
    signal += hum * np.sin(2 * np.pi * 50.1 * np.arange(len(signal)) / fs)[:, None]
    events, _ = feed(chip_of("nano").native(flags=SANITIZERS, fs=46.0), signal, fs)
    found = times_of(events)
    assert_same_beats(found[found < 11.95], true)  # hum that is cut off can pass for the start of a QRS
    assert_same_beats(found, times_of(on_host("nano", signal, fs)), tolerance=1.01 / fs)


@pytest.mark.parametrize(
    ("fs", "subject"), [(46, "human"), (62.5, "human"), (500, "rabbit"), (4000, "mouse")]
)
def test_an_incremental_build_for_low_rates_and_animals_agrees_with_the_host(chip_of, fs, subject):
    signal, true = simulated_ecg(12, fs / TIME_SCALES[subject])
    command, settings = (
        chip_of("pico").native(flags=SANITIZERS, fs=350.0, subject="mouse"),
        {"subject": subject, "triggers": True},
    )
    events, host = feed(command, signal, fs, **settings)[0], on_host("pico", signal, fs, **settings)
    assert_same_beats(times_of(events) * TIME_SCALES[subject], true)
    assert_same_beats(times_of(events), times_of(host), tolerance=0.001)
    fired = [[trigger.emitted for trigger in of_type(each, "trigger")] for each in (events, host)]
    assert len(fired[0]) > 10 and fired[0] == pytest.approx(fired[1], abs=0.025)


def test_the_default_build_refuses_a_low_rate_and_the_host_says_what_to_flash(chip_of):
    with pytest.raises(InputError, match=r"firmware build --fs 62\.5"):
        feed(chip_of("nano").native(flags=SANITIZERS), np.zeros(100), 62.5)


@pytest.mark.parametrize(
    ("subject", "fs"), [("rabbit", 500), ("mouse", 500), ("mouse", 4000), ("human", 250)]
)
def test_a_build_for_animals_agrees_with_the_host(chip_of, subject, fs):
    speed = TIME_SCALES[subject]
    signal, true = simulated_ecg(15, fs / speed)
    signal += np.sin(2 * np.pi * 50.1 * np.arange(len(signal)) / fs)[:, None]
    command = chip_of("nano").native(flags=SANITIZERS, fs=350.0, subject="mouse")
    events, host = feed(command, signal, fs, subject=subject)[0], on_host("nano", signal, fs, subject=subject)
    assert_same_beats(times_of(events), true / speed, tolerance=0.005)
    for kind in ("beat", "quality"):
        assert_same_beats(times_of(events, kind), times_of(host, kind), tolerance=0.001)


def test_the_default_build_is_not_left_to_take_a_rat_for_a_human(chip_of):
    with pytest.raises(InputError, match="firmware build --subject rat --fs 1000"):
        feed(chip_of("nano").native(flags=SANITIZERS), np.zeros(100), 1000, subject="rat")


def test_wild_signals_under_the_sanitizers(chip_of, small):
    rng = np.random.default_rng(0)
    values = [0, 1, np.nan, np.inf, 1e29, -1e29, 1e-38]
    wild = np.repeat(rng.choice(values, (100, 3)), 15, axis=0) * rng.normal(size=(1500, 3))
    signal, true = simulated_ecg(8, channels=3)
    events, _ = feed(chip_of(small).native(flags=SANITIZERS), np.concatenate([wild, signal]), 250)
    found = times_of(events, channel="ch0") - 6
    assert_same_beats(found[found > 2.5], true[true > 2.5])
    assert events[-1].bad_frames == 0


def test_garbage_on_the_link_under_the_sanitizers(chip_of):
    rng = np.random.default_rng(0)
    frames = [Frame(int(rng.choice(list(Kind))), rng.bytes(rng.integers(300))).encoded() for _ in range(2000)]
    data = b"".join(frame + rng.bytes(rng.integers(5)) for frame in frames)
    result = subprocess.run(
        chip_of("nano").native(flags=SANITIZERS), input=data, capture_output=True, timeout=120
    )
    assert (result.returncode, result.stderr) == (0, b"")


def test_gaps_quality_and_waves_equal_the_hosts(chip_of, small):
    chip = chip_of(small)
    signal, _ = simulated_ecg(20, channels=3, heart=Heart(ectopic_every=5), noise=0.03)
    signal[1000:1400, 0], signal[3000:3100], signal[2000:, 2] = np.nan, np.nan, 0
    ours, theirs = feed(chip.native(), signal, 250)[0], on_host(small, signal, 250)
    assert of_kind(ours, Gap) == of_kind(theirs, Gap)
    assert [b.rr is None for b in of_kind(ours, Beat)] == [b.rr is None for b in of_kind(theirs, Beat)]
    for own, host in zip(of_kind(ours, Quality), of_kind(theirs, Quality), strict=True):
        assert (own.time, own.status) == (host.time, host.status)
        assert (own.score, own.heartbeat_score) == pytest.approx((host.score, host.heartbeat_score), abs=0.02)
    for own, host in zip(of_kind(ours, Wave), of_kind(theirs, Wave), strict=True):
        assert (own.wave, own.confidence) == (host.wave, pytest.approx(host.confidence, abs=0.04))
        assert (own.onset, own.offset) == pytest.approx((host.onset, host.offset), abs=0.0041)
    slow = [
        (a, b) for a, b in zip(of_kind(ours, Wave), of_kind(theirs, Wave), strict=True) if a.wave != "QRS"
    ]
    errors = np.array([max(abs(own.onset - host.onset), abs(own.offset - host.offset)) for own, host in slow])
    assert np.mean(errors <= (0.0011 if small == "pico" else 0)) > 0.9


@pytest.mark.parametrize("is_offline", [False, True])
def test_a_build_with_consensus_agrees_with_the_host(chip_of, small, tmp_path, is_offline):
    chip, signal = chip_of(small), troubled_hearts().astype(np.float32)
    options = ["-DEDGESEG_CONSENSUS=1", f"-DEDGESEG_OFFLINE={int(is_offline)}", "-DROWS=1", "-DRATE=250"]
    options += ["-DEDGESEG_INTERFERENCE=1", *WARNINGS, *SANITIZERS]
    compile_c(host_compiler(), chip.library, [*options, HERE / "options.c", "-o", tmp_path / "options"])
    ours = np.loadtxt(subprocess.check_output(tmp_path / "options", input=signal.tobytes()).splitlines())
    fused = of_type(on_host(small, signal, 250, latency=None if is_offline else 0.25), "consensus")
    theirs = [(250 * beat.time, beat.heart_rate or 0, int(beat.best_channel[-1])) for beat in fused]
    assert len(theirs) > 50
    # An incremental model carries a difference in rounding along, which can move a peak by a sample.
    np.testing.assert_allclose(ours, theirs, atol=1.01 if small == "pico" else 0.11)
    assert np.array_equal(ours[:, 2], np.array(theirs)[:, 2])


def test_a_build_for_interference_finds_the_beats_under_a_railways_tone(chip_of):
    signal, peaks = simulated_ecg(20)
    signal += 3 * np.sin(2 * np.pi * 16.7 * np.arange(len(signal)) / 250)[:, None]
    events, _ = feed(chip_of("nano").native(flags=("-O2", "-DEDGESEG_INTERFERENCE=1")), signal, 250)
    assert_same_beats(times_of(events), peaks, after=1)


def test_the_events_do_not_depend_on_how_samples_are_pushed(chip_of, small, tmp_path):
    signal, outputs = simulated_ecg(20, channels=3, noise=0.1)[0].astype(np.float32), set()
    signal[1000:1100] = np.nan
    for rows in (1, 37):
        options = ["-O2", "-DEDGESEG_CONSENSUS=1", f"-DROWS={rows}", "-DRATE=256.3"]
        compile_c(
            host_compiler(), chip_of(small).library, [*options, HERE / "options.c", "-o", tmp_path / "run"]
        )
        outputs.add(subprocess.check_output(tmp_path / "run", input=signal.tobytes()))
    assert len(outputs) == 1 and outputs.pop().count(b"\n") > 20


@pytest.mark.parametrize("name", SEGMENTERS)
def test_real_beats_agree_with_the_hosts(chip_of, data_root, name):
    chip, database = chip_of(name), DATABASES["mitdb"]
    signal = np.column_stack(
        [database.load(r).signal[: 360 * 60, 0] for r in database.records(data_root, "test")]
    )
    assert f1(beat_agreement(feed(chip.native(), signal, 360)[0], on_host(name, signal, 360))) >= 99.5


def test_ludb_f1_is_within_half_a_point_of_the_hosts(chip_of, data_root):
    """On the validation patients, for speed; benchmarks/test_firmware.py scores the test patients."""
    command = chip_of("nano").native()
    ours = score_waves(lambda signal, fs: feed(command, signal, fs)[0], data_root, "validation")
    assert ours["mean_f1"] == pytest.approx(
        score_waves(pipeline(Settings("nano")), data_root, "validation")["mean_f1"], abs=0.5
    )
