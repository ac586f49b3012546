"""Programs against the release's C headers, and both ends of its link."""

import json
import struct
import subprocess

import numpy as np
import pytest

from released import using
from released.comparing import assert_keeps_fields, assert_same_events
from released.using import ACK, CHECKPOINT, ECG, END, FILES, FS, HELLO, ONNX, SAMPLES, events_in, payloads
from support import edgeseg, parse_events


def stored(name):
    return (FILES / name).read_bytes()


@pytest.fixture(scope="module")
def exported(c_compiler, tmp_path_factory):
    out = tmp_path_factory.mktemp("exported")
    edgeseg("export", CHECKPOINT, "--quantize", "--format", "c", "--out", out)
    return out


@pytest.fixture(scope="module")
def firmware(emulator, tmp_path_factory):
    """Today's firmware, around the stored TFLite file and the user's board."""
    out = tmp_path_factory.mktemp("firmware")
    edgeseg("firmware", "build", *using.BOARD, "--out", out)
    return out


def test_the_export_report(exported):
    released = json.loads(stored("export.json"))
    released["outputs"] = {"c": released["outputs"]["c"]}
    assert_keeps_fields(json.loads((exported / "report.json").read_text()), released)


def test_a_c_program(exported, tmp_path):
    output = using.run_c("events.c", exported / "c/src", tmp_path, using.ecg_floats())
    assert_same_events(parse_events(output), events_in(FILES / "c_events.jsonl"))


def test_the_library_replaces_every_source_of_a_released_one(exported):
    """One that was left behind would be compiled with the new ones."""
    parts = "beats candidates condition constants inputs judge kernels kernels_dsp levels mains maths model"
    parts += " network quality reporter resample rpeak stitch stream waves"
    assert {f"edgeseg_{part}.c" for part in parts.split()} <= {path.name for path in exported.rglob("*.c")}


def test_a_cpp_program(exported, tmp_path):
    sources = exported / "c/src"
    flags = [*using.WARNINGS, f"-I{sources}"]
    subprocess.run(["cc", "-std=c99", *flags, "-c", *sources.glob("*.c")], cwd=tmp_path, check=True)
    files = [using.PROGRAMS / "sketch.cpp", *tmp_path.glob("*.o")]
    subprocess.run(["c++", "-std=c++11", *flags, *files, "-o", tmp_path / "sketch"], check=True)
    assert subprocess.run([tmp_path / "sketch"], timeout=using.PATIENCE_S).returncode == 0


def test_the_network_gives_the_same_macros_and_bits(c_compiler, firmware, tmp_path):
    output = using.run_c("network.c", using.library_in(firmware), tmp_path, stored("windows.bin"))
    assert output.split(b"\n", 1) == stored("logits.bin").split(b"\n", 1)


@pytest.mark.parametrize(
    ("command", "log"),
    [
        (("stream", "--protocol", "edgeseg", "--model", ONNX), "own_input.host.jsonl"),
        (("firmware", "run"), "own_input.chip.jsonl"),
    ],
    ids=["stream", "firmware run"],
)
def test_the_host_reads_a_released_boards_bytes(command, log):
    output, _ = using.on_port(*command, "--duration", 6, replay=stored("own_input.from_board.bin"))
    new, old = parse_events(output), events_in(FILES / log)
    if command[0] == "firmware":  # it stops between two reads, so how far it goes past the duration varies
        new, old = (_first_seconds(events, 5) for events in (new, old))
    assert_same_events(new, old)


def _first_seconds(events, seconds):
    return [e for e in events if e.get("time", e.get("offset", e.get("end", seconds))) < seconds]


def test_the_host_feeds_a_board_flashed_with_the_release(emulator):
    with using.qemu(FILES / "firmware.bin") as board:
        output, _ = using.on_port("firmware", "run", "--file", ECG, board=board)
    assert_same_events(parse_events(output), events_in(FILES / "fed.jsonl"))


def test_the_firmware_is_fed_by_a_released_hosts_bytes(firmware):
    with using.qemu(firmware / "firmware.elf") as board:
        new, old = using.answers(board, stored("fed.from_host.bin")), stored("fed.from_board.bin")
    assert payloads(new, HELLO)[0].startswith(payloads(old, HELLO)[0])
    assert {ack[:4] for ack in payloads(new, ACK)} == set(payloads(old, ACK))
    assert all(struct.unpack_from("<IQII", payloads(new, END)[0]))
    assert_same_events(using.link_events(new, FS), using.link_events(old, FS))


def test_the_firmware_resumes_and_sends_the_boards_own_input(firmware):
    def values(data):
        return np.frombuffer(b"".join(payload[4:] for payload in payloads(data, SAMPLES)), "<f4")

    old, requests = stored("own_input.from_board.bin"), stored("own_input.from_host.bin")
    with using.qemu(firmware / "firmware.bin") as board:
        heard = using.pieces(using.answers(board, requests, more=40))
    new = b"\0".join(heard[-41:]) + b"\0"  # from the last answer on
    assert payloads(new, HELLO)[0].startswith(payloads(old, HELLO)[0])
    assert payloads(new, SAMPLES)[0][:4] == bytes(4)
    assert values(new)[:260] == pytest.approx(values(old)[:260], abs=16)  # the board's noise
