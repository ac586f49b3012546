"""What `--record` writes is read back exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from edgeseg.sources.files.recording_format import bad_frames_line, header_text, missing_line
from files.reading import noise, read, refused, table

NAMES = st.text(st.characters(codec="utf-8", exclude_characters="\r\0"), min_size=1, max_size=8)


@given(
    names=st.lists(NAMES, min_size=1, max_size=3, unique=True), value=st.floats(), fs=st.floats(100, 20_000)
)
def test_any_names_values_and_rate_come_back(tmp_path_factory, names, value, fs):
    samples = np.full((3, len(names)), value)
    path = tmp_path_factory.mktemp("recording") / "run.csv"
    path.write_text(header_text(fs, names) + table(*samples.T), encoding="utf-8")
    reading = read(path)
    assert (reading.source.fs, reading.source.channels) == (fs, names)
    assert_array_equal(reading.samples, samples)


@pytest.mark.parametrize("name", ["run.csv", "run", "run.edf", "run.npy"])
def test_every_column_is_a_channel_whatever_the_extension(saved, name):
    text = header_text(250, ["time", "=cmd"], ["s", "µV"]) + table(range(100), noise(100))
    source = read(saved(text, name)).source
    assert (source.channels, source.units) == (["time", "=cmd"], ["s", "µV"])
    assert "'=cmd" in text


def test_reasons_and_bad_frames(saved):
    text = header_text(250, ["a"]) + "1.0\n" + missing_line("lead_off") + "nan\n" + bad_frames_line(7)
    reading = read(saved(text))
    assert (reading.reasons, reading.source.bad_frames) == (["missing", "lead_off"], 7)


@pytest.mark.parametrize("tail", ["12", "\0" * 5000])
def test_a_cut_last_line_is_dropped(saved, tail):
    assert read(saved(header_text(250, ["a"]) + "1.0\n2.0\n" + tail)).samples.tolist() == [[1], [2]]


def test_refusals(saved):
    header = header_text(250, ["a", "b"])
    assert "update edgeseg" in refused(saved(header.replace("version 1", "version 2") + "1,2\n"))
    assert "header" in refused(saved(header[:-3]))
    assert "header" in refused(saved(header[:29]))
    assert "line 5" in refused(saved(header + "1,2\n3\n5,6\n"))
