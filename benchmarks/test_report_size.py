"""The size of a day's report, and the memory that making it takes. Run with -s to see them."""

import numpy as np

from commands import command
from edgeseg_train.datasets.physionet import DATABASES

HALF_HOUR = 1800 * 360


def a_day(data_root, tmp_path):
    """Two leads, joined from MIT-BIH records."""
    records = DATABASES["mitdb"].records(data_root, "train")
    with (tmp_path / "day.dat").open("wb") as out:
        for index in range(48):
            signal = DATABASES["mitdb"].load(records[index // 4 % len(records)]).signal[:HALF_HOUR]
            out.write(np.round(200 * signal).astype("<i2").tobytes())
    leads = "".join(f"day.dat 16 200/mV 16 0 0 0 0 {name}\n" for name in ("upper", "lower"))
    (tmp_path / "day.hea").write_text(f"day 2 360 {48 * HALF_HOUR}\n{leads}")
    return tmp_path / "day.hea"


def test_a_day_stays_under_10_mb(data_root, tmp_path):
    _, seconds, memory = command("report", a_day(data_root, tmp_path), "--out", tmp_path)
    size = (tmp_path / "day.html").stat().st_size / 1e6
    print(f"\n24 hours of 2 leads: {size:.1f} MB, {seconds:.0f} s of CPU, {memory:.0f} MB of memory")
    assert size < 10
