import re

import numpy as np
import pytest

from edgeseg.measure.beat_table import BeatTable, MeasuredBeat
from edgeseg.measure.study import RigOptions, Study
from edgeseg.sources.files import FileOptions
from edgeseg.stream import Settings
from edgeseg.web.report import strips
from edgeseg.web.report.build import build_report
from support import edgeseg, refusal, simulated_ecg
from views.browser import CHROMIUM, evaluate
from views.scenes import array_scene, save

needs_browser = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")

PIXELS = """
const pixels = (id, name) => {
  const canvas = byId(id);
  const wanted = [1, 3, 5].map((at) => parseInt(colour(name).slice(at, at + 2), 16));
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const near = (at) => wanted.every((part, k) => Math.abs(data[at + k] - part) < 12);
  return data.filter((_, at) => at % 4 === 0 && near(at)).length;
};
const clickAt = (id, across, down) => {
  const { left, top, width, height } = byId(id).getBoundingClientRect();
  const place = { clientX: left + across * width, clientY: top + down * height };
  byId(id).dispatchEvent(new MouseEvent("click", place));
};
"""


@needs_browser
def test_an_array_is_drawn_and_can_be_explored(tmp_path):
    scene = array_scene(12, seed=1, seconds=40, fs=250.0)
    edgeseg("report", save(tmp_path / "rig.csv", scene.samples, scene.fs), "--ica", cwd=tmp_path)
    assert not re.search(r"https?:|src=|@import|url\(", (tmp_path / "rig.html").read_text())
    found = evaluate(
        tmp_path / "rig.html",
        PIXELS
        + """
        const drawn = ["trace p", "trace qrs", "trace t", "tachogram trusted", "quality flat", "average qrs",
          "butterfly trusted", "before ink", "after trusted"].map((pair) => pixels(...pair.split(" ")));
        const views = [() => byId("zoom-in").click(), () => byId("later").click(),
          () => byId("trace").dispatchEvent(new WheelEvent("wheel", { deltaY: 100 })),
          () => clickAt("quality", 0.99, 0.05)].map((act) => (act(), { ...view }));
        const requests = performance.getEntriesByType("resource");
        return { drawn, views, requests, text: document.body.innerText };
        """,
    )
    assert min(found["drawn"]) > 100
    zoomed, later, wheeled, clicked = found["views"]
    assert (zoomed["span"], later["start"] - zoomed["start"], wheeled["span"]) == (5, 5, 6.25)
    assert (clicked["channel"], clicked["start"]) == (0, 40 - 6.25)
    assert re.search(r"not a diagnosis.*Mean heart rate\s+7[123] bpm.*ICA kept", found["text"], re.DOTALL)
    assert found["requests"] == []


@needs_browser
def test_names_stay_text(tmp_path):
    names = ["</script><script>document.title='x'</script>", "<img src=x> $title & <!--"]
    recording = save(tmp_path / "<i>a.csv", simulated_ecg(6, channels=2)[0], 250, names, ["<b>", "mV"])
    edgeseg("report", recording, "--out", tmp_path / "r.html")
    script = """const names = [...document.querySelector("select").options].map((option) => option.text);
        return [document.title, names, document.images.length];"""
    assert evaluate(tmp_path / "r.html", script) == ["<i>a.csv · edgeseg report", names, 0]


@needs_browser
@pytest.mark.parametrize("samples", [np.zeros((2500, 2)), np.full((100, 1), np.nan), np.ones((1, 1))])
def test_a_recording_with_no_heart_says_so(tmp_path, samples):
    edgeseg("report", save(tmp_path / "x.csv", samples, 250), "--out", tmp_path)
    assert "No heartbeat was found" in evaluate(tmp_path / "x.html", "return document.body.innerText")


@needs_browser
def test_a_recording_too_long_to_keep_whole_skips_between_strips(tmp_path, monkeypatch):
    monkeypatch.setattr(strips, "MOST_STRIPS", 4)
    recording = save(tmp_path / "x.csv", simulated_ecg(210)[0], 250)
    with Study(recording, FileOptions(), Settings(latency=None), RigOptions(), measures=True) as study:
        page = build_report(study, "x", clean=False)
    (tmp_path / "x.html").write_text(page, encoding="utf-8")
    script = "return [1, 2, 3, 4].map(() => (byId('later').click(), [view.start, pixels('trace', 'qrs')]))"
    starts, drawn = zip(*evaluate(tmp_path / "x.html", PIXELS + script), strict=True)
    assert 0 < starts[0] < starts[1] < starts[2] == starts[3] == 200
    assert min(drawn) > 100


@pytest.mark.parametrize("channels", [1, 2, 48, 512])
def test_a_day_keeps_a_bounded_number_of_strips_and_its_one_pause(channels):
    times = np.delete(np.arange(1.0, 86400), 54321)
    rows = [
        MeasuredBeat(t, 1, rr, True, 0, 0, 0, 0)
        for t, rr in zip(times, np.diff(times, prepend=0), strict=True)
    ]
    chosen = strips.choose_strips(BeatTable(np.ravel(rows), 86400), channels, best=0)
    assert chosen.sum() <= strips.MOST_STRIPS
    assert chosen.any(axis=0).all()
    assert chosen[5432, 0]


@pytest.mark.parametrize(
    ("name", "flags", "beats"),
    [
        ("arduino_ehealth.csv", [], ["14"]),
        ("openbci_gui.txt", [], ["26", "27"]),
        ("kiel_mcg_200hz.csv", ["--fs", 200], ["4"]),
    ],
)
def test_real_samples(data_root, tmp_path, name, flags, beats):
    edgeseg("report", data_root / "samples" / name, *flags, "--out", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert re.search(r"Heartbeats</span><b>(\d+)", page)[1] in beats
    assert re.search(r'id="ica-outcome">ICA .*needs (several|two)', page)


def test_refusals_leave_nothing_behind(tmp_path):
    recording = save(tmp_path / "x.csv", simulated_ecg(2)[0], 250)
    assert "no such file" in refusal("report", "absent.csv", cwd=tmp_path)
    assert "save the samples" in refusal("report", "-", cwd=tmp_path)
    assert "not a report" in refusal("report", recording, "--out", recording)
    assert list(tmp_path.iterdir()) == [recording]
