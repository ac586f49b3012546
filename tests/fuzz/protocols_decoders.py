"""Fuzzes every wire format's decoder: python tests/fuzz/protocols_decoders.py -max_total_time=60

The first byte picks the format, the second how the bytes are cut into reads, and the third whether good
frames come first, so that both recognising a format and following it are reached.
"""

import sys
import warnings

import atheris
import numpy as np

with atheris.instrument_imports(include=["edgeseg"]):
    from edgeseg.sources.columns import Column
    from edgeseg.sources.ports.protocols import PROTOCOLS, load_protocol
    from edgeseg.sources.ports.protocols.codec import Decoder, Layout, Protocol
    from edgeseg.sources.ports.protocols.polar import PolarDecoder, delimited
    from edgeseg.sources.ports.protocols.raw import raw_protocol
    from edgeseg.sources.ports.protocols.tio_packets import Packet
    from edgeseg.sources.source import Block
    from edgeseg.sources.timing import find_timing, roles_of

    FORMATS = [*map(load_protocol, PROTOCOLS), raw_protocol("f32le", 2), raw_protocol("i24be", 3, "A55A")]


def good_stream(protocol: Protocol) -> bytes:
    encoder = protocol.encoder(Layout(("a", "b"), ("mV", "mV"), 250.0))
    return encoder.greeting + b"".join(encoder.encode(np.full((66, len(encoder.layout.channels)), 100.0)))


STREAMS = [good_stream(protocol) for protocol in FORMATS]


def check(decoder: Decoder, blocks: list[Block]) -> None:
    for block in blocks:
        assert decoder.layout and block.samples.dtype == np.float64
        assert block.samples.shape[1:] == (len(decoder.layout.channels),)
    if blocks:
        rows = blocks[-1].samples[:, :2]
        columns, values = [Column()] * rows.shape[1], dict(enumerate(rows.T))
        find_timing(columns, roles_of(columns, values), values, lambda some: rows[:, some])


def test_one_input(data: bytes) -> None:
    if len(data) < 3:
        return
    index, size, flags, body = data[0] % len(FORMATS), 16 + data[1], data[2], data[3:]
    decoder = FORMATS[index].decoder()
    if flags & 1:
        check(decoder, decoder.feed(STREAMS[index]))
    if flags & 2:
        decoder.resync()
    if flags & 16 and len(body) > 1:  # random bytes would never pass its checksum
        body = Packet(body[0], body[1:500]).framed()
    if flags & 4:
        body *= 10
    for start in range(0, len(body), size):
        check(decoder, decoder.feed(body[start : start + size]))
    decoder.to_send()
    if flags & 8:
        check(decoder, decoder.feed(STREAMS[index]))
    check(decoder, decoder.finish())
    strap = PolarDecoder()
    check(strap, strap.feed(b"".join(delimited(body[at : at + size]) for at in range(0, len(body), size))))


if __name__ == "__main__":
    warnings.simplefilter("error")
    atheris.Setup(sys.argv, test_one_input)
    atheris.Fuzz()
