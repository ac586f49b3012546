"""Text as particular programs save it, written out from their format descriptions."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from files.reading import clock_times, counts, noise, read, refused, table

ROWS = 2000
VALUES = counts(ROWS, 2)
FIRST = VALUES[:, :1]
TIMES = clock_times(43_200 + np.arange(ROWS) // 8 * 0.032)


@pytest.mark.parametrize("has_header", [True, False])
def test_openbci(saved, has_header):
    signal, times = noise(ROWS, 8), np.arange(ROWS) / 200
    names = ["Sample Index", *(f"EXG Channel {at}" for at in range(4)), "Accel Channel 0", "Other", "Other"]
    header = ", ".join([*names, "Analog Channel 0", "Timestamp", "Timestamp (Formatted)"])
    columns = np.arange(ROWS) % 256.0, *signal.T, 1.6e9 + times, clock_times(times)
    text = "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 200.0 Hz\n"
    reading = read(saved(text + table(*columns, header=has_header and header, delimiter=", ")))
    assert (reading.source.fs, reading.source.channels) == (200, names[1:5])
    assert "warning" not in reading.notes
    assert_array_equal(reading.samples, signal[:, :4])


@pytest.mark.parametrize(
    ("rate", "decimal"),
    [
        ("Sample Rate,513.625 hertz", "."),
        ('Abtastrate,"513,625 Hertz"', ","),
        ("Fréquence,513,625 hertz", ","),
    ],
)
def test_apple_health(saved, rate, decimal):
    text = (
        'Name,Jane Doe\nDate of Birth,"Jan 2, 1980"\nRecorded Date,2020-01-01 10:00:00 -0500\n'
        f'Classification,Sinus Rhythm\nSymptoms,\nSoftware Version,1.90\nDevice,"Watch5,4"\n{rate}\n\n\n'
        "Lead,Lead I\nUnit,µV\n\n"
    )
    reading = read(saved(text + table(noise(ROWS)).replace(".", decimal)))
    source = reading.source
    assert (source.fs, source.channels, source.units, reading.notes) == (513.625, ["Lead I"], ["µV"], "")
    assert_array_equal(reading.samples, noise(ROWS))


@pytest.mark.parametrize(
    ("sensors", "chosen"),
    [(["ACCBIT", "ECGBIT"], ["A2"]), (["RAW", "RAW"], ["A1", "A2"]), (["RAW", "EDA"], ["A1"])],
)
def test_opensignals(saved, sensors, chosen):
    device = {"sampling rate": 1000, "column": ["nSeq", "I1", "O1", "A1", "A2"], "label": ["A1", "A2"]}
    header = json.dumps({"20:16:02:26:60:88": device | {"sensor": sensors}})
    rows = table(np.arange(ROWS) % 16, [1] * ROWS, [0] * ROWS, *VALUES.T, [""] * ROWS, delimiter="\t")
    reading = read(saved(f"# OpenSignals Text File Format\n# {header}\n# EndOfHeader\n{rows}"))
    assert (reading.source.fs, reading.source.channels) == (1000, chosen)
    assert_array_equal(reading.samples, VALUES[:, [int(name[1]) - 1 for name in chosen]])
    assert "damaged" in refused(saved(f"# OpenSignals Text File Format\n# {header[:-9]}\n{rows}"))


@pytest.mark.parametrize(("separator", "decimal"), [("\t", "."), ("\t", ","), (",", ".")])
@pytest.mark.parametrize("has_time", [True, False])
@pytest.mark.parametrize("width", [1, 224])
def test_labview(saved, separator, decimal, has_time, width):
    signal, names = noise(400, width), [f"Untitled {at}" for at in range(width)]
    times = [f"{at / 375:.6f}" if has_time else "" for at in range(400)]
    each = {"Samples": "200", "Y_Unit_Label": "Volts", "X0": "0.0000E+0", "Delta_X": "0.002667"}
    segment = f"\t\nChannels\t{width}\t\n" + "".join(
        f"{k}\t" + f"{v}\t" * width + "\n" for k, v in each.items()
    )
    segment += "***End_of_Header***\t\t\n" + "\t".join(["X_Value", *names, "Comment"]) + "\n"
    text = (
        f"LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\t{'Comma' if separator == ',' else 'Tab'}\n"
        "Decimal_Separator\t.\nOperator\tJane Doe\nTime\t10:00:00.5\n***End_of_Header***\t\n"
    )
    for part in (slice(200), slice(200, None)):
        text += segment + table(times[part], *signal[part].T, delimiter="\t")
    reading = read(saved(text.replace(".", decimal).replace("\t", separator), "run.lvm"))
    assert (reading.source.fs, reading.source.channels) == (375, names)
    assert "line" not in reading.notes and "Doe" not in reading.notes
    assert_array_equal(reading.samples, signal)


@pytest.mark.parametrize("form", ["ecg:{},aux:{}", "ecg:{} aux:{}", "ecg: {}\taux: {}", "ecg={}\naux={}"])
def test_plotter_labels(saved, form):
    lines = ["g:12", "Sensor ready", *(form.format(*row) for row in VALUES)]
    lines.insert(100, "BPM: 72")
    reading = read(saved(table(lines)), fs=250)
    assert reading.source.channels == ["ecg", "aux"]
    assert_array_equal(reading.samples, VALUES)


@pytest.mark.parametrize("form", ["{1}", "ecg:{1}", "{0} -> {1}", "{0} -> ecg:{1}", "{0},{1}"])
@pytest.mark.parametrize("off", [slice(0, 800), slice(1000, 1200)])
def test_lead_off_marks(saved, form, off):
    lines = [form.format(time, value) for time, value in zip(TIMES, FIRST.ravel(), strict=True)]
    lines[off] = [form.replace("ecg:", "").format(time, "!") for time in TIMES[off]]
    reading = read(saved(table(lines)), fs=250)
    expected = FIRST.astype(float)
    expected[off] = np.nan
    assert_array_equal(reading.samples, expected)
    assert set(reading.reasons[off]) == {"lead_off"}


@pytest.mark.parametrize(
    ("first", "names"), [("Starting the sensor", ["ch0", "ch1"]), ("a,b", ["a", "b"]), ("12", ["ch0", "ch1"])]
)
def test_serial_monitor_timestamps_give_the_rate(saved, first, names):
    lines = [f"{time} -> {a},{b}" for time, (a, b) in zip(TIMES, VALUES, strict=True)]
    reading = read(saved(table([f"11:59:59.990 -> {first}", *lines])))
    assert (reading.source.fs, reading.source.channels) == (250, names)
    assert_array_equal(reading.samples, VALUES)


def test_cut_first_and_last_lines(saved):
    text = table(6_000_000 + np.arange(ROWS) * 4000, FIRST)
    reading = read(saved(text[9:] + "1400"))
    assert reading.source.fs == 250
    assert_array_equal(reading.samples[: ROWS - 1], FIRST[1:])


def test_cut_first_and_last_lines_of_one_column(saved):
    assert_array_equal(read(saved("12\n" + table(FIRST) + "5"), fs=250).samples, FIRST)
    assert_array_equal(read(saved(table(FIRST).rstrip()), fs=250).samples, FIRST)


def test_quspin(saved):
    lines = [f"!{8_388_608 + value}" for value in FIRST.ravel()]
    lines[5:5] = ["#Field zeroed", "|11", "~0412"]
    reading = read(saved("608\r\n" + "\r\n".join(lines) + "\r\n!83"))
    assert (reading.source.fs, reading.source.units) == (200, ["pT"])
    assert "QuSpin" in reading.source.rate_origin
    assert_allclose(reading.samples, np.r_[FIRST * 0.01, [[np.nan]]])


def test_physionet_csv(saved):
    times = [f"'0:{at / 250:06.3f}'" for at in range(ROWS)]
    text = table(times, *noise(ROWS, 2).T, header="'Elapsed time','MLII','V5'\n'hh:mm:ss.mmm','mV','mV'")
    source = read(saved(text)).source
    assert (source.fs, source.channels, source.units) == (250, ["MLII", "V5"], ["mV", "mV"])
