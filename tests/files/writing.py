"""Writes samples × channels in the formats of labs, for the tests and the fuzzer.

Where a format has a place for personal details, `PATIENT` is put there.
"""

import struct
import zlib

import edfio
import h5py
import mne
import numpy as np
import openpyxl
import pandas as pd
import pydicom
import soundfile
import xlwt
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

PATIENT = "Jane_Doe"


def acq(path, channels, rate=500, compressed=False, order="<"):
    """AcqKnowledge 3.8. Each channel is a name, a divider of the rate, and int16 or float64 values.

    A count stands for 0.5 mV, and 0 for 3 mV.
    """
    header = struct.pack(f"{order}hiihhhd", 0, 41, 1944, len(channels), 0, 0, 1000 / rate).ljust(1936, b"\0")
    parts = [header, struct.pack(f"{order}ii", compressed, 0)]
    for at, (name, divider, values) in enumerate(channels):
        fields = (254, at, name.encode(), b"mV", len(values), 0.5, 3.0, at, divider)
        parts.append(struct.pack(f"{order}ih40s22x20siddh140xh2x", *fields))
    parts.append(struct.pack(f"{order}hh", 4, 0))
    parts += [struct.pack(f"{order}hh", *((2, 2) if v.dtype.kind == "i" else (8, 1))) for *_, v in channels]
    if not compressed:
        for tick in range(max(divider * len(values) for _, divider, values in channels)):
            due = [values[tick // divider :][:1] for _, divider, values in channels if tick % divider == 0]
            parts += [value.astype(value.dtype.newbyteorder(order)).tobytes() for value in due]
    parts.append(struct.pack(f"{order}ii", 0, 0))  # no markers
    parts.append(b"\x44\x33\x22\x11" + struct.pack(f"{order}hi", 0, len(PATIENT)) + PATIENT.encode())
    if compressed:
        parts.append(bytes(38))
        for *_, values in channels:
            packed = zlib.compress(values.tobytes())
            parts.append(struct.pack(f"{order}44x4i", 0, 0, values.nbytes, len(packed)) + packed)
    path.write_bytes(b"".join(parts))
    return path


def _xdf_chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf(path, *streams):
    """Each stream is a name, a nominal rate, labels, time stamps and samples."""
    chunks = [b"XDF:", _xdf_chunk(1, b'<?xml version="1.0"?><info><version>1.0</version></info>')]
    for number, (name, rate, labels, stamps, samples) in enumerate(streams, 1):
        channels = "".join(
            f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
        )
        header = (
            f"<info><name>{name}</name><channel_count>{samples.shape[1]}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>double64</channel_format>"
            f"<desc><subject>{PATIENT}</subject><channels>{channels}</channels></desc></info>"
        )
        chunks.append(_xdf_chunk(2, struct.pack("<I", number) + header.encode()))
        rows = [b"\x08" + row.astype("<f8").tobytes() for row in np.c_[stamps, samples]]
        for some in (rows[start : start + 100] for start in range(0, len(rows), 100)):
            chunks.append(_xdf_chunk(3, struct.pack("<IBI", number, 4, len(some)) + b"".join(some)))
    path.write_bytes(b"".join(chunks))
    return path


def _item(**elements):
    item = pydicom.Dataset()
    item.update(elements)
    return item


def waveform(label, counts, rate=500, **elements):
    """A count stands for 2.5 × 2 µV, and 0 for 10 µV."""
    channels = [
        _item(
            ChannelSourceSequence=[_item(CodeMeaning=lead)],
            ChannelSensitivity=2.5,
            ChannelSensitivityUnitsSequence=[_item(CodeValue="uV")],
            ChannelSensitivityCorrectionFactor=2,
            ChannelBaseline=10,
        )
        for lead in ("Lead I (Einthoven)", "aVR, augmented voltage, right", "Lead V1")[: counts.shape[1]]
    ]
    return _item(
        MultiplexGroupLabel=label,
        NumberOfWaveformChannels=counts.shape[1],
        NumberOfWaveformSamples=len(counts),
        SamplingFrequency=rate,
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
        WaveformData=counts.astype("<i2").tobytes(),
        **elements,
    )


def dicom(path, *waveforms, syntax=pydicom.uid.ExplicitVRLittleEndian):
    dataset = _item(
        PatientName=PATIENT,
        SOPClassUID=pydicom.uid.GeneralECGWaveformStorage,
        SOPInstanceUID="1.2.3",
        WaveformSequence=list(waveforms),
    )
    dataset.file_meta = pydicom.dataset.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(path, enforce_file_format=True)
    return path


def brainvision(path, counts, channels, orientation="MULTIPLEXED", data_file="$b.eeg", markers=()):
    """At 500 Hz. `channels` and `markers` are the values of their lines."""
    path.with_suffix(".eeg").write_bytes(
        counts.astype("<i2").tobytes("F" if orientation == "VECTORIZED" else "C")
    )
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]"]
    path.with_suffix(".vmrk").write_text("\n".join(lines + [f"Mk{n}={m}" for n, m in enumerate(markers, 1)]))
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        f"[Common Infos]\nDataFile={data_file}\nMarkerFile=$b.vmrk\nDataFormat=BINARY",
        f"DataOrientation={orientation}\nNumberOfChannels={len(channels)}\nDataPoints={len(counts)}",
        "; in microseconds\nSamplingInterval=2000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]",
        *(f"Ch{number}={channel}" for number, channel in enumerate(channels, 1)),
        f"[Comment]\n{PATIENT}\nChannels\n#  Name  Phys. Chn.",
    ]
    path.write_text("\n".join(lines), "cp1252", newline="\r\n")
    return path


def fif(path, samples, kinds, rate=500, skip=None, **options):
    """`kinds` gives each channel's type by its name. `skip` is the start and length of a pause, in s."""
    info = mne.create_info(list(kinds), rate, list(kinds.values()))
    info["subject_info"] = {"last_name": PATIENT}
    raw = mne.io.RawArray(samples.T, info, first_samp=1000, verbose="error")
    if skip:
        raw.set_annotations(mne.Annotations(*skip, "BAD_ACQ_SKIP"))
    raw.save(path, fmt="double", overwrite=True, verbose="error", **options)
    return path


def matlab_73(path, **variables):
    """A dict is a struct. MATLAB stores matrices turned round, and text as numbers."""

    def put(group, name, value):
        if isinstance(value, dict):
            struct_group = group.create_group(name)
            for field, inner in value.items():
                put(struct_group, field, inner)
            return
        is_text = isinstance(value, str)
        array = np.array([*map(ord, value)], "u2") if is_text else np.asarray(value, float)
        dataset = group.create_dataset(name, data=np.atleast_2d(array).T, compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    return path


def xlsx(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = PATIENT
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def xls(path, **sheets):
    book, as_time = xlwt.Workbook(), xlwt.easyxf(num_format_str="hh:mm:ss.000")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for at, row in enumerate(rows):
            for column, value in enumerate(row):
                if hasattr(value, "microsecond"):  # xlwt would drop the fraction of a second
                    sheet.write(
                        at,
                        column,
                        (value - value.replace(1899, 12, 30, 0, 0, 0, 0)).total_seconds() / 86400,
                        as_time,
                    )
                elif value is not None:
                    sheet.write(at, column, value)
    book.save(path)
    return path


def every_format(folder, counts):
    """One channel of whole numbers at 500 Hz. Gives the paths, each with the value of a count and of 0."""
    ecg, times = counts.astype("i2").ravel(), np.arange(len(counts)) / 500
    rows = [[PATIENT], ["time", "ECG"], *zip(times.tolist(), ecg.tolist(), strict=True)]
    limits = {"physical_range": (-32768, 32767), "label": "ECG"}
    edfio.Edf([edfio.EdfSignal(ecg * 1.0, 500, **limits)], patient=edfio.Patient(name=PATIENT)).write(
        folder / "edf.edf"
    )
    savemat(folder / "mat.mat", {"ecg": ecg, "fs": 500, "name": PATIENT}, do_compression=True)
    savemat(folder / "mat4.mat", {"ecg": ecg, "fs": 500.0}, format="4")
    np.save(folder / "npy.npy", np.c_[times, ecg])
    np.savez_compressed(folder / "npz.npz", ecg=ecg, fs=500, name=PATIENT)
    soundfile.write(folder / "wav.wav", ecg, 500)
    pd.DataFrame({"time": times, "ECG": ecg, "name": PATIENT}).to_parquet(folder / "parquet.parquet")
    with TdmsWriter(folder / "tdms.tdms") as writer:
        writer.write_segment([ChannelObject("run", "ECG", ecg, {"wf_increment": 0.002})])
    with h5py.File(folder / "hdf5.h5", "w") as file:
        file["ecg"], file.attrs["fs"], file.attrs["name"] = ecg, 500, PATIENT
    matlab_73(folder / "mat73.mat", ecg=ecg, fs=500, name=PATIENT)
    xlsx(folder / "xlsx.xlsx", data=rows)
    xls(folder / "xls.xls", data=rows)
    xdf(folder / "xdf.xdf", ("strap", 500, ["ECG"], times, ecg[:, None]))
    fif(folder / "fif.fif", ecg[:, None], {"ECG": "ecg"}, buffer_size_sec=0.2)
    plain = dict.fromkeys(sorted(folder.iterdir()), (1, 0))
    return plain | {
        folder / "wav.wav": (2**-15, 0),
        acq(folder / "acq.acq", [("ECG", 1, ecg)]): (0.5, 3),
        acq(folder / "packed.acq", [("ECG", 1, ecg)], compressed=True): (0.5, 3),
        dicom(folder / "dicom.dcm", waveform("RHYTHM", ecg[:, None])): (5, 10),
        brainvision(folder / "vhdr.vhdr", ecg[:, None], ["ECG,,0.5,µV"], data_file="vhdr.eeg"): (0.5, 0),
    }
