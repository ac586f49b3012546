"""The firmware on a board's own input: its link, its memory, its pin, and what it does if too slow."""

import re
from contextlib import closing

import numpy as np
import pytest

from edgeseg import read
from edgeseg_firmware.build import Options
from edgeseg_firmware.connection import Connection
from edgeseg_firmware.cpus import REFERENCE
from edgeseg_firmware.emulator import PipedBoard, qemu_command
from edgeseg_firmware.link_load import least_baud
from edgeseg_firmware.listening import BoardInput
from firmware.chips import PATIENCE_S, behind_a_port, feed
from support import edgeseg, of_type, parse_events, refusal, simulated_ecg, times_of

pytestmark = pytest.mark.usefixtures("emulator")

DRAWN_PERIOD_S = 0.8


def own_events(command, seconds):
    with closing(PipedBoard(command)) as board:
        batches = BoardInput(Connection(board, PATIENCE_S)).events(seconds, lambda: False)
        return [event for batch in batches for event in batch]


def slowed(elf, ns_an_instruction):
    """QEMU's clock then follows the instructions, and not this machine's."""
    return [*qemu_command(elf), "-icount", f"shift={int(np.log2(ns_an_instruction))},sleep=off"]


@pytest.mark.parametrize("ns_an_instruction", [32, 64], ids=["at 70 %", "at 35 %"])
def test_a_slow_chip_leaves_out_windows_and_keeps_every_beat(chip_of, capsys, ns_an_instruction):
    events = own_events(slowed(chip_of("edge").image().elf, ns_an_instruction), 8)
    assert len(times_of(events)) >= 10 and not of_type(events, "gap")
    assert np.diff(times_of(events)) == pytest.approx(DRAWN_PERIOD_S, abs=0.01)
    assert {quality.status for quality in of_type(events, "quality")} == {"overloaded"}
    assert {wave.wave for wave in of_type(events, "wave")} == {"P", "QRS", "T"}
    assert capsys.readouterr().err.count("overloaded") == 1


def test_a_slow_chip_with_an_incremental_model_leaves_out_whole_stretches(chip_of):
    """It has about 60 % of the speed that it needs."""
    events = own_events(slowed(chip_of("flow").image(fs=256.0, channels=3).elf, 128), 20)
    beats, gaps = times_of(events, channel="simulated_0"), of_type(events, "gap")
    assert {gap.reason for gap in gaps} == {"overloaded"}
    lost = sum(gap.end - gap.start for gap in gaps if gap.channel in (None, "simulated_0"))
    assert lost < 0.55 * 20 and len(beats) > 0.3 * 20 / DRAWN_PERIOD_S
    periods = np.diff(beats) / DRAWN_PERIOD_S
    assert periods == pytest.approx(periods.round(), abs=0.02)
    assert "lead_off" not in {quality.status for quality in of_type(events, "quality")}


@pytest.mark.parametrize("name", ["edge", "pico"])
def test_a_chip_that_keeps_up_says_nothing(chip_of, name):
    events = own_events(slowed(chip_of(name).image().elf, 16), 4)
    assert {quality.status for quality in of_type(events, "quality")[1:]} == {"good"}


def test_a_build_must_fit_its_link(tmp_path):
    building = "firmware", "build", "--model", "pico", "--channels", 8, "--out", tmp_path / "out"
    advice = refusal(*building)
    assert "115,200" in advice and "--baud 230400" in advice and not (tmp_path / "out").exists()
    assert "lower --baud" in refusal(*building, "--baud", 3_000_000)
    edgeseg(*building, "--baud", 230400)
    edgeseg(*building, "--send", "events")


def test_the_links_load_is_not_underestimated(chip_of):
    options, seconds, data = Options(channels=3, triggers=True), 4, b""
    with closing(PipedBoard(slowed(chip_of("pico").image(channels=3, triggers=True).elf, 16))) as board:
        while data.count(b"simulated_0") <= 4 * seconds:
            data += board.read()
    sent = [match.start() for match in re.finditer(b"simulated_0", data)][4 * seconds]
    assert 0.7 < 10 * sent / seconds / least_baud(options) < 1


def test_a_build_must_fit_its_memory(tmp_path):
    board = tmp_path / "small.c"
    board.write_text(
        (REFERENCE / "board_mps2.c").read_text().replace("RAM_LENGTH 0x400000", "RAM_LENGTH 0x4000")
    )
    building = "firmware", "build", "--board", board, "--out", tmp_path / "out"
    assert re.search(r"needs [\d,]+ bytes more RAM than small.c has", refusal(*building))
    edgeseg(*building, "--model", "pico")


def test_a_trigger_raises_the_pin_and_lowers_it_again(chip_of, tmp_path):
    log, signal = tmp_path / "log", simulated_ecg(6)[0]
    command = [*chip_of("pico").emulated(triggers=True), "-d", "trace:mps2_fpgaio_write", "-D", log]
    triggers = of_type(feed(command, signal, 250, triggers=True)[0], "trigger")
    assert len(triggers) >= 5 and re.findall(r"data 0x(\d)", log.read_text()) == ["1", "0"] * len(triggers)


def test_triggers_need_an_incremental_model(chip_of, tmp_path):
    np.save(tmp_path / "ecg.npy", np.zeros(100))
    feeding = "firmware", "run", "--file", tmp_path / "ecg.npy", "--fs", 250, "--triggers"
    assert "flow or pico" in refusal("firmware", "build", "--triggers", "--out", tmp_path / "out")
    assert "flow or pico" in refusal(*feeding)
    with behind_a_port(qemu_command(chip_of("nano").image().elf, serial="pty")) as port:
        assert "runs nano, which has no triggers" in refusal(*feeding, "--port", port)
        assert "built without triggers" in refusal("firmware", "run", "--port", port, "--triggers")


def test_the_stm32f405_samples_its_converter_and_can_be_fed(tmp_path):
    """QEMU's converter rises by 7 at each conversion."""
    building = "firmware", "build", "--model", "pico", "--board", "stm32f405", "--out", tmp_path
    assert "8 inputs" in refusal(*building, "--channels", 9, "--baud", 921600)
    edgeseg(*building, "--channels", 2, "--triggers")
    command = qemu_command(tmp_path / "firmware.elf", serial="pty")
    command[command.index("mps2-an386")] = "netduinoplus2"
    signal, true = simulated_ecg(3)
    np.save(tmp_path / "ecg.npy", signal)
    with behind_a_port(command) as port:
        recording = edgeseg("stream", "--port", port, "--duration", 1, "--record", tmp_path / "own.csv")
        fed = edgeseg("firmware", "run", "--port", port, "--file", tmp_path / "ecg.npy", "--fs", 250)
    assert parse_events(recording.stdout)[0]["channels"] == ["PA0", "PA1"]
    counts = read(tmp_path / "own.csv").samples.ravel()
    assert len(counts) == 500 and np.mean(np.diff(counts) % 4096 == 7) > 0.95
    assert [beat["time"] for beat in parse_events(fed.stdout, "beat")] == pytest.approx(true, abs=0.02)
