"""Makes dashboard.png and report.png from the simulated array. Needs tmux and Chromium.

Run from the repository's root: PYTHONPATH=tests python docs/images/make_pictures.py
"""

import os
import subprocess
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np
from PIL import Image
from terminal_picture import paint

from edgeseg.simulate.array import ArraySource
from support import EDGESEG, edgeseg
from views.browser import chromium
from views.scenes import save

HERE = Path(__file__).resolve().parent
TMUX = ["tmux", "-u", "-f", os.devnull, "-L", f"edgeseg-picture-{os.getpid()}"]


def simulate(path: Path, channels: int) -> Path:
    source = ArraySource(channels, 500, seed=2)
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


def report(folder: Path) -> None:
    edgeseg("report", simulate(folder / "simulated_array.csv", 48), "--out", folder)
    chromium(
        folder / "simulated_array.html", "--window-size=1200,1340", f"--screenshot={folder / 'page.png'}"
    )
    picture = Image.open(folder / "page.png").convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    picture.save(HERE / "report.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        dashboard(Path(scratch))
        report(Path(scratch))
