"""Twinleaf's TIO. The sensor here is written from the format's description, apart from edgeseg's own."""

import socket
import struct
import threading
import zlib
from contextlib import suppress

import numpy as np
import pytest

from boards.rig import Board, Reading, joined, missing, running, wait_until
from edgeseg.sources.ports.protocols import load_protocol
from edgeseg.sources.ports.protocols.codec import Layout
from support import assert_same_beats, edgeseg, parse_events, simulated_ecg

COLUMNS = {1: [("bz", "nT", 0x82), ("photodiode", "V", 0x31)], 2: [("temp", "C", 0x42)]}
HEARTBEAT = bytes.fromhex("05 00 00 00")


def packet(kind, payload, route=b""):
    return struct.pack("<BBH", kind, 0x30 | len(route), len(payload)) + payload + route


def slip(bare):
    checked = bare + struct.pack("<I", zlib.crc32(bare))
    return checked.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def record(kind, stream, index):
    """Each has a spare byte, as from later firmware. Segment n starts at second 100 + 4 n."""
    strings = b""
    if kind == 1:
        fixed, strings = struct.pack("<BIBBB", 3, 7, 0, 0, 2), b"OMG"
    elif kind == 2:
        strings = b"field" if stream == 1 else b"therm"
        fixed = struct.pack("<BBBHHB", stream, len(COLUMNS[stream]), 4, 11 if stream == 1 else 4, 0, 5)
    elif kind == 3:
        fixed = struct.pack(
            "<BBBBBIIIIfB", stream, index, 3, 1, 0, 7, 100 + 4 * index, 1000, 4 * stream, 100, 1
        )
    else:
        name, unit, data_type = COLUMNS[stream][index]
        fixed, strings = bytes([stream, index, data_type, len(name), len(unit), 1]), f"{name}{unit}.".encode()
    return bytes([len(fixed) + 2]) + fixed + b"\0" + strings


def samples(first, values, route=b""):
    segment, number = divmod(first, 1000)
    cells = b"".join(struct.pack("<d", value) + (-5).to_bytes(3, "little", signed=True) for value in values)
    return packet(129, number.to_bytes(3, "little") + bytes([segment]) + cells, route)


def replies(heard, route=b""):
    """To the bare requests in `heard`, with two records at most in each."""
    while heard:
        kind, routing, length = struct.unpack_from("<BBH", heard)
        payload, to, heard = (
            heard[4 : 4 + length],
            heard[4 + length :][:routing],
            heard[4 + length + routing :],
        )
        if kind == 2:
            assert (payload[2:19], to) == (b"\x0c\x80dev.metadata\x01\0\0", route)
            triples = [payload[at : at + 3] for at in range(19, len(payload), 3)][:2]
            yield packet(
                3,
                payload[:2]
                + b"".join(bytes([each[0], len(record(*each))]) + record(*each) for each in triples),
                to,
            )
        else:
            assert (kind, length) == (5, 0)


def unslipped(frames):
    whole = (
        frame.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb") for frame in frames.split(b"\xc0")
    )
    return b"".join(
        frame[:-4] for frame in whole if frame and struct.pack("<I", zlib.crc32(frame[:-4])) == frame[-4:]
    )


def conversation(decoder, packets, route=b""):
    blocks = []
    for each in packets:
        blocks += decoder.feed(each)
        for reply in replies(unslipped(decoder.to_send()), route):
            blocks += decoder.feed(slip(reply))
    return blocks


def test_it_asks_for_what_it_lacks_and_loses_no_sample_meanwhile():
    values, route = np.arange(3000.0) + 0.125, b"\x02\x00"
    packets = [slip(samples(at, values[at : at + 10], route)) for at in range(0, 3000, 10)]
    packets[0] = b"\x17 half a frame\xc0" + slip(packet(130, bytes(8), route)) + b"Booting\r\n" + packets[0]
    del packets[199:201], packets[50]
    packets[250] = packets[250].replace(b"\xfb", b"\xfa", 1)
    decoder = load_protocol("tio").decoder()
    blocks = conversation(decoder, packets, route)
    assert decoder.layout == Layout(("bz", "photodiode"), ("nT", "V"), 250, stated=True)
    assert decoder.remark.startswith("reading /0/2/field and not /0/2/therm")
    values[500:510] = values[1990:2010] = values[2530:2540] = np.nan
    np.testing.assert_array_equal(joined(blocks), np.c_[values, values * 0 - 5])
    assert (missing(blocks, "dropped"), decoder.bad_frames) == (40, 2)


@pytest.mark.parametrize(
    ("group", "channels"), [("therm", ("temp",)), ("/field", ("bz", "photodiode")), ("/3", None)]
)
def test_a_group_chooses_the_stream(group, channels):
    decoder = load_protocol("tio").decoder()
    decoder.group = group
    conversation(
        decoder, [slip(samples(at, [1])) + slip(packet(130, bytes([at]) + bytes(7))) for at in range(40)]
    )
    assert (decoder.layout and decoder.layout.channels) == channels
    assert ("give --group from: /field, /therm" in decoder.complaint) == (channels is None)


def test_a_restart_is_no_loss_of_known_length():
    packets = [slip(samples(at, [1] * 10)) for at in (*range(2500, 2800, 10), *range(0, 200, 10))]
    blocks = conversation(load_protocol("tio").decoder(), packets)
    assert (len(joined(blocks)), missing(blocks, "restarted")) == (501, 1)


def test_a_sensor_that_waits_for_a_host_gets_its_heartbeats():
    with Board() as board:
        reading = Reading(board.path, "tio")
        board.expect(slip(HEARTBEAT) + b"\xc0" + slip(HEARTBEAT))
        board.hang_up()
        with pytest.raises(Exception, match="closed before"):
            reading.result()


@pytest.mark.parametrize("named", [(), ("--protocol", "tio")])
def test_from_the_proxy(named):
    signal, beats = simulated_ecg(12)

    def serve(server):
        with server.accept()[0] as client, suppress(OSError):
            client.sendall(b"".join(samples(at, signal[at : at + 20, 0]) for at in range(0, len(signal), 20)))
            while heard := client.recv(4096):
                client.sendall(b"".join(replies(heard)))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, args=[server], daemon=True).start()
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        events = edgeseg(
            "stream", "--port", port, *named, "--channels", "bz", "--duration", 12, timeout=60
        ).stdout
    assert_same_beats(np.array([beat["time"] for beat in parse_events(events, "beat")]), beats)


def test_the_simulator_is_recognised_across_an_unplugging_and_recorded(tmp_path):
    port, faults = tmp_path / "port", ("--fault", "drop", "--fault", "unplug", "--fault-every", 3)
    with running(
        tmp_path, "simulate", "--array", 3, "--fs", 500, "--protocol", "tio", "--link", port, *faults
    ):
        wait_until(port.exists)
        live = edgeseg("stream", "--port", port, "--duration", 11, "--record", tmp_path / "raw.csv").stdout
    start, gaps = parse_events(live, "start")[0], parse_events(live, "gap")
    assert (start["fs"], start["channels"]) == (500, ["sim01_z", "sim01_x", "sim01_y"])
    assert [gap["reason"] for gap in gaps[:2]] == ["dropped", "disconnected"]
    assert gaps[1]["end"] - gaps[1]["start"] == pytest.approx(2.3, abs=0.8)
    assert "T,T,T" in (tmp_path / "raw.csv").read_text()
    assert parse_events(edgeseg("stream", "--file", tmp_path / "raw.csv").stdout, "beat") == parse_events(
        live, "beat"
    )
