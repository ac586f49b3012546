"""The real NeuroKit2 takes what `to_neurokit` gives."""

import neurokit2 as nk
import numpy as np

import edgeseg
from tables import row


def test_phases_and_peaks_on_a_real_record(data_root):
    samples, fs, _, _ = edgeseg.read(data_root / "mitdb/101", channels="MLII")
    ecg = samples[: round(120 * fs), 0]
    ours = edgeseg.segment(ecg, fs).to_neurokit()
    phase = nk.ecg_phase(ecg, rpeaks=ours, delineate_info=ours, sampling_rate=fs)
    assert 0.3 < phase["ECG_Phase_Ventricular"].mean() < 0.6 and 0.1 < phase["ECG_Phase_Atrial"].mean() < 0.3
    _, theirs = nk.ecg_delineate(ecg, ours["ECG_R_Peaks"], sampling_rate=round(fs), method="prominence")
    for key in (f"ECG_{letter}_Peaks" for letter in "PQST"):
        apart_ms = 1000 * np.abs(np.subtract(ours[key], theirs[key])) / fs
        row(
            key,
            "found by both",
            float(np.mean(~np.isnan(apart_ms))),
            "median ms apart",
            float(np.nanmedian(apart_ms)),
        )
        assert np.nanmedian(apart_ms) < 10
