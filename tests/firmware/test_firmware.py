"""The firmware in QEMU, through the commands."""

import numpy as np
import pytest

from edgeseg_firmware.build import Options
from edgeseg_firmware.emulator import qemu_command
from firmware.chips import BUDGETS, beat_agreement, behind_a_port, f1, feed, on_host
from support import assert_same_beats, edgeseg, parse_events, refusal, simulated_ecg, times_of

pytestmark = pytest.mark.usefixtures("emulator")


@pytest.mark.parametrize("name", BUDGETS)
def test_flash_ram_and_instructions_keep_their_budgets(chip_of, name):
    chip, (flash_kb, ram_kb, instructions) = chip_of(name), BUDGETS[name]
    assert chip.image().flash_bytes <= flash_kb * 1024 and chip.image().ram_bytes <= ram_kb * 1024
    signal, _ = simulated_ecg(5)
    signal += 3 * np.sin(2 * np.pi * 50 * np.arange(len(signal)) / 250)[:, None]
    events, load = feed(chip.emulated(), signal, 250)
    assert 0.1 * instructions < load.busiest_window_ns <= instructions
    assert load.stack_bytes < Options().stack_bytes
    assert f1(beat_agreement(events, on_host(name, signal, 250))) == 100


def test_run_prints_the_chips_events_for_a_real_record(data_root):
    arguments = ["--file", data_root / "mitdb/100", "--duration", 12, "--format", "jsonl"]
    chip, host = (
        parse_events(edgeseg(*command, *arguments).stdout) for command in (["firmware", "run"], ["stream"])
    )
    assert chip[0] == host[0] | {"backend": "firmware"} and chip[-1] == host[-1]
    assert {tuple(event) for event in chip} == {
        tuple(event) for event in host if event["type"] != "consensus"
    }


def test_run_builds_for_a_low_rate_when_the_recording_has_one(tmp_path):
    signal, true = simulated_ecg(6, 49.5)
    np.save(tmp_path / "ecg.npy", signal)
    output = edgeseg(
        "firmware", "run", "--file", tmp_path / "ecg.npy", "--fs", 49.5, "--model", "nano"
    ).stdout
    assert_same_beats(np.array([beat["time"] for beat in parse_events(output, "beat")]), true)


def test_a_mouse_under_hum_fits_the_stack(chip_of):
    signal, true = simulated_ecg(6)
    signal += np.sin(2 * np.pi * 50 * np.arange(len(signal)) / 1750)[:, None]
    events, load = feed(chip_of("nano").emulated(fs=1750.0, subject="mouse"), signal, 1750, subject="mouse")
    assert_same_beats(times_of(events), true / 7, tolerance=0.004)
    assert load.stack_bytes < Options().stack_bytes


def test_run_builds_for_the_subject(tmp_path):
    signal, true = simulated_ecg(6, 80)
    np.save(tmp_path / "ecg.npy", signal)
    arguments = "--file", tmp_path / "ecg.npy", "--fs", 400, "--model", "nano", "--subject", "rat"
    beats = parse_events(edgeseg("firmware", "run", *arguments).stdout, "beat")
    assert_same_beats(np.array([beat["time"] for beat in beats]), true / 5, tolerance=0.004)


def test_a_board_built_for_a_rabbit_analyses_its_own_input_as_one(tmp_path):
    edgeseg("firmware", "build", "--model", "nano", "--subject", "rabbit", "--out", tmp_path)
    with board(tmp_path / "firmware.elf") as port:
        events = parse_events(edgeseg("firmware", "run", "--port", port, "--duration", 2).stdout)
    intervals = [event["rr"] for event in events if event["type"] == "beat" and event["rr"]]
    assert events[0]["fs"] == 750 and np.median(intervals) == pytest.approx(0.8 / 3, abs=0.004)


@pytest.fixture(scope="module")
def elf(tmp_path_factory):
    out = tmp_path_factory.mktemp("firmware")
    output = edgeseg("firmware", "build", "--model", "nano", "--out", out).stdout
    assert f"flash {(out / 'firmware.bin').stat().st_size:,} bytes" in output
    return out / "firmware.elf"


def board(elf):
    return behind_a_port(qemu_command(elf, serial="pty"))


def test_a_board_on_a_port_is_fed_a_recording(elf, tmp_path):
    signal, true = simulated_ecg(6)
    np.save(tmp_path / "ecg.npy", signal)
    with board(elf) as port:
        output = edgeseg(
            "firmware", "run", "--port", port, "--file", tmp_path / "ecg.npy", "--fs", 250
        ).stdout
    assert_same_beats(np.array([beat["time"] for beat in parse_events(output, "beat")]), true)


@pytest.mark.parametrize("command", [["stream"], ["firmware", "run"]])
def test_a_boards_own_input_needs_no_flags(elf, command):
    with board(elf) as port:
        events = parse_events(edgeseg(*command, "--port", port, "--duration", 4).stdout)
    assert (events[0]["fs"], events[0]["channels"]) == (250, ["simulated_0"])
    intervals = [event["rr"] for event in events if event["type"] == "beat"][1:]
    assert len(intervals) >= 3 and intervals == pytest.approx([0.8] * len(intervals), abs=0.01)


def test_refusals(tmp_path):
    assert "--file" in refusal("firmware", "run")
    assert ".tflite" in refusal("firmware", "build", "--model", "model.onnx", "--out", tmp_path)
    assert "apt install" in refusal(
        "firmware", "build", "--out", tmp_path / "out", env={"PATH": str(tmp_path)}
    )
    assert not list(tmp_path.iterdir())
