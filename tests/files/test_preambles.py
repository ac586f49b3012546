"""Rates, names and units that stand above a table."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from edgeseg.sources.files.text.stated_rate import rate_of_interval
from files.reading import counts, noise, read, refused, table

ROWS = 1000
SIGNAL = noise(ROWS, 2)
BODY = table(*SIGNAL.T, header="a,b")
STATED = {
    "# Sampling Rate (Hz):= 250.0": 250,
    "Sample rate: 1 000 Hz": 1000,
    "Sample Rate,500,500": 500,
    "sample_rate_hz=130": 130,
    "Sampling rate: 2 kSa/s": 2000,
    "ACC sample rate: 200 Hz\nECG sample rate: 130 Hz": 130,
    "Rate: 72 bpm\nfs: 360": 360,
    "Frecuencia de muestreo,512,922 hercios": 512.922,
    "Fréquence d'échantillonnage : 100": 100,
    "Частота дискретизации: 1 кГц": 1000,
    "采样频率\uff1a250赫兹": 250,
    "2 msec/sample": 500,
    "Interval=\t0,004 s": 250,
    "Sampling interval (ms): 2.778": 360,
    "Sample period: 1953 µs": 512,
    "dt = 0.001": 1000,
    "Sample rate: 4 ms": 250,
    "Sampling rate: 250 S/s": 250,
    "Sampling rate: 1 kS/s": 1000,
    "fs=250 s1=3": 250,
    "display_sample_rate=60\necg_sample_rate=250": 250,
    "Näytteenottotaajuus: 500 Hz": 500,
    "Taajuus,512,5 hertz": 512.5,
}
NOT_STATED = [
    "Low-pass filter: 250 Hz",
    "Tiefpass,300 Hz",
    "Filtre: 500 Hz",
    "Notch: 50 Hz",
    "Verkko: 60 Hz",
    "Suodatin: 150 Hz",
    "Kaista: 0.05-250 Hz",
    "ECG (.5 - 350 Hz)",
    "Taajuus: 500 Hz\nSuodatin: 250 Hz",
    "RR interval: 8 ms",
    "Sampling time: 30 s",
    "Rate: 120 bpm",
    "Rate: 72",
    "Nyquist: 125 Hz",
    "Anti-alias: 200 Hz",
    "Modulation: 923 Hz",
    "Mains: 50 hertz",
    "adc_fs: 4096",
]


@pytest.mark.parametrize("above", STATED)
def test_a_stated_rate_or_interval(saved, above):
    reading = read(saved(f"{above}\n{BODY}"))
    assert (reading.source.fs, reading.source.channels, reading.notes) == (STATED[above], ["a", "b"], "")
    assert reading.source.rate_origin == "a line above the table"
    assert_array_equal(reading.samples, SIGNAL)


@pytest.mark.parametrize("above", NOT_STATED)
def test_other_frequencies_and_intervals_are_not_the_rate(saved, above):
    assert "does not state its sample rate" in refused(saved(f"{above}\n{BODY}"))


@pytest.mark.parametrize("above", ["Interval: 8 ms", "Interval: 800 ms", "Interval: 0.8 s"])
def test_times_outrank_a_rough_or_slow_interval(saved, above):
    text = table((np.arange(ROWS) / 130).round(6), SIGNAL[:, 0], header=f"{above}\ntime,ecg")
    assert read(saved(text)).source.fs == 130


@settings(derandomize=True)
@given(st.integers(50, 2000), st.sampled_from(["{:.6g}", "{:.8f}", "{:.5E}"]))
def test_a_printed_interval_gives_back_a_whole_rate(rate, form):
    assert rate_of_interval(form.format(1 / rate)) == rate


@pytest.mark.parametrize(
    ("text", "rate"), [("0.0078", 128), ("0.0028", 360), ("0.0016", 625), ("0.003", 1000 / 3)]
)
def test_a_coarse_interval(text, rate):
    assert rate_of_interval(text) == pytest.approx(rate)


@pytest.mark.parametrize(
    ("rate", "lead", "unit", "decimal", "expected"),
    [
        ("Frecuencia de muestreo,512,922 hercios", "Derivación,Derivación I", "Unidad,µV", ",", 512.922),
        ("Fréquence d\u2019échantillonnage,512\xa0hertz", "Dérivation,Dérivation I", "Unité,µV", ",", 512),
        ("サンプルレート,512ヘルツ", "リード,リードI", "単位,µV", ".", 512),
        ("采样速率,512赫兹", "导联,导联I", "单位,µV", ".", 512),
        ('Частота,"511,5 герца"', "Отведение,Отведение I", "Единица,мкВ", ",", 511.5),
        ("Mintavétel,512 rezgés", "Elvezetés,I. elvezetés", "Egység,µV", ",", 512),
        ("Sample rate,500.000 Hz", "Lead,Lead I", "Unit,mV", ".", 500),
    ],
)
def test_watches_in_any_language(saved, rate, lead, unit, decimal, expected):
    above = (
        f'Nom,Jane Doe\nDate,"01.01.1990"\nVersion,1.90\nDevice,"Watch6,2"\n{rate}\n\n\n{lead}\n{unit}\n\n'
    )
    path = saved(above + table(SIGNAL[:, 0]).replace(".", decimal))
    reading = read(path)
    assert (reading.source.fs, reading.notes) == (expected, "")
    assert reading.source.units == ["mV" if "mV" in unit else "µV"]
    assert_array_equal(reading.samples, SIGNAL[:, :1])
    assert_array_equal(read(path, channels=["ch0"]).samples, SIGNAL[:, :1])


def test_a_watch_export_whose_decimals_a_spreadsheet_has_split_is_refused(saved):
    above = "Nombre;Jane Doe\nFrecuencia de muestreo;512 hercios\nDerivación;Derivación I\nUnidad;µV\n"
    assert "original export" in refused(saved(above + table(SIGNAL[:, 0]).replace(".", ";")))


def watch_lines(rate="512,922 hercios"):
    above = ["Nombre,Jane Doe", 'Dispositivo,"Watch6,2"', f"Frecuencia de muestreo,{rate}", ""]
    return [
        *above,
        "Derivación,Derivación I",
        "Unidad,µV",
        "",
        *table(SIGNAL[:, 0]).replace(".", ",").split(),
    ]


@pytest.mark.parametrize(
    "edit",
    [
        lambda at, line: f"{at},{line}",
        lambda at, line: f"{line},1",
        lambda at, line: f"{line},note",
        lambda at, line: ",".join(reversed(line.split(","))),
    ],
)
def test_a_watch_export_with_other_columns_is_refused(saved, edit):
    text = table([edit(at, line) for at, line in enumerate(watch_lines())])
    assert "original export" in refused(saved(text), fs=512)


@pytest.mark.parametrize(
    "rate", ["512;922 hercios", "512, 922 hercios", '"512","922 hercios"', "512\t922 Hz"]
)
def test_a_watch_keeps_the_decimals_of_its_rate(saved, rate):
    assert read(saved(table(watch_lines(rate)))).source.fs == 512.922


def test_two_columns_under_a_rate_and_a_unit_are_no_watch_export(saved):
    text = table(*counts(ROWS, 2).T, header="Name,Jane Doe\nSample rate,250\nUnit,uV")
    assert_array_equal(read(saved(text)).samples, counts(ROWS, 2))


@pytest.mark.parametrize("values", [SIGNAL[:, 0], (SIGNAL[:, 0] * 100).astype(int) + 500])
def test_two_columns_under_a_lead_and_a_unit_are_no_watch_export(saved, values):
    text = table(np.arange(ROWS) * 4, values, header="Name,Jane Doe\nLead,I\nUnit,mV\n")
    assert_array_equal(read(saved(text)).samples[:, 0], values)


@pytest.mark.parametrize("has_time", [True, False])
@pytest.mark.parametrize(("delimiter", "length"), [("\t", "1000"), (",", "1000 samples"), ("\t", "")])
def test_biopac(saved, has_time, delimiter, length):
    rows = [["min", "CH1", "CH40", ""], ["", length, length, ""]] if length else []
    rows += [[f"{at / 30_000:.6g}", str(value), "70", ""] for at, value in enumerate(SIGNAL[:, 0])]
    above = "Jane Doe.acq\n2 msec/sample\n2 channels\nECG (.5 - 35 Hz)\nmV\nHeart Rate\nBPM"
    path = saved(table([delimiter.join(row[not has_time :]) for row in rows], header=above))
    reading = read(path)
    assert (reading.source.fs, reading.source.channels, reading.source.units) == (
        500,
        ["ECG (.5 - 35 Hz)"],
        ["mV"],
    )
    assert "Heart Rate" in reading.notes and "Doe" not in reading.notes and "line" not in reading.notes
    assert_array_equal(reading.samples, SIGNAL[:, :1])
    assert set(read(path, channels=["CH40" if length else "ch1"]).samples.ravel()) == {70}


@pytest.mark.parametrize("has_time", [True, False])
@pytest.mark.parametrize("decimal", ".,")
def test_labchart_in_blocks(saved, has_time, decimal):
    text = ""
    for start in (0, 700):
        text += (
            f"Interval=\t0.002 s\nExcelDateTime=\t4.5413{start}e+004\t01/05/2024 07:30:12.{start}\n"
            "TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tECG\tAir flow\n"
            "Range=\t10.000 mV\t10.000 V\nUnitName=\t*\tl/s\nTopValue=\t5.0\t5.0\n"
        )
        part = SIGNAL[start : start + 700]
        text += table(*[np.arange(len(part)) / 500] * has_time, *part.T, delimiter="\t")
    text = text.replace(f"\t{SIGNAL[5, 1]}\n", f"\t{SIGNAL[5, 1]}\t#* dose 2\n", 1)
    path = saved(text.replace(".", decimal))
    reading = read(path)
    assert (reading.source.fs, reading.source.channels, reading.source.units) == (500, ["ECG"], ["mV"])
    assert_array_equal(reading.samples, SIGNAL[:, :1])
    assert read(path, channels=["ch1", "0"]).source.units == ["l/s", "mV"]


@pytest.mark.parametrize(
    ("header", "delimiter"),
    [
        ("'sample interval','MLII','V2'\n'0.00277778 sec','mV','mV'", ","),
        ("sample interval\t   MLII\t     V2\n(0.00277778 sec)\t   (mV)\t   (mV)", "\t"),
    ],
)
def test_rdsamp_with_sample_numbers(saved, header, delimiter):
    reading = read(saved(table(range(ROWS), *SIGNAL.T, header=header, delimiter=delimiter)))
    assert (reading.source.fs, reading.source.channels, reading.source.units) == (
        360,
        ["MLII", "V2"],
        ["mV"] * 2,
    )
    assert "warning" not in reading.notes
    assert_array_equal(reading.samples, SIGNAL)


def test_rdsamp_with_its_sample_numbers_moved_last(saved):
    text = table(SIGNAL[:, 0], range(ROWS), header="'MLII','sample interval'\n'mV','0.004 sec'")
    source = read(saved(text)).source
    assert (source.fs, source.channels) == (250, ["MLII"])


@pytest.mark.parametrize(
    ("above", "below", "units"),
    [
        ('"sep=\t"\n', "ms\tno_units\tno_units\t", []),
        ("Shimmer\tShimmer\tShimmer\t\n", "CAL\tCAL\tCAL\t\nmSecs\tmVolts\tmVolts\t", ["mVolts"] * 2),
    ],
)
def test_shimmer(saved, above, below, units):
    header = f"{above}Timestamp\tECG_LA-RA\tECG_LL-RA\t\n{below}"
    path = saved(
        table(1.7e12 + np.arange(ROWS) / 0.256, *SIGNAL.T, [""] * ROWS, header=header, delimiter="\t")
    )
    source = read(path).source
    assert (source.fs, source.channels, list(source.units)) == (256, ["ECG_LA-RA", "ECG_LL-RA"], units)
    assert_array_equal(read(path, channels=[below.split()[-1] + "_2"]).samples, SIGNAL[:, 1:])


def test_names_with_spaces_between_spaces(saved):
    header = "sensor timestamp [ns] timestamp [ms] ecg [uV]"
    text = table(np.arange(ROWS) * 4_000_000, np.arange(ROWS) * 4, SIGNAL[:, 0], header=header, delimiter=" ")
    reading = read(saved(text))
    assert (reading.source.fs, reading.source.channels) == (250, ["ecg [uV]"])
    assert_array_equal(reading.samples, SIGNAL[:, :1])


@pytest.mark.parametrize("after", ["", "\n# Data Type:= float64"])
def test_biosppy(saved, after):
    above = f"# Simple Text Format\n# Sampling Rate (Hz):= 250.0\n# Units:= V\tmV\n# Labels:= PCG\tECG{after}"
    path = saved(table(*SIGNAL.T, header=above, delimiter="\t"))
    reading = read(path)
    assert (reading.source.fs, reading.source.channels, reading.source.units) == (250, ["ECG"], ["mV"])
    assert_array_equal(reading.samples, SIGNAL[:, 1:])
    assert read(path, channels=["ch0" if after else "Labels:= PCG"]).source.channels == ["PCG"]


@pytest.mark.parametrize(
    "above", ["Names: Jane Doe", "Channels: 2", "Labels: N V", "Leads: RA LA", "Columns: a b c"]
)
def test_other_lists_do_not_name_the_columns(saved, above):
    assert read(saved(table(*SIGNAL.T, header=above)), fs=250).source.channels == ["ch0", "ch1"]


@pytest.mark.parametrize(
    "key", ["샘플률", "Vzorkovací frekvence", "Tốc độ lấy mẫu", "Ρυθμός δειγματοληψίας", "معدل العينة"]
)
def test_a_rate_under_a_key_in_other_scripts(saved, key):
    assert read(saved(f"# {key}: 512 Hz\n" + table(noise(), header="ecg"))).source.fs == 512
