"""Runs edgeseg, and measures its process."""

import os
import re
import subprocess
import time
from pathlib import Path

from support import EDGESEG


def command(*arguments):
    """Seconds on the clock and of CPU, and peak megabytes."""
    started = time.perf_counter()
    with subprocess.Popen(
        [EDGESEG, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        return watch(process, started)


def watch(process, started):
    """The kernel's own peak would count this process too, as it was when it forked."""
    peak = 0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
        time.sleep(0.01)
    assert ended[1] == 0
    return time.perf_counter() - started, ended[2].ru_utime + ended[2].ru_stime, peak / 1024
