import numpy as np
import pytest
from numpy.testing import assert_array_equal

from boards.rig import decode, missing
from edgeseg.sources.ports.protocols.text import TextDecoder

ROWS = [[512 + index % 7, 300 - index % 5] for index in range(20)]


def lines(form, rows=ROWS):
    return "".join(form.format(*row) for row in rows).encode()


@pytest.mark.parametrize(
    ("before", "form", "names"),
    [
        (b"", "{},{}\n", ("ch0", "ch1")),
        (b"", "{} {}\r\n", ("ch0", "ch1")),
        (b"", "{}\t{}\t\r", ("ch0", "ch1")),
        (b"\xef\xbb\xbf", " {} ,  {},\n\n", ("ch0", "ch1")),
        (b"", "{:e};+{:.2f}\n", ("ch0", "ch1")),
        (b"", "ecg:{},resp:{}\n", ("ecg", "resp")),
        (b"", "ecg: {} resp: {}\r\n", ("ecg", "resp")),
        (b"", "Lead I={}\tLead II={}\n", ("Lead I", "Lead II")),
        (b"ecg:,resp:\n", "{},{}\n", ("ecg", "resp")),
        (b'Heart monitor v2\n"Lead I", "Lead II"\n', "{}, {}\n", ("Lead I", "Lead II")),
        (b"AD8232 ready\n", "{} {}\n", ("ch0", "ch1")),
        (b"Booting...\nGain: 6\nRate: 250\n# a,b\n", "{},{}\n", ("ch0", "ch1")),
    ],
)
def test_forms_of_a_line(before, form, names):
    decoder = TextDecoder()
    assert decode(decoder, before + lines(form), 3).tolist() == ROWS
    assert (decoder.layout.channels, decoder.bad_frames) == (names, 0)


@pytest.mark.parametrize(
    ("line", "name"), [(b"MLII", "MLII"), (b"Ready", "ch0"), (b"Starting ECG...", "ch0")]
)
def test_one_column_has_a_header_but_no_banner_for_its_name(line, name):
    decoder = TextDecoder()
    assert len(decode(decoder, line + b"\n" + lines("{}\n"))) == len(ROWS)
    assert decoder.layout.channels == (name,)


@pytest.mark.parametrize(
    ("cut", "form"),
    [
        (b"00", "{},{}\n"),
        (b"12,300", "{},{}\n"),
        (b"cg:512,resp:300", "ecg:{},resp:{}\n"),
        (b"\xff\x002", "{},{}\n"),
    ],
)
def test_a_cut_first_line_is_dropped_and_counted(cut, form):
    decoder = TextDecoder()
    assert decode(decoder, cut + b"\n" + lines(form)).tolist() == ROWS
    assert decoder.bad_frames == 1


@pytest.mark.parametrize(
    ("first", "rest"), [("999", "1000"), ("0", "0.005"), ("0.0", "-0.145"), ("3", "-4"), ("9", "12")]
)
def test_a_first_line_that_is_merely_shorter_is_kept(first, rest):
    samples = decode(TextDecoder(), f"{first}\n".encode() + f"{rest}\n".encode() * 12)
    assert samples[:, 0].tolist() == [float(first)] + [float(rest)] * 12


@pytest.mark.parametrize(("last", "extra"), [(b"512,299", [[512, 299]]), (b"512,2", []), (b"512", [])])
def test_an_unfinished_last_line_counts_only_if_it_looks_whole(last, extra):
    assert decode(TextDecoder(), lines("{},{}\n") + last).tolist() == ROWS + extra


@pytest.mark.parametrize(
    ("line", "lost"),
    [
        (b"5\xb12,300", 1),
        (b"512", 1),
        (b"5_2,300", 1),
        (b"512,300J513,299", 2),
        (b"\x00\xfe\x81\x9c\xee\xf0\x13\x88\x99512,300", 1),
        (b"\x00\xfe\x81\x9c", 0),
        (b"Battery low", 0),
        (b"BPM: 72", 0),
    ],
)
def test_a_damaged_line_keeps_its_place_and_a_message_takes_none(line, lost):
    decoder = TextDecoder()
    samples = decode(decoder, lines("{},{}\n") + line + b"\n" + lines("{},{}\n"))
    assert_array_equal(samples, ROWS + [[np.nan] * 2] * lost + ROWS)
    assert decoder.bad_frames == 1


def test_lead_off_marks_are_samples_even_at_the_start():
    decoder = TextDecoder()
    blocks = decoder.feed(b"!\r\n" * 30 + lines("{}\r\n") + b"!\r\n" * 5)
    assert (missing(blocks, "lead_off"), sum(len(block.samples) for block in blocks)) == (35, 55)
    assert decoder.bad_frames == 0


def test_single_values_may_be_missing():
    samples = decode(TextDecoder(), lines("{},{}\n") + b"nan,1\n2,ovf\n,3\n4,\n")
    assert_array_equal(samples[-4:], [[np.nan, 1], [2, np.nan], [np.nan, 3], [4, np.nan]])


def test_labels_may_change_order_or_be_joined_by_another():
    samples = decode(TextDecoder(), lines("a:{},b:{}\n") + b"b:1,a:2\na:3,b:4,bpm:72\nb:5\n")
    assert_array_equal(samples[-3:], [[2, 1], [3, 4], [np.nan, 5]])


def test_a_board_that_restarts_repeats_its_header_harmlessly():
    decoder = TextDecoder()
    assert decode(decoder, (b"I,II\n" + lines("{},{}\n")) * 2).tolist() == ROWS * 2
    assert decoder.bad_frames == 0


def test_a_few_lines_are_read_when_the_device_ends():
    assert decode(TextDecoder(), b"1\n2\n3\n").tolist() == [[1], [2], [3]]


def test_channels_on_lines_of_their_own_do_not_become_gaps():
    decoder = TextDecoder()
    assert decode(decoder, lines(">ecg1:{}\n>ecg2:{}\n")).tolist() == [row[:1] for row in ROWS]
    assert "one line" in decoder.complaint


def test_a_lasting_change_of_columns_is_reported():
    decoder = TextDecoder()
    decode(decoder, lines("{}\n") + lines("{},{}\n") * 5)
    assert "no longer" in decoder.complaint
