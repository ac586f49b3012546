"""The same beats, whatever the front end."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import resample_poly

from edgeseg.simulate.heart import Heart
from support import assert_same_beats, of_type, simulated_ecg, stream_events, times_of, unmatched

FS = 360


def tone(hertz, length, fs=FS, phase=1.0):
    return np.sin(2 * np.pi * hertz * np.arange(length) / fs + phase)


def hum(hertz, length, fs=FS):
    return sum(size * tone(k * hertz, length, fs, k) for k, size in ((1, 5), (2, 1.5), (3, 1)))


@pytest.mark.parametrize(("gain", "offset"), [(1e-15, 0), (1e9, 0), (-1, 0), (200, 2**23), (-1e-12, 1e-8)])
def test_scale_polarity_and_offset_change_no_beat(events_of, ecg, gain, offset):
    signal, true = ecg
    plain = times_of(events_of(signal, FS))
    assert_same_beats(plain, true)
    assert_same_beats(times_of(events_of(gain * signal + offset, FS)), plain, tolerance=1.01 / FS)


@pytest.mark.parametrize("hertz", [0.1, 0.3, 0.5])
def test_drift_ten_times_the_qrs(events_of, ecg, hertz, settling_s):
    """A filter that cannot look ahead leaves some of the fastest, which can tilt a peak to the S wave."""
    signal, true = ecg
    found = times_of(events_of(signal + 10 * tone(hertz, len(signal)), FS))
    is_tilted = settling_s and hertz == 0.5
    assert_same_beats(found[found < 29.99] if is_tilted else found, true, 0.1 if is_tilted else 0.06)


@pytest.mark.parametrize("hertz", [50, 60, 49.7, 60.2, 51.2])
def test_hum_five_times_the_qrs_is_found(events_of, ecg, hertz, settling_s):
    signal, true = ecg
    assert_same_beats(times_of(events_of(signal + hum(hertz, len(signal)), FS)), true, after=settling_s / 3)


@pytest.mark.parametrize("fs", [100, 128, 200, 250, 1000])
@pytest.mark.parametrize("hertz", [50.05, 60])
def test_hum_is_removed_where_sampling_folds_it(fs, hertz):
    signal, true = simulated_ecg(12, fs)
    assert_same_beats(times_of(stream_events(signal[:, 0] + hum(hertz, len(signal), fs), fs)), true)


@pytest.mark.parametrize(
    ("fs", "hertz"), [(50, 60), (60, 50.05), (62.5, 50.05), (80, 50.05), (80, 60), (90, 60)]
)
def test_hum_is_removed_where_a_low_rate_folds_it_among_the_hearts_own_tones(
    events_of, fs, hertz, settling_s
):
    signal, true = simulated_ecg(12, fs)
    found = times_of(events_of(signal[:, 0] + 2 * tone(hertz, len(signal), fs), fs))
    # The resampler bends a tone where the signal ends.
    assert_same_beats(found[found < 11.9], true, after=settling_s)


@pytest.mark.parametrize("fs", [46, 50, 55, 60, 62.5])
@pytest.mark.parametrize("rate", [70, 150, 300])
def test_at_a_low_rate_a_heart_is_not_taken_for_hum(events_of, fs, rate):
    """The fastest is as smooth as ventricular flutter."""
    heart = simulated_ecg(12, fs, heart=Heart(rate=min(rate, 150), variability=0))[0][:, 0]
    signal = heart if rate < 300 else tone(rate / 60 + 1, len(heart), fs) + 0.5 * heart
    # The first windows are too short to tell by, which moves a score in its third digit.
    auto, off = (of_type(events_of(signal, fs, mains=mains), "quality")[-4:] for mains in ("auto", "off"))
    assert [each.heartbeat_score for each in auto] == [each.heartbeat_score for each in off]


def test_two_equal_peaks_in_a_second_of_few_samples_are_not_clipping(events_of):
    signal = np.tile(simulated_ecg(10, 50, heart=Heart(rate=120, variability=0))[0][100:125, 0], 20)
    assert "saturated" not in {quality.status for quality in of_type(events_of(signal, 50), "quality")}


@pytest.mark.parametrize("fs", [46, 62.5, 80])
def test_gaps_and_late_beats_at_a_low_rate(fs):
    signal, true = simulated_ecg(20, fs)
    signal[400:450] = np.nan
    events = stream_events(signal, fs, block=7, latency=0.15)
    assert events == stream_events(signal, fs, latency=0.15)
    assert [(round(gap.start * fs), round(gap.end * fs)) for gap in of_type(events, "gap")] == [(400, 450)]
    assert not unmatched(true[(true < 390 / fs) | (true > 500 / fs)], times_of(events))
    assert np.median([beat.emitted - beat.time for beat in of_type(events, "beat")]) < 0.25


def test_drift_hum_and_offset_together(events_of, ecg, settling_s):
    signal, true = ecg
    ruined = 1000 * (-signal + hum(50.1, len(signal)) + 10 * tone(0.25, len(signal))) + 2**23
    assert_same_beats(times_of(events_of(ruined.round(), FS)), true, after=settling_s / 3)


def test_mains_can_be_named_or_left_in():
    signal, true = simulated_ecg(10, FS)
    humming = signal[:, 0] + 20 * hum(60, len(signal))
    for mains in (60, 50):  # under the wrong name, it goes as any other tone would
        assert_same_beats(times_of(stream_events(humming, FS, mains=mains)), true)
    assert unmatched(true, times_of(stream_events(humming, FS, mains="off")))


@pytest.mark.parametrize("fs", [50, 62.5, 100, 125, 256.3, 513.625, 2000, 20000])
def test_any_rate(events_of, real_ecg, fs):
    signal, true = real_ecg
    ratio = Fraction(fs / FS).limit_denominator(2880)
    events = events_of(resample_poly(signal, ratio.numerator, ratio.denominator, padtype="line"), fs)
    assert_same_beats(times_of(events), true, tolerance=max(0.015, 1 / fs))
    assert all(beat.sample == round(beat.time * fs) for beat in of_type(events, "beat"))


@pytest.mark.parametrize("size", [5, 7, -6])
def test_a_t_wave_taller_than_the_r(events_of, size):
    signal, true = simulated_ecg(15, heart=Heart(t_size=size, t_stretch=0.8))
    assert np.abs(signal[round(250 * (true[0] + 0.15)) :][:60]).max() > signal[round(250 * true[0]), 0]
    assert_same_beats(times_of(events_of(signal, 250)), true, tolerance=0.02)


@pytest.mark.parametrize("leads", [(0.05,), (0.19,), (0.19, 0.05)])
@pytest.mark.parametrize("size", [2, -10])
def test_pacing_spikes_are_neither_beats_nor_peaks(events_of, leads, size):
    signal, true = simulated_ecg(15, 1000, heart=Heart(variability=0))
    for lead in leads:
        for at in np.round((true - lead) * 1000).astype(int):
            signal[at : at + 2] += size
    assert_same_beats(times_of(events_of(signal, 1000)), true, tolerance=0.02)


@pytest.mark.parametrize("rate", [25, 40, 120, 180, 220, 250])
def test_slow_and_fast_hearts(events_of, rate):
    signal, true = simulated_ecg(20.1, heart=Heart(rate=rate, variability=0.01))
    found = times_of(events_of(signal, 250))
    assert_same_beats(found[found < 19.9], true[true < 19.9], tolerance=0.02)


@pytest.mark.parametrize("second", [-1.0, 1.0])
def test_the_peak_stays_on_one_of_two_equal_deflections(events_of, second):
    rng = np.random.default_rng(0)
    times = np.arange(30 * 500) / 500
    signal = rng.normal(0, 0.01, len(times))
    for beat in np.arange(0.5, 29.6, 0.8):
        bumps = [(-0.16, 0.022, 0.12), (0, 0.009, 1), (0.045, 0.009, second * rng.uniform(0.85, 1.15))]
        for delay, width, size in [*bumps, (0.29, 0.045, 0.3)]:
            signal += size * np.exp(-0.5 * ((times - beat - delay) / width) ** 2)
    intervals = [beat.rr for beat in of_type(events_of(signal, 500), "beat")[1:]]
    assert intervals == pytest.approx([0.8] * 36, abs=0.005)
