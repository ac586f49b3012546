"""The port source over real pseudo-terminals and sockets."""

import errno
import os
import socket
import time

import numpy as np
import pytest
import serial
from numpy.testing import assert_allclose

from boards import frames
from boards.rig import Reading, as_lines, missing, wait_until
from edgeseg.errors import InputError
from edgeseg.sources.ports.wire import Wire


@pytest.mark.parametrize("name", frames.SPOKEN)
def test_garbage_a_flipped_bit_and_a_start_in_mid_frame(board, name):
    sent, values = frames.ramp(name, 400)
    sent[0] = sent[0][1:]
    sent[100] = b"\xfe\x00\x9c\xf1" * 9 + b"\n" + sent[100]
    sent[200] = bytes([sent[200][0] ^ 0x80]) + sent[200][1:]
    values[200] = np.nan
    reading = Reading(board.path, fs=250.0)
    board.send(b"".join(sent))
    board.hang_up()
    assert_allclose(reading.result()[:, 0], values[1:])
    assert missing(reading.blocks, "dropped") == 1
    assert reading.source.bad_frames >= 3
    assert reading.source.link.startswith(name)


def test_a_busy_port_that_is_read_in_lots_loses_nothing(board):
    signal = np.random.default_rng(0).normal(0, 100, (1500, 64)).round(2)
    lines = as_lines(signal)
    lines[1200], signal[1200] = b"!\r\n", np.nan
    reading = Reading(board.path, "text", fs=1000.0)
    board.play(lines, 1000)
    board.hang_up()
    np.testing.assert_array_equal(reading.result(), signal)
    assert (missing(reading.blocks, "lead_off"), reading.source.bad_frames) == (1, 0)


def test_what_was_written_before_the_port_was_opened_is_kept(board):
    held_open = os.open(board.path, os.O_RDWR | os.O_NOCTTY)
    sent, values = frames.ramp("text", 500)
    board.send(b"".join(sent))
    reading = Reading(board.path, fs=250.0)
    wait_until(lambda: reading.blocks)
    board.hang_up()
    os.close(held_open)
    assert reading.result()[:, 0].tolist() == values


@pytest.mark.parametrize(("name", "fs"), [("text", 192.0), ("olimex", 256.0)])
def test_the_rate_is_measured_and_no_sample_is_spent_on_it(board, name, fs):
    sent, values = frames.ramp(name, round(3.5 * fs))
    reading = Reading(board.path)
    board.play(sent, fs)
    board.hang_up()
    assert reading.result()[:, 0].tolist() == values
    assert reading.source.fs == pytest.approx(fs, rel=0.02)
    assert reading.noted("measured a sample rate")


def test_a_wrong_stated_rate_is_used_with_a_warning(board):
    reading = Reading(board.path, fs=250.0)
    board.play(frames.ramp("text", 1200)[0], 270.0)
    board.hang_up()
    assert (len(reading.result()), reading.source.fs) == (1200, 250)
    assert reading.noted("warning: the sample rate is taken as 250 Hz")


def test_a_clock_column_is_not_analysed(board):
    reading = Reading(board.path, fs=250.0)
    board.send(b"".join(b"%d,%d\n" % (9000 + 4 * index, 500 + index % 30 // 3 % 2) for index in range(300)))
    board.hang_up()
    assert (reading.result().shape, reading.source.channels) == ((300, 1), ["ch1"])
    assert reading.noted("leaving out ch0")


@pytest.mark.parametrize("name", ["text", "cyton"])
def test_times_stay_true_across_unplugging(pluggable_board, name):
    board, (sent, _) = pluggable_board, frames.ramp(name, 250)
    reading = Reading(board.path, fs=250.0)
    board.play(sent, 250.0)
    left = time.monotonic()
    board.hang_up()
    wait_until(lambda: reading.source and reading.source.link == "disconnected")
    time.sleep(1)
    board.plug_in()
    wait_until(lambda: board.has_reader)
    back = time.monotonic()
    board.play(sent, 250.0, began=back)
    board.drain(lambda: False)
    samples = reading.result(stop=True)
    assert np.isfinite(samples[:, 0]).sum() == 500
    assert missing(reading.blocks, "disconnected") / 250 == pytest.approx(back - left, abs=0.3)
    assert reading.noted("is disconnected") and reading.noted("is reconnected")


def test_a_board_that_falls_silent_is_reported_and_its_silence_is_a_gap(board):
    sent, _ = frames.ramp("text", 1500)
    sent[400:1300] = [None] * 900
    reading = Reading(board.path, fs=250.0)
    board.play(sent, 250.0)
    board.hang_up()
    assert len(reading.result()) == pytest.approx(1500, abs=75)
    assert reading.noted("is silent") and reading.noted("is sending samples")


def test_nothing_is_written_to_an_unknown_or_text_device(board):
    reading = Reading(board.path, fs=250.0)
    wait_until(lambda: reading.noted("is silent"))
    assert reading.noted("--protocol")
    board.send(b"".join(frames.ramp("text", 50)[0]))
    wait_until(lambda: reading.blocks)
    reading.result(stop=True)
    assert board.read() == b""


@pytest.mark.parametrize(
    ("name", "dialogue", "stop", "fs"),
    [
        ("cyton", [(b"v", b"OpenBCI V3 8-16 channel\n$$$"), (b"b", b"")], b"s", 250),
        ("chords", [(b"WHORU\n", b"RPI-PICO-RP2040\r\n"), (b"START\n", b"")], b"STOP\n", 500),
        ("qzfm", [(b"7", b"")], b"8", 200),
    ],
)
def test_a_named_board_is_started_and_stopped(board, name, dialogue, stop, fs):
    reading = Reading(board.path, name)
    for command, reply in dialogue:
        assert board.expect(command) == command
        board.send(reply)
    board.send(b"".join(frames.ramp(name, 100)[0]))
    board.drain(lambda: False)
    wait_until(lambda: reading.blocks)
    assert (len(reading.result(stop=True)), reading.source.fs) == (100, fs)
    assert board.expect(stop) == stop


def test_a_cyton_is_recognised_by_its_banner(board):
    reading = Reading(board.path)
    board.send(b"OpenBCI V3 8-16 channel\n$$$")
    assert board.expect(b"b") == b"vb"
    board.send(b"".join(frames.ramp("cyton", 100)[0]))
    board.hang_up()
    assert reading.result().shape == (100, 8)


def test_a_streaming_chords_board_is_only_ever_stopped(board):
    reading = Reading(board.path, fs=500.0)
    board.play(frames.ramp("chords", 500)[0], 500.0)
    reading.result(stop=True)
    assert board.expect(b"STOP\n") == b"STOP\n"


def test_a_socket_url_loses_nothing_at_either_end():
    sent, values = frames.ramp("text", 5000)
    with socket.create_server(("127.0.0.1", 0)) as server:
        reading = Reading(f"socket://127.0.0.1:{server.getsockname()[1]}", fs=250.0)
        with server.accept()[0] as connection:
            connection.sendall(b"".join(sent))
    wait_until(lambda: reading.noted("is disconnected"))
    assert reading.result(stop=True)[:5000, 0].tolist() == values


@pytest.mark.parametrize("dtr", [True, False])
def test_dtr_and_reading_on_a_port_with_no_descriptor(dtr):
    wire = Wire("loop://", 115200, dtr)
    wire.write(b"512\n")
    assert (wire.read(), wire._port.dsr) == (b"512\n", dtr)
    wire.close()


def test_a_port_in_use_is_refused(board):
    with serial.Serial(board.path, exclusive=True), pytest.raises(InputError, match="in use"):
        Wire(board.path, 115200, True)


def test_a_forbidden_port_names_the_dialout_group(monkeypatch):
    def forbid(path, *_):  # file modes would not stop a test that runs as root
        raise PermissionError(errno.EACCES, "Permission denied", path)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="dialout"):
        patch.setattr(os, "open", forbid)
        Wire("/dev/ttyUSB0", 115200, True)
