import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from boards import frames
from boards.rig import decode, missing
from edgeseg.errors import InputError
from edgeseg.sources.ports.protocols import load_protocol
from edgeseg.sources.ports.protocols.raw import raw_protocol

COUNTED = ["cyton", "olimex", "chords"]


def decoder_for(name):
    return load_protocol(name).decoder()


def test_cyton_values_are_signed_microvolts():
    frame = "a0 {:02x} 000001 ffffff 7fffff 800000 000000 000100 a0a0a0 c0c0c0 0001 0002 0003 c{:x}"
    decoder = decoder_for("cyton")
    samples = decode(decoder, bytes.fromhex("".join(frame.format(i % 256, i % 16) for i in range(300))))
    counts = [1, -1, 8388607, -8388608, 0, 256, -6250336, -4144960]
    assert_allclose(samples, np.tile(counts, (300, 1)) * frames.CYTON_MICROVOLTS)
    assert (decoder.layout.fs, decoder.layout.units[0], decoder.bad_frames) == (250, "uV", 0)


def daisy_frames(count, board=1000, daisy=-5000):
    return [frames.cyton(i, [(board if i % 2 else daisy) + i] * 8) for i in range(count)]


@pytest.mark.parametrize(
    ("name", "banner", "daisy"),
    [
        ("cyton-daisy", b"", 1000),
        ("cyton", b"", -5000),
        ("cyton", b"On Daisy ADS1299 Device ID: 0x3E\n$$$", 1000),
    ],
    ids=["named", "seen in the samples", "seen in the banner"],
)
def test_daisy_pairs_each_odd_frame_with_the_next(name, banner, daisy):
    decoder = decoder_for(name)
    samples = decode(decoder, banner + b"".join(daisy_frames(601, daisy=daisy)), 50) / frames.CYTON_MICROVOLTS
    assert (decoder.layout.fs, samples.shape) == (125, (300, 16))
    assert_allclose(samples[:, 7], 1000 + np.arange(1, 601, 2))
    assert_allclose(samples[:, 8], daisy + np.arange(2, 601, 2))


def test_a_lost_daisy_frame_takes_only_its_own_channels():
    sent = daisy_frames(201)
    del sent[100]
    lost = np.isnan(decode(decoder_for("cyton"), b"".join(sent)))
    assert np.argwhere(lost).tolist() == [[49, channel] for channel in range(8, 16)]


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_and_noise_are_not_taken_for_a_daisy(mains):
    hum = 1e5 * np.sin(2 * np.pi * mains * np.arange(100) / 250)[:, None] * [1, 1, 1, 0, 0, 0, 0, 0]
    signal = (hum + np.random.default_rng(0).normal(0, [1, 9, 99, 0, 0.4, 2, 9, 1e4], (100, 8))).astype(int)
    data = b"".join(frames.cyton(index, row) for index, row in enumerate(signal.tolist()))
    assert decode(decoder_for("cyton"), data).shape == (100, 8)


@pytest.mark.parametrize(
    ("kind", "payload", "fs", "values"),
    [
        (2, "feff 0100 0f00 4800", 125, [-2]),
        (2, "feff 0100 0f00 4800 00", 125, [-2]),
        (2, "0000feff 20030000 48000000", 125, [-131072]),
        (2, "3412 0100 01000000 02000000 740e 0f 62 48 50 78 00", 125, [0x1234]),
        (2, "78563412 01000000 00 01000000 02000000 740e 62 48 0f", 128, [0x12345678]),
        (3, struct.pack("<12i2B", *range(-4, 8), 72, 15).hex(), 128, list(range(-4, 4))),
    ],
)
def test_each_protocentral_board(kind, payload, fs, values):
    frame = frames.envelope(kind, bytes.fromhex(payload)) + frames.envelope(4, bytes(19)) * (kind == 3)
    decoder = decoder_for("protocentral")
    assert decode(decoder, b"Initiliziation is done\r\n" + frame * 9, 7)[:, 0].tolist() == values * 9
    assert (decoder.layout.fs, decoder.bad_frames) == (fs, 0)


def test_only_a_long_run_of_zeros_from_an_ads1292r_is_lead_off():
    values = [5, 0, 0, -5] * 10 + [0] * 250 + [7]
    blocks = decoder_for("protocentral").feed(b"".join(map(frames.ads1292r, values)))
    assert missing(blocks, "lead_off") == 250 - 64


def test_olimex_values_and_a_false_start():
    frame = "a55a02 {:02x} 0000 0200 03ff 0001 0100 02a5 01"
    data = bytes.fromhex("a55a02 00" + "ff" * 13 + "".join(frame.format(i) for i in range(9)))
    decoder = decoder_for("olimex")
    assert decode(decoder, data).tolist() == [[0, 512, 1023, 1, 256, 677]] * 9
    assert decoder.bad_frames == 1


@pytest.mark.parametrize(
    ("name", "channels", "fs"),
    [("NPG-LITE", 3, 500), ("NPG-LITE", 6, 500), ("NANO-CLONE", 8, 250), ("", 16, None)],
)
def test_chords_channels_follow_from_the_spacing_and_the_rate_from_the_name(name, channels, fs):
    values = [0xC77C, *range(1, channels)]
    decoder = decoder_for("chords")
    data = name.encode() + b"\r\n" + b"".join(frames.chords(index, values) for index in range(20))
    assert decode(decoder, data, 5).tolist() == [values] * 20
    assert (decoder.layout.fs, decoder.bad_frames) == (fs, 0)


def test_qzfm_skips_status_lines():
    decoder = decoder_for("qzfm")
    data = b"#Laser lock\r\n|11\r\n" + b"!8388708\r\n~0732768\r\n!8388358\r\n" * 6
    assert decode(decoder, data)[:, 0].tolist() == [1.0, -2.5] * 6
    assert (decoder.layout.fs, decoder.layout.units, decoder.bad_frames) == (200, ("pT",), 0)


@pytest.mark.parametrize(
    ("number", "data", "values"),
    [
        ("u8", "01 ff", [1, 255]),
        ("i16le", "0100 feff", [1, -2]),
        ("u16be", "0100 fffe", [256, 65534]),
        ("i24le", "010000 feffff", [1, -2]),
        ("i24be", "000001 800000", [1, -8388608]),
        ("u24le", "010000 feffff", [1, 16777214]),
        ("f32be", "3fc00000 c0000000", [1.5, -2]),
    ],
)
@pytest.mark.parametrize("sync", ["", "AA55"])
def test_raw_numbers(number, data, values, sync):
    protocol, wire = raw_protocol(number, 2, sync), bytes.fromhex(sync + data)
    decoder = protocol.decoder()
    assert decode(decoder, wire * 6, 3).tolist() == [values] * 6
    assert protocol.encoder(decoder.layout).encode(np.array([values], float)) == [wire]


@pytest.mark.parametrize("described", [("i12le", 1, ""), ("i16", 1, ""), ("u8", 513, ""), ("u8", 1, "A5A")])
def test_a_bad_raw_description_is_refused(described):
    with pytest.raises(InputError):
        raw_protocol(*described)


@pytest.mark.parametrize("name", COUNTED)
@pytest.mark.parametrize("lost", [[100], [100, 102], range(250, 262), range(80, 300)])
def test_the_counter_places_frames_after_a_loss(name, lost):
    sent, values = frames.ramp(name, 400)
    samples = decode(decoder_for(name), b"".join(f for i, f in enumerate(sent) if i not in lost), 64)
    assert_allclose(samples[:, 0], [np.nan if i in lost else value for i, value in enumerate(values)])


@pytest.mark.parametrize("name", [*COUNTED, "protocentral"])
def test_no_flipped_bit_or_lost_byte_shifts_time(name):
    sent, values = frames.ramp(name, 90)
    victim = sent[75]
    flips = [
        victim[:i] + bytes([victim[i] ^ 1 << b]) + victim[i + 1 :]
        for i in range(len(victim))
        for b in range(8)
    ]
    for damaged in flips + [victim[:i] + victim[i + 1 :] for i in range(len(victim))]:
        samples = decode(decoder_for(name), b"".join([*sent[:75], damaged, *sent[76:]]))
        assert_allclose(np.delete(samples[:, 0], 75), np.delete(values, 75), err_msg=damaged.hex())


def test_a_cut_frame_is_not_completed_from_the_next():
    sent, values = frames.ramp("olimex", 30)
    sent[20] = sent[20][:-2]
    values[20] = np.nan
    assert_array_equal(decode(decoder_for("olimex"), b"".join(sent))[:, 0], values)


def test_firmware_that_does_not_count_is_still_read():
    assert len(decode(decoder_for("olimex"), frames.olimex(0, [512] * 6) * 50)) == 49
