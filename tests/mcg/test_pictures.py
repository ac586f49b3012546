import pytest

from mcg.rigs import HEART, apart_deg, field_recording, grid
from support import edgeseg
from views.browser import CHROMIUM, evaluate
from views.test_report import PIXELS

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")


def test_the_maps_and_loops_follow_the_slider(tmp_path):
    field_recording(tmp_path, grid(4, 0.05), "xyz", noise=1e-13)
    for name in ("rig.csv", "layout.csv"):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace("s0_", "=<b>_"))
    edgeseg("report", "rig.csv", "--layout", "layout.csv", cwd=tmp_path)
    found = evaluate(
        tmp_path / "rig.html",
        PIXELS
        + """
        const drawn = ["map positive", "map negative", "map ink", "layout chosen", "course trusted",
          "spectrum trusted"].map((pair) => pixels(...pair.split(" ")));
        const [angles, draw, size] = [[], drawFieldMap, ({ across, up }) => Math.hypot(across, up)];
        drawFieldMap = (canvas, grid, values, largest) => {
          const [longest] = pseudoCurrents(grid, values).sort((a, b) => size(b) - size(a));
          angles.push((Math.atan2(longest.up, longest.across) * 180) / Math.PI);
          return draw(canvas, grid, values, largest);
        };
        for (const button of byId("peaks").children) button.click();
        byId("moment").value = 0.5;
        byId("moment").dispatchEvent(new Event("input"));
        const faded = pixels("map", "positive");
        byId("play").click();
        chooseChannel(0);
        const shown = [...byId("loop-table").querySelectorAll("tbody tr:not([hidden]) td:first-child")];
        return {
          drawn, angles, faded, play: byId("play").textContent,
          sensors: shown.map((cell) => cell.textContent),
          saved: decodeURIComponent(byId("loop-table").querySelector("a").href),
          bold: document.querySelectorAll("td b").length,
        };
        """,
    )
    assert min(found["drawn"]) > 20 and found["faded"] == 0 and found["play"] == "Pause"
    assert all(
        apart_deg(angle, wave.angle_deg) < 6
        for angle, wave in zip(found["angles"], HEART.values(), strict=False)
    )
    assert set(found["sensors"]) == {"=<b>"} and found["bold"] == 0
    assert """\r\n"'=<b>","xy","QRS",""" in found["saved"]
