"""Had release 0.1.0 write `files/`. It is kept as a record, and refuses to write them again.

It was run in `tests/`, as `python -m released.write_files`.
"""

import json
import re
import shutil
import subprocess
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from edgeseg import segment
from released import using
from released.using import CHECKPOINT, ECG, FILES, FS, ONNX, TFLITE
from support import EDGESEG, edgeseg

RECIPE = """
model = { architecture = "nano", options = { widths = [6, 8, 12, 12, 12] } }
data.shares = { own = 0.25, simulated = 0.7, no_heart = 0.05 }
augment.noisy_share = 0.1
optimiser = { kind = "muon", average = 0.9 }
run = { batch = 16, keep_every = 40 }
tune."optimiser.learning_rate" = [0.01]
"""
COMMANDS = ["stream", "analyze", "report", "ports", "simulate", "bench", "data fetch", "data list", "train"]
COMMANDS += ["tune", "evaluate", "export", "firmware build", "firmware run"]
CHOICES_IN_PROSE = {
    "--protocol": "text cyton cyton-daisy protocentral olimex chords qzfm edgeseg raw",
    "--fault": "garbage flip drop lead-off silence unplug mid-frame",
}


def record(target, seconds, *board):
    command = [EDGESEG, "simulate", "--protocol", "edgeseg", "--speed", 4, *board]
    with using.running(command, stdout=subprocess.PIPE, text=True) as process:
        port = process.stdout.readline().strip()
        edgeseg("stream", "--port", port, "--duration", seconds, "--record", target)


def in_whole_numbers(path, fs, factor, unit):
    """They take a third of the room."""
    samples = (using.table(path) * factor).round().astype(int)
    units = ",".join([unit] * samples.shape[1])
    head = f"# edgeseg recording, version 1\n# Sample Rate = {fs} Hz\n# Units = {units}\n"
    path.write_text(head + samples.to_csv(index=False))
    return path


def write_recordings(work):
    edgeseg(
        "stream", "--demo", "--fs", FS, "--channels", "0,1", "--duration", 12, "--record", work / "ecg.csv"
    )
    heart = in_whole_numbers(work / "ecg.csv", FS, 1000, "uV")
    record(ECG, 8, "--file", heart, "--fault", "drop", "--fault-every", 4.3)
    record(work / "array.csv", 12, "--array", 6, "--fs", 250)
    record(FILES / "array.csv", 8, "--file", in_whole_numbers(work / "array.csv", 250, 1e15, "fT"))

    edgeseg(
        "stream", "--demo", "--fs", 250, "--channels", "0,1", "--duration", 8, "--record", work / "own.csv"
    )
    (FILES / "labelled").mkdir()
    for patient, signal in enumerate(using.table(work / "own.csv").to_numpy().T):
        labels = np.zeros(len(signal), int)
        for wave in segment(signal, 250).waves:
            labels[round(250 * wave.onset) : round(250 * wave.offset)] = 1 + ["P", "QRS", "T"].index(
                wave.wave
            )
        rows = (f"{at / 250},{signal[at]:.3f},{labels[at]}\n" for at in range(len(signal)))
        (FILES / f"labelled/p{patient}_ii.csv").write_text("time,wave_form,train_label\n" + "".join(rows))


def write_models(work):
    (work / "tiny.toml").write_text(RECIPE)
    search = ("--trials", 1, "--epochs", 1, "--steps", 2, "--out", "search")
    edgeseg("tune", "tiny.toml", "--data", FILES / "labelled", *search, cwd=work)
    shutil.copy(work / "search/best.toml", FILES / "tiny.toml")
    edgeseg("train", FILES / "tiny.toml", *using.TRAINING, "--out", work / "run")
    shutil.copy(work / "run/epoch-0040.ckpt", CHECKPOINT)  # one epoch short, so that it can be resumed
    shutil.copy(work / "run/metrics.csv", FILES)
    edgeseg("export", CHECKPOINT, "--quantize", "--out", work / "exported")
    shutil.copy(work / "exported/model.int8.onnx", ONNX)
    shutil.copy(work / "exported/model.int8.tflite", TFLITE)
    shutil.copy(work / "exported/report.json", FILES / "export.json")


def write_results(work):
    (FILES / "stream.jsonl").write_text(
        edgeseg("stream", "--file", ECG, "--model", ONNX, "--classify").stdout
    )
    edgeseg("analyze", ECG, *using.ANALYSIS, "--out", work / "results")
    for path in (work / "results").glob("ecg.*"):
        shutil.copy(path, FILES)
    edgeseg("report", ECG, "--model", ONNX, "--out", FILES / "ecg.html")
    edgeseg("analyze", FILES / "array.csv", "--ica", "--out", work / "results")
    projection = shutil.copy(work / "results/array.projection.json", FILES)
    cleaned = edgeseg("stream", "--file", FILES / "array.csv", "--projection", projection, "--model", ONNX)
    (FILES / "array.jsonl").write_text(cleaned.stdout)


def write_chip_files(work):
    edgeseg("firmware", "build", *using.BOARD, "--out", work / "firmware")
    image = shutil.copy(work / "firmware/firmware.bin", FILES)
    sources = using.library_in(work / "firmware")
    (FILES / "c_events.jsonl").write_bytes(using.run_c("events.c", sources, work, using.ecg_floats()))
    heart = np.clip(using.table(ECG).to_numpy()[:512, 0] / 10, -128, 127)
    windows = np.array([heart, np.random.default_rng(0).integers(-128, 128, 512)], np.int8).tobytes()
    (FILES / "windows.bin").write_bytes(windows)
    (FILES / "logits.bin").write_bytes(using.run_c("network.c", sources, work, windows))

    with using.qemu(image) as board:
        own = b"\0" + b"\0".join(islice(using.frames_from(board), 480)) + b"\0"
    (FILES / "own_input.from_board.bin").write_bytes(own)
    chips, resume = using.on_port("firmware", "run", "--duration", 6, replay=own)
    (FILES / "own_input.chip.jsonl").write_text(chips)
    (FILES / "own_input.from_host.bin").write_bytes(resume)
    hosts, _ = using.on_port("stream", "--protocol", "edgeseg", "--model", ONNX, "--duration", 6, replay=own)
    (FILES / "own_input.host.jsonl").write_text(hosts)
    with using.qemu(image) as board:
        events, requests = using.on_port("firmware", "run", "--file", ECG, board=board)
    (FILES / "fed.jsonl").write_text(events)
    (FILES / "fed.from_host.bin").write_bytes(requests)
    with using.qemu(image) as board:
        (FILES / "fed.from_board.bin").write_bytes(using.answers(board, requests))


def flags_of(command):
    """Null for a switch, and else its choices, if it has any."""
    flags = {}
    for flag, row in using.help_rows(*command.split()).items():
        first = row.split()[0]
        if first.startswith("--"):
            flags[flag] = flags[first] = None
        elif flag in CHOICES_IN_PROSE:
            flags[flag] = CHOICES_IN_PROSE[flag].split()
        elif "|" in first and first.islower():
            flags[flag] = first.strip("<>").split("|")
        else:
            flags[flag] = None if re.match("A$|[A-Z][a-z]", first) else []
    del flags["--help"]
    return flags


def write_commands(_):
    rows = (f"  {json.dumps(command)}: {json.dumps(flags_of(command))}" for command in COMMANDS)
    (FILES / "commands.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    FILES.mkdir()
    with TemporaryDirectory() as folder:
        for write in (write_recordings, write_models, write_results, write_chip_files, write_commands):
            write(Path(folder))
