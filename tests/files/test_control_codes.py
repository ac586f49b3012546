"""A name's control codes reach no CSV file raw, and a recording still gives the name back."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeseg import read
from edgeseg.sources.files.recording_format import escape_name, header_text
from edgeseg.sources.files.text.recording import Recording
from support import edgeseg, simulated_ecg

NAMES, UNITS = ["a\x1b[2J\\x07", "=b\r\n\x00\x9b\u202e", "µ\tc"], ["m\x07V", "mV", ""]
RAW = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]")


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "rec.csv"
    with path.open("w", encoding="utf-8", newline="") as out:
        out.write(header_text(250, NAMES, UNITS))
        np.savetxt(out, simulated_ecg(30, channels=3)[0], "%.4f", ",")
    return path


def test_no_csv_of_analyze_holds_a_control_code(recording, tmp_path):
    edgeseg("analyze", recording, "--format", "csv", "--measure", "--ica", "--out", tmp_path / "out")
    texts = {path.name: path.read_bytes().decode() for path in tmp_path.glob("out/*.csv")}
    assert set(texts) == {
        f"rec.{kind}.csv" for kind in ("events", "beats", "average", "cleaned", "spectrum", "lines")
    }
    assert [name for name, text in texts.items() if RAW.search(text.replace("\r\n", "\n"))] == []
    assert "a\\x1b[2J" in texts["rec.events.csv"] and "'=b\\r\\n" in texts["rec.average.csv"]


def test_a_recording_gives_back_its_names_and_units(recording):
    assert not RAW.search(recording.read_bytes().decode())
    assert (read(recording).channels, read(recording).units) == (NAMES, UNITS)


@given(st.lists(st.text("\\'=\",# x1bnu0\n\r\x1b\x85\u2028\ud800é", min_size=1), min_size=1, unique=True))
def test_any_names_come_back(names):
    assert Recording([header_text(250, names).encode().decode().split("\n")]).names == names


def test_without_control_codes_a_backslash_is_written_and_read_as_it_is():
    header = "# edgeseg recording, version 1\n# Sample Rate = 250.0 Hz\nrig\\x1b\\\\n,'-II\n"
    names = ["rig\\x1b\\\\n", "-II"]
    assert header_text(250, names) == header and Recording([header.splitlines()]).names == names


def test_ordinary_names_in_any_script_are_left_alone():
    assert escape_name("誘導\u3000I\xa0(µV)") == "誘導\u3000I\xa0(µV)"
