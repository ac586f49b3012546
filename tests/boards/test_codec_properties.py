import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from boards import frames
from boards.rig import decode, joined
from edgeseg.cli.port_options import chosen_protocols
from edgeseg.errors import InputError
from edgeseg.sources.ports.listener import Listener
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.protocols import PROTOCOLS, load_protocol
from edgeseg.sources.ports.protocols.codec import Layout


def listener(**options):
    return Listener(PortOptions("port", chosen_protocols(None, None, None, None), **options))


@pytest.mark.parametrize("name", PROTOCOLS)
@given(size=st.integers(1, 500))
def test_our_encoder_reads_back_however_the_bytes_are_cut(name, size):
    protocol = load_protocol(name)
    encoder = protocol.encoder(Layout(("a", "b"), ("mV", "mV"), 250.0))
    samples = 100.0 + np.add.outer(np.arange(80), np.arange(len(encoder.layout.channels)))
    decoder = protocol.decoder()
    assert_allclose(
        decode(decoder, encoder.greeting + b"".join(encoder.encode(samples)), size), samples, atol=0.02
    )
    assert (decoder.layout.channels, decoder.bad_frames) == (encoder.layout.channels, 0)


@pytest.mark.parametrize("name", frames.SPOKEN)
@given(noise=st.binary(max_size=200), at=st.integers(70, 90), size=st.integers(1, 300))
def test_decoding_recovers_from_any_bytes(name, noise, at, size):
    sent, values = frames.ramp(name, 150)
    samples = decode(load_protocol(name).decoder(), b"".join([*sent[:at], noise, *sent[at:]]), size)
    assert_allclose(samples[: at - 1, 0], values[: at - 1])
    assert_allclose(samples[-50:, 0], values[-50:])


@pytest.mark.parametrize("name", frames.SPOKEN)
def test_listening_recognises_each_format_from_any_byte_and_keeps_what_it_heard(name):
    sent, values = frames.ramp(name, 100)
    for start in range(len(sent[0])):
        ear, data = listener(), b"".join(sent)[start:]
        samples = joined([b for at in range(0, len(data), 40) for b in ear.feed(data[at : at + 40], 0.0)])
        assert ear.name == name
        assert_allclose(samples[:, 0], values[bool(start) :])


def test_noise_is_no_protocol_and_every_baud_is_tried_before_giving_up():
    ear, rng, tried = listener(), np.random.default_rng(0), set()
    with pytest.raises(InputError, match="give --baud and --protocol"):
        for tick in range(300):
            assert not ear.feed(rng.bytes(1000), tick / 10)
            tried.add(ear.baud)
    assert {9600, 57600, 115200, 230400} <= tried


def test_a_board_may_print_messages_for_long_without_a_change_of_baud():
    ear = listener()
    for tick in range(600):
        ear.feed(b"" if tick % 10 else b"Warming up\r\n", tick / 10)
        assert ear.baud == 115200


@pytest.mark.parametrize("name", PROTOCOLS)
@pytest.mark.parametrize(
    "flood", [b"7", b"\xa0\xc7\x7c\x0a\xfa" + bytes(200)], ids=["endless line", "false starts"]
)
def test_memory_stays_bounded(name, flood):
    decoder, data = load_protocol(name).decoder(), flood * (2**14 // len(flood))
    tracemalloc.start()
    try:
        for _ in range(128):
            decoder.feed(data)
        assert tracemalloc.get_traced_memory()[1] < 2**19
    finally:
        tracemalloc.stop()
