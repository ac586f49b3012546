"""What a user does with edgeseg. The tests do it today, and write_files.py did it with the release."""

import json
import os
import re
import select
import struct
import subprocess
import time
import tty
import zlib
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
import pandas

from support import EDGESEG, edgeseg, parse_events

FILES = Path(__file__).with_name("files")
PROGRAMS = Path(__file__).with_name("programs")
ECG, FS = FILES / "ecg.csv", 360
CHECKPOINT, ONNX, TFLITE = (FILES / f"tiny.{kind}" for kind in ("ckpt", "int8.onnx", "int8.tflite"))
PATIENCE_S = 60

TRAINING = ("--data", FILES / "labelled", "--epochs", 41, "--steps", 20, "--threads", 1)
ANALYSIS = ("--model", ONNX, "--measure", "--classify", "--format", "csv", "--format", "wfdb")
BOARD = ("--model", TFLITE, "--board", PROGRAMS / "board.c", "--fs", 250, "--channels", 2, "--send", "both")
WARNINGS = ("-Wall", "-Wextra", "-Werror")
HELLO, SAMPLES, BEAT, WAVE, QUALITY, GAP, ACK, END = range(1, 9)
FED, BEGINS = 4, 8


def table(path):
    return pandas.read_csv(path, comment="#")


def events_in(path):
    return parse_events(path.read_text())


def report_data(path):
    return json.loads(re.search(r'<script[^>]* id="data">(.*?)</script>', path.read_text(), re.DOTALL)[1])


def help_rows(*arguments):
    """The flags in a command's help, each with the rest of its row."""
    wide = os.environ | {"COLUMNS": "400", "TERMINAL_WIDTH": "400", "TERM": "dumb"}
    text = edgeseg(*arguments, "--help", env=wide).stdout
    return dict(re.findall(r"^[│| *]+(--[\w-]+)(.*)$", text, re.MULTILINE))


def library_in(folder):
    return next(folder.rglob("src/edgeseg.h")).parent


def run_c(program, sources, folder, data):
    """Compile as the library's README says, and return the program's output."""
    target = folder / Path(program).stem
    files = [*sorted(sources.glob("*.c")), PROGRAMS / program]
    subprocess.run(["cc", "-std=c99", *WARNINGS, f"-I{sources}", *files, "-o", target], check=True)
    return subprocess.run([target], input=data, capture_output=True, check=True, timeout=PATIENCE_S).stdout


def ecg_floats():
    return table(ECG).to_numpy("<f4").tobytes()


def read_some(descriptor):
    assert select.select([descriptor], [], [], PATIENCE_S)[0], "silence"
    data = os.read(descriptor, 65536)
    assert data, "the other side has ended"
    return data


@contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def qemu(image):
    """A board whose UART is the process's input and output."""
    machine = ["-M", "mps2-an386", "-display", "none", "-monitor", "none", "-no-reboot", "-serial", "stdio"]
    command = ["qemu-system-arm", *machine, "-kernel", image]
    return running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)


def on_port(*arguments, replay=b"", board=None):
    """Run the command on a pseudo-terminal; return its output and the bytes that it sent.

    Once the command has spoken, it hears `replay`, or an emulated `board`.
    """
    port, device = os.openpty()
    tty.setraw(device)
    os.set_blocking(port, False)
    waiting = replay
    sent, deadline = b"", time.monotonic() + PATIENCE_S
    command = [EDGESEG, *arguments, "--port", os.ttyname(device)]
    try:
        with TemporaryFile("w+") as output, running(command, stdout=output) as host:
            while host.poll() is None:
                assert time.monotonic() < deadline
                sources = [port, board.stdout] if board else [port]
                readable, writable, _ = select.select(sources, [port] if sent and waiting else [], [], 0.05)
                if port in readable:
                    sent += (data := read_some(port))
                    if board:
                        board.stdin.write(data)
                if board and board.stdout in readable:
                    waiting += read_some(board.stdout.fileno())
                if writable:
                    waiting = waiting[os.write(port, waiting) :]
            assert host.returncode == 0
            output.seek(0)
            return output.read(), sent
    finally:
        os.close(port)
        os.close(device)


def decoded(stuffed):
    """A frame's kind and payload. This reader follows docs/link.md, and shares nothing with the product."""
    body = b""
    while stuffed:
        size = stuffed[0]
        body, stuffed = body + stuffed[1:size], stuffed[size:]
        body += b"\0" if stuffed and size < 255 else b""
    assert zlib.crc32(body[:-4]) == int.from_bytes(body[-4:], "little")
    return body[0], body[3:-4]


def pieces(data):
    return [piece for piece in data.split(b"\0")[:-1] if piece]


def frames_from(board):
    """Each frame as the board sends it."""
    rest = b""
    while True:
        *whole, rest = (rest + read_some(board.stdout.fileno())).split(b"\0")
        yield from filter(None, whole)


def answers(board, requests, more=0):
    """What the board sends for a host's stored bytes, up to `more` frames after its last answer."""
    is_answer = {
        0x81: lambda kind, payload: kind == HELLO and payload[1] & FED,
        0x82: lambda kind, _: kind == ACK,
        0x83: lambda kind, _: kind == END,
        0x84: lambda kind, payload: kind == HELLO and payload[1] & BEGINS,
    }
    frames, heard, deadline = frames_from(board), [], time.monotonic() + PATIENCE_S
    next(frames)  # its UART is on
    for request in pieces(requests):
        board.stdin.write(b"\0" + request + b"\0")
        for frame in frames:
            assert time.monotonic() < deadline
            if is_answer[decoded(request)[0]](*decoded(frame)):
                heard.append(frame)
                break
            if heard:  # before the first answer, it speaks of its own input
                heard.append(frame)
    return b"\0".join([*heard, *islice(frames, more)]) + b"\0"


def payloads(data, kind):
    return [payload for own, payload in map(decoded, pieces(data)) if own == kind]


def link_events(data, fs):
    """The events in a board's bytes, in seconds."""
    layouts = {
        BEAT: ("beat", "<BqqIf", {"time": fs, "emitted": fs, "rr": fs, "confidence": 1}),
        WAVE: ("wave", "<BBqqf", {"wave": 1, "onset": 1000, "offset": 1000, "confidence": 1}),
        QUALITY: ("quality", "<BBIff", {"status": 1, "time": 1, "score": 1, "heartbeat_score": 1}),
        GAP: ("gap", "<Bqq", {"start": fs, "end": fs}),
    }
    events = []
    for kind, (name, layout, units) in layouts.items():
        for payload in payloads(data, kind):
            channel, *values = struct.unpack_from(layout, payload)
            fields = dict(zip(units, np.divide(values, list(units.values())).tolist(), strict=True))
            events.append({"type": name, "channel": channel, **fields})
    return events
