"""The size of a day's report, and the memory that making it takes. Run with -s to see them."""

import os
import subprocess

import numpy as np

from edgeseg_train.datasets.physionet import DATABASES
from support import EDGESEG

HALF_HOUR = 1800 * 360


def test_a_day_stays_under_10_mb(data_root, tmp_path):
    records = DATABASES["mitdb"].records(data_root, "train")
    with (tmp_path / "day.dat").open("wb") as out:
        for index in range(48):
            signal = DATABASES["mitdb"].load(records[index // 4 % len(records)]).signal[:HALF_HOUR]
            out.write(np.round(200 * signal).astype("<i2").tobytes())
    leads = "".join(f"day.dat 16 200/mV 16 0 0 0 0 {name}\n" for name in ("upper", "lower"))
    (tmp_path / "day.hea").write_text(f"day 2 360 {48 * HALF_HOUR}\n{leads}")
    with subprocess.Popen([EDGESEG, "report", "day.hea"], cwd=tmp_path) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    size = (tmp_path / "day.html").stat().st_size / 1e6
    seconds, memory = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print(f"\n24 hours of 2 leads: {size:.1f} MB, {seconds:.0f} s of CPU, {memory:.0f} MB of memory")
    assert size < 10
