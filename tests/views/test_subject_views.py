"""What is measured and drawn of a mouse is what a human's signal gives, seven times as short."""

import json

import numpy as np
import pytest

from edgeseg.array.excerpt import take_excerpt
from edgeseg.array.ica import fit
from edgeseg.runner import run
from edgeseg.sinks.dashboard.look import UNICODE
from edgeseg.sinks.dashboard.picture import Picture
from edgeseg.sinks.state import State
from edgeseg.stream import Settings
from small_animals import hum
from support import edgeseg, simulated_ecg
from views.browser import CHROMIUM, evaluate
from views.scenes import Samples, array_scene, save

HUMAN, BEATS = simulated_ecg(60, 300, channels=2)
MOUSE = HUMAN + hum(len(HUMAN), 2100, 59.9)


def test_measurements_and_the_average_beat(tmp_path):
    def measured(subject, signal, fs):
        path = save(tmp_path / f"{subject}.csv", signal, fs)
        edgeseg("analyze", path, "--out", tmp_path, "--measure", "--subject", subject)
        average = np.loadtxt(tmp_path / f"{subject}.average.csv", delimiter=",", skiprows=1)
        return json.loads((tmp_path / f"{subject}.summary.json").read_text()), average

    (human, slow), (mouse, fast) = measured("human", HUMAN, 300), measured("mouse", MOUSE, 2100)
    assert (mouse["subject"], mouse["beats"]) == ("mouse", human["beats"])
    assert mouse["heart_rate_bpm"]["mean"] == pytest.approx(7 * human["heart_rate_bpm"]["mean"], abs=1)
    for name in ("p_ms", "pr_ms", "qrs_ms", "qt_ms"):
        assert mouse[name]["median"] == pytest.approx(human[name]["median"] / 7, abs=2), name
        assert mouse["average_beats"][0][name] == pytest.approx(human["average_beats"][0][name] / 7, abs=2)
    assert mouse["hrv"]["sdnn_ms"] == pytest.approx(human["hrv"]["sdnn_ms"] / 7, abs=0.3)
    assert mouse["qtc_bazett_ms"]["n"] == mouse["qtc_fridericia_ms"]["n"] == 0
    assert mouse["hrv"]["pnn50_percent"] is None
    assert 7 * fast[[0, -1], 0] == pytest.approx([-0.4, 0.6], abs=0.001)
    assert np.abs(fast[:, 1] - np.interp(7 * fast[:, 0], slow[:, 0], slow[:, 1])).max() < 0.08


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_report_draws_its_marks_on_the_beats(tmp_path):
    edgeseg("report", save(tmp_path / "mouse.csv", MOUSE, 2100), "--subject", "mouse", cwd=tmp_path)
    found = evaluate(
        tmp_path / "mouse.html",
        """
        chooseChannel(0);
        chooseTime(5);
        const { start, values, marks } = inView();
        const peaks = marks.filter(([kind]) => kind === "R").map(([, time]) => time);
        const heights = peaks.map((time) => values[Math.round((time - start) * report.trace.rate)]);
        return { span: view.span, peaks, heights, text: document.body.innerText };
        """,
    )
    assert found["span"] == pytest.approx(10 / 7) and len(found["peaks"]) > 20
    assert all(np.abs(BEATS / 7 - time).min() < 0.002 for time in found["peaks"])
    assert 0.7 < min(found["heights"]) < max(found["heights"]) < 1.4
    assert "Median QT\n" in found["text"] and "not been checked on a real mouse" in found["text"]


def test_the_dashboard():
    source = Samples(MOUSE[:6000], 2100)
    state = State(source.fs, source.channels, "mouse")
    for block, events in run(source, Settings(subject="mouse")):
        state.add(block, events)
    shown = "\n".join(line.plain for line in Picture(source, state, UNICODE).draw(100, 24))
    assert "mouse" in shown and "0.6 s wide" in shown and "PR 2" in shown and "QTc" not in shown


def test_ica_finds_the_fast_heart():
    scene = array_scene(12, seed=7, seconds=30, fs=250.0)
    cleaning = fit(take_excerpt(Samples(scene.samples, 1750), 7), Settings(subject="mouse"))
    assert scene.gain_db(cleaning.projection) > 10
