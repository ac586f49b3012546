"""`read`, `segment` on files and tables, the waves' peaks, and bad arguments."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pandas
import pyarrow
import pytest
from numpy.testing import assert_array_equal, assert_equal

from edgeseg import InputError, Segmentation, Stream, read, segment
from edgeseg.sources.files.recording_format import header_text, missing_line
from edgeseg.wave_peaks import PeakFinder
from support import edgeseg, parse_events, simulated_ecg, stream_events

FS = 250
SIGNAL = simulated_ecg(20, FS, channels=3)[0].round(4)
NAMES = ["I", "II", "V1"]
FRAME = pandas.DataFrame(SIGNAL, columns=NAMES)


@pytest.fixture
def path(tmp_path):
    """A recording in which the leads come off for a second."""
    with (tmp_path / "rec.csv").open("w") as out:
        out.write(header_text(FS, NAMES, ["mV"] * 3) + missing_line("lead_off"))
        np.savetxt(out, np.insert(SIGNAL, [2000] * FS, np.nan, axis=0), "%.4f", ",")
    return tmp_path / "rec.csv"


@pytest.mark.parametrize("kind", [str, Path])
def test_read_gives_samples_rate_names_and_units(path, kind):
    samples, fs, channels, units = recording = read(kind(path))
    assert (fs, channels, units, samples.dtype) == (FS, NAMES, ["mV"] * 3, np.float64)
    assert_array_equal(samples, np.insert(SIGNAL, [2000] * FS, np.nan, axis=0))
    assert_array_equal(np.asarray(recording), pickle.loads(pickle.dumps(recording)).samples)


@pytest.mark.parametrize(("choice", "names"), [("II", ["II"]), (2, ["V1"]), (["v1", 0], ["V1", "I"])])
def test_channels_of_a_file_are_chosen_by_name_or_position(path, choice, names):
    assert read(path, channels=choice).channels == segment(path, channels=choice).channels == names
    assert_array_equal(read(path, channels=choice).samples[:9], FRAME[names][:9])


@pytest.mark.parametrize("call", [read, segment])
def test_notes_are_kept_and_warnings_raised_and_nothing_is_printed(path, call, capfd):
    with pytest.warns(UserWarning, match="using fs=500, but") as caught:
        result = call(path, fs=500)
    assert (len(caught), caught[0].filename, result.fs) == (1, __file__, 500)
    assert any("250 Hz" in note for note in result.notes) and capfd.readouterr() == ("", "")


def test_advice_names_the_argument_and_not_the_flag(tmp_path):
    np.save(tmp_path / "ecg.npy", SIGNAL[:, 0])
    with pytest.raises(InputError, match="give it with fs=HZ"):
        read(tmp_path / "ecg.npy")
    assert read(tmp_path / "ecg.npy", fs=FS).units == [""]


def test_a_path_gives_the_events_of_analyze(path, tmp_path):
    edgeseg("analyze", path, "--out", tmp_path / "out")
    result = segment(path)
    assert [event.to_dict() for event in result] == parse_events((tmp_path / "out/rec.jsonl").read_text())
    assert [gap.reason for gap in result.gaps] == ["lead_off"]


def test_a_recording_is_segmented_with_its_own_rate_and_names(path):
    assert segment(read(path)).beats == segment(path).beats
    assert segment(read(path), channels=["V1", "I"]).beats == segment(path, channels=["V1", "I"]).beats


@pytest.mark.parametrize("table", [FRAME, FRAME.to_records(index=False)], ids=["frame", "structured"])
@pytest.mark.parametrize(
    ("names", "columns"),
    [(["V1", "I", "II"], [2, 0, 1]), (["ii", "i"], [1, 0]), (["V1"], [2]), (["a", "b", "c"], [0, 1, 2])],
)
def test_names_select_columns_if_they_are_theirs_and_otherwise_rename(table, names, columns):
    assert segment(table, FS, channels=names) == segment(SIGNAL[:, columns], FS, channels=names)
    assert Stream(FS, names).push(table) == Stream(FS, names).push(SIGNAL[:, columns])


def test_columns_that_are_not_chosen_may_hold_anything():
    frame = FRAME.assign(patient="A", when=pandas.date_range("2020", periods=len(FRAME), freq="4ms"))
    assert segment(frame, FS, channels="II") == segment(SIGNAL[:, 1], FS, channels="II")


def test_an_arrow_table_with_missing_samples():
    lead = np.insert(SIGNAL[:, 1], [1000] * 50, np.nan)
    table = pyarrow.table({"I": -lead, "II": lead})
    assert segment(table, FS, channels="II") == segment(lead, FS, channels="II")


def test_a_file_with_no_heartbeat_warns(tmp_path):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).normal(size=30 * FS))
    with pytest.warns(UserWarning, match="no heartbeat"):
        segment(tmp_path / "noise.npy", FS)


def test_without_names_the_columns_go_in_order():
    frame = FRAME.set_axis(["ch1", "ch2", "ch3"], axis=1)
    assert segment(frame, FS) == segment(frame, FS, channels=3) == segment(SIGNAL, FS)
    stream = Stream(FS, 3)
    assert stream.push(frame) + stream.flush() == stream_events(SIGNAL, FS)


@pytest.mark.parametrize(
    "call", [lambda names: segment(FRAME, FS, channels=names), lambda names: Stream(FS, names).push(FRAME)]
)
def test_a_partial_match_is_never_silent(call):
    for names in (["II", "I", "V2"], ["I", "V2"], ["V2"]):
        with pytest.raises(InputError, match="'V2' is not one column"):
            call(names)
    with pytest.warns(UserWarning, match="taking 'V1' as 'V2'"):
        call(["I", "II", "V2"])


BUMPS = {"P": (-0.16, 0.02, 0.15), "Q": (-0.03, 0.007, -0.15), "R": (0, 0.009, 1), "S": (0.032, 0.008, -0.3)}


def drawn_beats(seconds, t_size=0.3):
    """A T wave that rises slowly and falls fast, so that its peak is not its middle."""
    since = np.arange(seconds * FS) / FS % 0.8 - 0.3
    signal = sum(size * np.exp(-0.5 * ((since - at) / width) ** 2) for at, width, size in BUMPS.values())
    return signal + t_size * np.exp(-0.5 * ((since - 0.3) / np.where(since < 0.3, 0.06, 0.025)) ** 2)


@pytest.mark.parametrize(("gain", "t_size"), [(1, 0.3), (1, -0.3), (-1e-12, 0.3)])
def test_peaks_are_the_signals_own_extrema(gain, t_size):
    info = segment(gain * (5 + drawn_beats(20, t_size)), FS).to_neurokit()
    for letter, at in {"P": -0.16, "Q": -0.03, "S": 0.032, "T": 0.3}.items():
        delays = (np.array(info[f"ECG_{letter}_Peaks"]) - info["ECG_R_Peaks"]) / FS
        assert delays == pytest.approx([at] * 25, abs=0.0045), letter


def test_a_long_file_has_the_peaks_of_its_array(tmp_path):
    signal = np.tile(drawn_beats(1600)[:, None], 3) * [1, -1, 2]
    np.save(tmp_path / "long.npy", signal)
    info = segment(tmp_path / "long.npy", FS).to_neurokit(1)
    assert_equal(info, segment(signal, FS).to_neurokit(1))
    assert set(np.array(info["ECG_T_Peaks"]) - info["ECG_R_Peaks"]) == {75}


def test_the_search_for_peaks_forgets_old_samples():
    stream, finder, beats = Stream(FS), PeakFinder(FS, ["ch0"]), drawn_beats(8)[:, None]
    tracemalloc.start()
    for _ in range(40):
        finder.add(np.tile(beats, 100), stream.push(beats))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(finder.peaks) > 1000 and held < 5 * 100 * beats.nbytes


def test_a_wave_that_the_end_cuts_short_stays_within_the_signal():
    signal = drawn_beats(10)[: round(8.6 * FS)]
    assert segment(signal, FS).to_neurokit()["ECG_T_Offsets"][-1] == len(signal) - 1


def test_a_segmentation_is_its_rate_names_and_events_and_pickles_with_its_peaks():
    result = segment(SIGNAL[:, 0], FS)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result == Segmentation(result.fs, result.channels, result.events)
    assert_equal(copy.to_neurokit(), result.to_neurokit())


ODD = [None, "", "x", "\0", "x" * 5000, b"x", True, 0, -1, 2.0, 1j, np.complex128(250), float("nan"), 10**400]
ODD += [{}, {"a": 1}, {"a"}, [], [None], [[1], [1, 2]], ["x", 1j], object(), len, Path("none"), Path()]
ODD += [np.array(3), np.ones(3), np.ones((3, 3, 3)), np.ones(3, "M8[s]"), pandas.DataFrame({"a": ["x"]})]
SHORT = SIGNAL[:100, 0]
SETTINGS = ["fs", "channels", "model", "mains", "classify", "backend"]
CALLS = {
    "segment": (segment, {"signal": SHORT, "fs": FS}, ["signal", "group", *SETTINGS]),
    "segment a frame": (segment, {"signal": FRAME[:9], "fs": FS}, ["channels"]),
    "Stream": (Stream, {"fs": FS}, ["latency", *SETTINGS]),
    "push": (lambda block: Stream(FS).push(block), {}, ["block"]),
    "read": (read, {"path": None}, ["path", "fs", "channels", "group"]),
    "to_pandas": (Segmentation(FS, ["a"], []).to_pandas, {}, ["type"]),
    "to_neurokit": (Segmentation(FS, ["a", "b", "c"], []).to_neurokit, {}, ["channel"]),
}


@pytest.mark.parametrize(("name", "argument"), [(name, each) for name in CALLS for each in CALLS[name][2]])
def test_any_argument_is_either_taken_or_refused_in_one_line(path, name, argument):
    call, usual, _ = CALLS[name]
    refusals = []
    for value in ODD:
        try:
            call(**(usual | ({"path": path} if name == "read" else {}) | {argument: value}))
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) > len(ODD) / 2 and not [text for text in refusals if "\n" in text or "--" in text]


@pytest.mark.parametrize(
    "call",
    [
        lambda: segment(SHORT),
        lambda: segment(SHORT > 0, FS),
        lambda: segment(SHORT, FS, channels=True),
        lambda: segment(SHORT, FS, channels=[None]),
        lambda: segment(SIGNAL, FS, channels={"a", "b", "c"}),
        lambda: segment(SHORT, FS, classify={"beat": True}),
        lambda: segment(SHORT, FS, group="run"),
        lambda: segment(pandas.date_range("2020", periods=99), FS),
        lambda: Stream(FS).push(None),
        lambda: segment(SIGNAL, FS).to_neurokit(True),
    ],
)
def test_what_would_pass_for_something_else_is_refused(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize("call", [read, segment, lambda path: Stream(FS, model=path)])
def test_a_file_that_the_system_will_not_open_is_a_bad_argument(tmp_path, call):
    with pytest.raises(InputError, match="name too long"):
        call(tmp_path / ("x" * 300))


@pytest.mark.parametrize("call", [read, segment])
def test_a_file_without_samples_is_refused(tmp_path, call):
    (tmp_path / "rec.csv").write_text(header_text(FS, NAMES))
    with pytest.raises(InputError, match="no samples"):
        call(tmp_path / "rec.csv")
