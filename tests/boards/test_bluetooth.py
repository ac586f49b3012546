import os
import shutil
import signal
import struct
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boards import frames
from boards.bluez import Bluez, Device, private_bus
from boards.rig import as_lines, decode, running, wait_until
from edgeseg.sources.ports.protocols.polar import PolarDecoder, delimited
from support import edgeseg, parse_events, refusal, simulated_ecg, unmatched

PMD, CONTROL, DATA = (f"fb005c8{digit}-02e7-f387-1cad-8acd2d8df0c8" for digit in "012")
UART, WRITE, NOTIFY = (f"6e40000{digit}-b5a3-f393-e0a9-e50e24dcca9e" for digit in "123")
START, STOP = (CONTROL, bytes.fromhex("02 00 00 01 82 00 01 01 0E 00")), (CONTROL, b"\x03\x00")
TRUE_RATE, FRAME = 129.4, 73

pytestmark = pytest.mark.skipif(not shutil.which("dbus-daemon"), reason="needs dbus-daemon")


def strap():
    return Device(
        "Polar H10 0A1B2C3D", "A0:9E:1A:00:00:01", PMD, {CONTROL: ["write", "indicate"], DATA: ["notify"]}
    )


def board():
    return Device(
        "my board", "C0:00:00:00:00:02", UART, {WRITE: ["write-without-response"], NOTIFY: ["notify"]}
    )


@contextmanager
def radio(folder, *devices, adapter="on", rule=""):
    """The stand-in, and the environment in which edgeseg finds it."""
    with private_bus(folder, rule) as address, closing(Bluez(address, devices, adapter)) as bluez:
        yield bluez, os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": address}


def ecg_frame(first, microvolts, epoch_ns=6 * 10**17):
    stamp = epoch_ns + round((first + len(microvolts) - 1) / TRUE_RATE * 1e9)
    return struct.pack("<BQB", 0, stamp, 0) + b"".join(
        int(each).to_bytes(3, "little", signed=True) for each in microvolts
    )


@given(size=st.integers(1, 400), lost=st.sets(st.integers(1, 10), max_size=3))
def test_polar_losses_and_the_true_rate_come_from_the_stamps(size, lost):
    values, decoder = (np.arange(12 * 19) * 70_001.0 - 2**23), PolarDecoder()
    sent = [ecg_frame(19 * at, values[19 * at : 19 * at + 19]) for at in range(12) if at not in lost]
    sent[3:3] = [b"\xf0\x02\x00\x00\x00", sent[2][:9] + b"\x80" + sent[2][10:], b""]
    sent.append(ecg_frame(0, [7], epoch_ns=0))
    for at in lost:
        values[19 * at : 19 * at + 19] = np.nan
    np.testing.assert_array_equal(
        decode(decoder, b"".join(map(delimited, sent)), size)[:, 0], [*values, np.nan, 7]
    )
    assert (decoder.layout.fs, decoder.layout.units, decoder.bad_frames) == (TRUE_RATE, ("uV",), 1)


def test_a_strap_is_started_followed_through_a_disconnection_and_stopped(tmp_path):
    device, (ecg, beats) = strap(), simulated_ecg(19, TRUE_RATE)
    port = ("--port", "ble://polar h10", "--record", tmp_path / "raw.csv")
    with (
        radio(tmp_path, board(), device) as (bluez, environment),
        running(tmp_path, "stream", *port, env=environment) as stream,
    ):
        wait_until(lambda: START in device.log)
        assert device.subscribed == {CONTROL, DATA}
        began = time.monotonic()
        for index in range(32):
            time.sleep(max(began + (index + 1) * FRAME / TRUE_RATE - time.monotonic(), 0))
            if index == 16:
                bluez.lose(device)
                device.log.clear()
            device.is_in_range = not 16 <= index < 18
            if START in device.log and index != 6:
                bluez.notify(device, DATA, ecg_frame(index * FRAME, 1000 * ecg[index * FRAME :][:FRAME, 0]))
        time.sleep(0.3)
        stream.finish(signal=signal.SIGTERM)
    assert device.log[-2:] == [STOP, "disconnect"] and "is reconnected" in stream.stderr
    assert all(line.startswith("edgeseg: ") for line in stream.stderr.splitlines())
    dropped, *outage = stream.events("gap")
    assert (dropped["reason"], dropped["start"], dropped["end"]) == (
        "dropped",
        *(pytest.approx(at * FRAME / TRUE_RATE) for at in (6, 7)),
    )
    assert outage[0]["reason"] == "disconnected" and 1 < outage[-1]["end"] - outage[0]["start"] < 6
    found = np.array([beat["time"] for beat in stream.events("beat")])
    assert found[-1] > 16 and not unmatched(found, beats, 0.03)
    assert parse_events(edgeseg("stream", "--file", tmp_path / "raw.csv").stdout, "beat") == stream.events(
        "beat"
    )


def test_a_strap_that_refuses_is_named_and_still_told_to_stop(tmp_path):
    device = strap()
    with (
        radio(tmp_path, device) as (bluez, environment),
        running(tmp_path, "stream", "--port", "ble://a0:9e:1a:00:00:01", env=environment) as stream,
    ):
        wait_until(lambda: START in device.log)
        bluez.notify(device, CONTROL, bytes.fromhex("F0 02 00 0A 00"))
        wait_until(lambda: "will not send its ECG (status 10)" in stream.stderr)
        stream.finish(signal=signal.SIGINT)
    assert device.log[-2:] == [STOP, "disconnect"]


def test_text_over_the_uart_service_is_joined_however_it_is_cut(tmp_path):
    device, (ecg, beats) = board(), simulated_ecg(8)
    data, port = (
        b"".join(as_lines(ecg.round(3))),
        ("--port", "ble://my%20board", "--fs", 250, "--duration", 8),
    )
    with (
        radio(tmp_path, device) as (bluez, environment),
        running(tmp_path, "stream", *port, env=environment) as stream,
    ):
        wait_until(lambda: device.subscribed)
        for at in range(0, len(data), 19):
            bluez.notify(device, NOTIFY, data[at : at + 19])
            time.sleep(0.001)
        stream.finish()
    assert [beat["time"] for beat in stream.events("beat")] == pytest.approx(beats, abs=0.02)
    assert device.log == ["disconnect"]


def test_commands_over_the_uart_service_are_cut_to_size(tmp_path):
    device, port = board(), ("--port", "ble://my board", "--protocol", "chords", "--fs", 250, "--duration", 1)
    with (
        radio(tmp_path, device) as (bluez, environment),
        running(tmp_path, "stream", *port, env=environment) as stream,
    ):
        wait_until(lambda: device.log[-2:] == [(WRITE, b"STAR"), (WRITE, b"T\n")])
        for frame in frames.ramp("chords", 255)[0]:
            bluez.notify(device, NOTIFY, frame)
        stream.finish()
    assert device.log[-3:] == [(WRITE, b"STOP"), (WRITE, b"\n"), "disconnect"]


def test_a_scan_lists_what_is_heard(tmp_path):
    with radio(tmp_path, strap(), board()) as (_, environment):
        assert edgeseg("ports", "--ble", env=environment).stdout.splitlines() == [
            "ble://A0:9E:1A:00:00:01  Polar H10 0A1B2C3D, Polar H10, -61 dBm",
            "ble://C0:00:00:00:00:02  my board, Nordic UART, -61 dBm",
        ]


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        ({"adapter": None}, "no Bluetooth LE adapter"),
        ({"adapter": "off"}, "turned off"),
        ({"rule": '<deny send_destination="org.bluez" send_type="method_call"/>'}, "no permission"),
    ],
)
def test_no_adapter_or_no_permission_gets_one_line(tmp_path, trouble, cause):
    with radio(tmp_path, **trouble) as (_, environment):
        assert cause in refusal("ports", "--ble", env=environment)
        assert cause in refusal("stream", "--port", "ble://Polar", env=environment)


def test_so_does_no_bluetooth_service_or_a_device_of_another_kind(tmp_path):
    with private_bus(tmp_path) as address:
        for bus in (address, f"unix:path={tmp_path / 'absent'}"):
            assert "not running" in refusal(
                "ports", "--ble", env=os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": bus}
            )
    with radio(tmp_path, Device("lamp", "C0:00:00:00:00:03", PMD, {})) as (_, environment):
        assert "has neither" in refusal("stream", "--port", "ble://lamp", env=environment)
