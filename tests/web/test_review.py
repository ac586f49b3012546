import json
import signal

import numpy as np
import pytest

from edgeseg.labels.file import labels_path, load_labels
from support import edgeseg, parse_events, pump_strokes, simulated_ecg, unmatched
from views.scenes import save
from web.driver import wait_for
from web.serving import serving

ECG, BEATS = simulated_ecg(60, channels=2)


@pytest.fixture
def recording(tmp_path):
    """With a beat missing from its first channel."""
    samples = ECG.copy()
    samples[round(250 * BEATS[40]) - 70 : round(250 * BEATS[40]) + 110, 0] *= 0.01
    return save(tmp_path / "ecg.csv", samples, 250, ["I", "II"])


def at(browser, time, editor="trace", down=0.5):
    """The point on the screen."""
    box = browser.value(f"byId('{editor}').getBoundingClientRect()")
    return box["x"] + browser.value(f"editors.{editor}.chart.x({time})"), box["y"] + down * box["height"]


def shown(browser, kind, editor="trace"):
    return [mark for mark in browser.value(f"editors.{editor}.shown.marks") if mark[2] == kind]


def stored(recording, channel="I"):
    return load_labels(labels_path(recording)).of(channel)


def open_first_channel(browser, server):
    browser.open(server.link)
    browser.press("Up")


def test_by_mouse(browser, recording):
    before = recording.read_bytes()
    with serving("review", recording) as server:
        open_first_channel(browser, server)
        beats, t_waves = shown(browser, "R"), shown(browser, "T")
        browser.drag(at(browser, beats[1][0], down=0.06), button=2)
        assert [mark.kind for mark in stored(recording).deleted] == ["QRS", "R"]
        browser.drag(at(browser, beats[1][0] + 0.02), times=2)
        assert shown(browser, "R")[1] == [pytest.approx(beats[1][0], abs=0.005)] * 2 + ["R", "person"]
        browser.drag(at(browser, beats[2][0], down=0.06), at(browser, beats[2][0] + 0.03, down=0.06))
        assert shown(browser, "R")[2][0] == pytest.approx(beats[2][0] + 0.03, abs=0.008)
        browser.drag(at(browser, t_waves[3][1]), at(browser, t_waves[3][1] + 0.06))
        assert shown(browser, "T")[3] == [
            t_waves[3][0],
            pytest.approx(t_waves[3][1] + 0.06, abs=0.008),
            "T",
            "person",
        ]
        browser.drag(at(browser, np.mean(t_waves[4][:2])))
        browser.click("#delete")
        assert len(shown(browser, "T")) == len(t_waves) - 1
        browser.click("[data-key=t]")
        assert len(shown(browser, "T")) == len(t_waves)
        browser.drag(at(browser, 6), at(browser, 7), holding="Shift")
        browser.click("[data-key=u]")
        assert not [mark for mark in shown(browser, "R") if 6 < mark[0] < 7]
        browser.click("[data-key=c]")
        assert [(round(start), round(end), state) for start, end, state in stored(recording).stretches] == [
            (0, 6, "checked"),
            (6, 7, "unusable"),
            (7, 8, "checked"),
        ]
        authors = [mark.by for mark in stored(recording).marks if mark.kind == "R"]
        assert authors[:4] == ["model", "person", "person", "model"]
        (average_t,) = shown(browser, "T", "average")
        browser.drag(at(browser, average_t[1], "average"), at(browser, average_t[1] + 0.05, "average"))
        assert stored(recording).average[-1].offset == pytest.approx(average_t[1] + 0.05, abs=0.004)
        browser.drag(at(browser, 7.7), at(browser, 2.7))
        assert browser.value("view.start") == pytest.approx(5, abs=0.02)
    assert recording.read_bytes() == before


def test_by_keyboard_with_undo_and_redo(browser, recording):
    with serving("review", recording) as server:
        open_first_channel(browser, server)
        p_wave = shown(browser, "P")[0]
        browser.press("Right", "Shift+Left", "Shift+Alt+Left")
        assert shown(browser, "P")[0] == [pytest.approx(p_wave[0] - 0.024), p_wave[1], "P", "person"]
        browser.press("Delete", "n")
        assert browser.value("editors.trace.cursor") == pytest.approx(BEATS[40], abs=0.05)
        assert "In doubt" in browser.text("status")
        browser.press("b", "[", *"." * 10, "]", "Enter")
        edited = stored(recording)
        assert [mark.kind for mark in edited.marks] == ["QRS", "R"] and len(edited.stretches) == 1
        assert browser.text("status") == "Nothing is in doubt on this channel"
        browser.press(*["Control+z"] * 6)
        assert not load_labels(labels_path(recording)).channels and browser.value("view.start") == 0
        assert shown(browser, "P")[0] == p_wave
        browser.press(*["Control+y"] * 4, "Control+Shift+z")
        assert stored(recording) == edited
        browser.press("a", "Right", "Delete")
        assert [mark.kind for mark in stored(recording).average] == ["QRS", "T"]


def test_it_survives_a_kill_and_reopens_where_it_was_left(browser, recording):
    with serving("review", recording) as server:
        open_first_channel(browser, server)
        browser.press("PageDown", "c", "Down", "PageDown", "+")
        wait_for(lambda: load_labels(labels_path(recording)).view == ("II", 18, 4))
        server.process.send_signal(signal.SIGKILL)
        server.process.wait()
        browser.press("u")
        assert browser.text("status").startswith("Not saved")
    with serving("review", recording, "--model", "nano") as server:
        browser.open(server.link)
        assert browser.value("[view.channel, view.start, view.span]") == [1, 18, 4]
        checked = [mark for mark in server.get("tile", channel=0, index=0)["marks"] if 8.3 < mark[0] < 15.6]
        assert len(checked) > 30 and {tuple(mark) for mark in checked} <= set(stored(recording).marks)


def test_a_second_tab_or_program_cannot_overwrite_the_first(browser, recording):
    with serving("review", recording) as server, serving("review", recording) as other:
        open_first_channel(browser, server)
        stale = other.get("state")["revision"]
        assert server.edit("stretch", start=1, end=2, state="unusable")[0] == 200
        browser.press("c")
        assert "changed elsewhere" in browser.text("status")
        assert browser.value("server.about.stretches") == [[1, 2, "unusable"]]
        assert other.edit("stretch", revision=stale, start=0, end=9, state="checked")[0] == 409
        other.request(
            "/view", json.dumps({"channel": "I", "start": 1, "span": 2}), Content_Type="application/json"
        )
        assert stored(recording).stretches == ((1, 2, "unusable"),)
        browser.press("c")
        assert len(stored(recording).stretches) == 3


def test_label_fine_tune_export_and_stream(browser, tmp_path):
    """A simulated pump's strokes pass for beats, until a person has deleted some."""
    (tmp_path / "data").mkdir()
    np.save(tmp_path / "data/ecg.npy", ECG[:, 0] - pump_strokes(np.arange(len(ECG)) / 250))
    with serving("review", tmp_path / "data/ecg.npy", "--fs", 250, "--model", "nano") as server:
        browser.open(server.link)
        for start in (0, 8):
            found = [time for time, *_ in shown(browser, "R") if start < time < start + 8]
            for time in unmatched(found, BEATS):
                browser.drag(at(browser, time, down=0.06), button=2)
            for time in unmatched([time for time in BEATS if start < time < start + 8], np.array(found)):
                browser.drag(at(browser, time), times=2)
            browser.press("c", "PageDown")
    options = ("--epochs", 1, "--steps", 200, "--lr", 0.002, "--set", "loss.retention=0.3", "--threads", 1)
    edgeseg("train", "--from", "nano", "--data", "data", "--out", "run", *options, cwd=tmp_path)
    edgeseg("export", "run/best.ckpt", "--quantize", "--format", "onnx", "--out", "new", cwd=tmp_path)
    errors = []
    for model in ("nano", "new/model.int8.onnx"):
        text = edgeseg("stream", "--file", "data/ecg.npy", "--fs", 250, "--model", model, cwd=tmp_path).stdout
        found = np.array([beat["time"] for beat in parse_events(text, "beat")])
        errors.append(len(unmatched(found, BEATS)) + len(unmatched(BEATS, found)))
    assert errors[0] > 30 and errors[1] < errors[0] / 4
