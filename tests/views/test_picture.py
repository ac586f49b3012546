"""The dashboard's layout, on states that are hard to reach through the command."""

import io
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeseg.cli.messages import note
from edgeseg.events import Beat, BeatClass, Consensus, Episode, Gap, Quality, Rhythm, Wave
from edgeseg.sinks.dashboard.keyboard import actions
from edgeseg.sinks.dashboard.look import ASCII, UNICODE
from edgeseg.sinks.dashboard.picture import Picture
from edgeseg.sinks.dashboard.screen import Notes
from edgeseg.sinks.state import State
from edgeseg.sources.source import Block
from views.scenes import Samples


def picture_of(samples, events=(), names=None, glyphs=UNICODE):
    source = Samples(samples, 250.0)
    source.channels = names or source.channels
    source.link, source.bad_frames = "cyton protocol", 2
    state = State(source.fs, source.channels)
    state.add(Block(samples), list(events))
    return Picture(source, state, glyphs)


def screen(picture):
    return "\n".join(line.plain for line in picture.draw(80, 24))


@given(
    st.lists(st.text(min_size=1), min_size=1, max_size=70, unique=True),
    st.tuples(st.integers(1, 200), st.integers(1, 60)),
    st.sampled_from([0, 1, 30, 5000]),
    st.sampled_from([0.0, 1e-15, 1e9, np.nan]),
)
def test_any_names_size_and_signal_fit_the_screen(names, size, length, scale):
    samples = scale * np.random.default_rng(0).standard_normal((length, len(names)))
    lines = picture_of(samples, names=names).draw(*size, note="a note")
    assert len(lines) == size[1]
    assert all(line.cell_len <= size[0] and line.plain.isprintable() for line in lines)


def test_classes_link_health_and_delay_are_shown():
    events = [Beat("ch0", 1000, 4.0, 0.8, 1, 4.21), BeatClass("ch0", 4.0, "V", 0.93), Gap(1, 1.5, "dropped")]
    events += [Episode("ch0", start, start + 2, "ventricular", 0.9) for start in (1, 3)]
    shown = screen(picture_of(np.zeros((1250, 1)), [*events, Rhythm("ch0", 0, 5, "af", 0.8)], glyphs=ASCII))
    assert "episode ventricular (0.90) from 1 to 5 s" in shown
    for words in ("R:V", "beat V", "rhythm af", "delay 210 ms", "2 bad frames", "1 gap (0.5 s)", "cyton"):
        assert words in shown
    assert shown.isascii()


@pytest.mark.parametrize(("seconds", "rate"), [(2, "75 bpm"), (8, "-- bpm")])
def test_an_old_heart_rate_is_not_shown(seconds, rate):
    assert rate in screen(picture_of(np.zeros((250 * seconds, 1)), [Consensus(2, 75, "ch0", 1)]))


@pytest.mark.parametrize(("with_p", "shown"), [((3,), "PR --"), ((1, 3), "PR 160")])
def test_a_pr_is_shown_only_if_most_recent_beats_have_a_p(with_p, shown):
    bounds = {"P": (-0.2, -0.1), "QRS": (-0.04, 0.05), "T": (0.2, 0.36)}
    waves = [
        Wave("ch0", wave, time + onset, time + offset, 1)
        for time in (1, 2, 3)
        for wave, (onset, offset) in bounds.items()
        if wave != "P" or time in with_p
    ]
    assert shown in screen(picture_of(np.zeros((1000, 1)), waves))


def test_the_best_channel_is_followed_until_a_key_and_512_channels_are_paged():
    picture = picture_of(
        np.zeros((500, 512)), [Consensus(1, 60, "ch300", 1), Quality("ch301", 1, 0, 0, "lead_off")]
    )
    assert "ch300 (best)" in screen(picture)
    picture.press("down")
    assert "ch301 · lead off" in screen(picture) and ">ch301" in screen(picture)
    picture.press("best")
    assert "ch300 (best)" in screen(picture)


def test_keys_in_both_cursor_modes():
    assert actions(b"\x1b[A\x1bOB\x1b[1;5C\x1b[15~\x1bOQxQ") == ["up", "down", "right", "quit"]


@pytest.mark.parametrize("on_terminal", [True, False])
def test_notes_are_shown_and_never_lost(monkeypatch, on_terminal):
    real = io.StringIO()
    real.isatty = lambda: on_terminal
    monkeypatch.setattr(sys, "stderr", real)
    notes = Notes()
    with notes.caught():
        note("unplugged")
        note("back")
        assert notes.latest() == "back"
        assert (real.getvalue() == "") == on_terminal
    assert real.getvalue() == "edgeseg: unplugged\nedgeseg: back\n"
