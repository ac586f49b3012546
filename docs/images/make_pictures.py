"""Makes the pictures in this folder from simulated signals. Needs tmux and Chromium.

Run from the repository's root: PYTHONPATH=tests python docs/images/make_pictures.py
"""

import os
import subprocess
import tempfile
import time
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import Image
from terminal_picture import paint

from edgeseg.array.layout import layout_from, write_layout
from edgeseg.simulate.array import ArraySource
from edgeseg.simulate.heart import Heart
from support import EDGESEG, edgeseg, simulated_ecg
from views.scenes import save
from web.driver import Browser
from web.serving import serving

HERE = Path(__file__).resolve().parent
TMUX = ["tmux", "-u", "-f", os.devnull, "-L", f"edgeseg-picture-{os.getpid()}"]


def simulate(path: Path, channels: int) -> Path:
    source = ArraySource(channels, 500, seed=2)
    write_layout(path.with_name("layout.csv"), layout_from(source.places))
    samples = np.concatenate([block.samples for block in islice(source.blocks(), 120)])
    return save(path, samples, source.fs, source.channels, source.units)


def dashboard(folder: Path) -> None:
    recording = simulate(folder / "few.csv", 12)
    edgeseg("analyze", recording, "--out", folder, "--ica")
    command = [EDGESEG, "stream", "--file", recording, "--realtime"]
    command += ["--projection", folder / "few.projection.json"]
    subprocess.run([*TMUX, "new", "-d", "-x", "80", "-y", "24", *command], check=True)
    try:
        time.sleep(12)
        paint(
            subprocess.check_output([*TMUX, "capture-pane", "-p", "-e"], text=True),
            80,
            HERE / "dashboard.png",
        )
    finally:
        subprocess.run([*TMUX, "kill-server"], check=True)


def keep(browser: Browser, name: str, section: str | None = None) -> None:
    """All that is in view, or the section around the element of that id."""
    if section:
        browser.value(f"void document.getElementById('{section}').closest('section').scrollIntoView()")
        time.sleep(1)
    browser.picture(HERE / name)
    Image.open(HERE / name).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        HERE / name, optimize=True
    )


def array_pages(folder: Path, browser: Browser) -> None:
    recording, layout = simulate(folder / "simulated_array.csv", 48), folder / "layout.csv"
    edgeseg("report", recording, "--layout", layout, "--out", folder)
    browser.look(1200, 1000)
    browser.open(recording.with_suffix(".html").as_uri())
    keep(browser, "report.png")
    browser.look(1200, 800)
    keep(browser, "field.png", "map")
    with serving("stream", "--file", recording, "--realtime", "--layout", layout, "--web", 0) as server:
        browser.look(1200, 1000)
        browser.open(server.link)
        time.sleep(11)
        keep(browser, "live.png")


def editor(folder: Path, browser: Browser) -> None:
    signal, _ = simulated_ecg(300, channels=2, heart=Heart(ectopic_every=23), noise=0.02)
    recording = save(folder / "simulated_heart.csv", signal, 250, ["II", "I"])
    with serving("review", recording) as server:
        browser.look(1200, 1060, "dark")
        browser.open(server.link)
        browser.press("n", "Enter", "Right")
        keep(browser, "review.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, closing(Browser()) as chromium:
        dashboard(Path(scratch))
        array_pages(Path(scratch), chromium)
        editor(Path(scratch), chromium)
