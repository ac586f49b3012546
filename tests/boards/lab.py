"""A lab's side of Lab Streaming Layer: python lab.py SCENE FOLDER. It prints what happened, as JSON.

liblsl multicasts and listens on every address, so this refuses to run where there is more than loopback.
"""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from boards.rig import running, wait_until
from support import EDGESEG, simulated_ecg

assert [name for _, name in socket.if_nameindex()] == ["lo"]
subprocess.run(["ip", "link", "set", "lo", "up"], check=True)

import pylsl  # noqa: E402

FS = 250
pylsl.set_config_content("[log]\nlevel = -3\n")


def outlet(name="amp", source="amp 1", kind="float32"):
    info = pylsl.StreamInfo(name, "ECG", 2, FS, kind, source)
    info.set_channel_labels(["I", "II"])
    info.set_channel_units(["microvolts", "mV"])
    return pylsl.StreamOutlet(info)


def listen(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0], recover=False)
    inlet.open_stream(10)
    return inlet


def pulled(inlet, markers):
    try:
        texts, stamps = inlet.pull_chunk()
    except RuntimeError:
        return
    markers += [{**json.loads(text), "stamp": stamp} for (text,), stamp in zip(texts, stamps, strict=True)]


def relay(folder):
    """In real time, by a clock that runs 0.1 % slow. It skips from 4 to 4.4 s, and is gone from 8 to 10."""
    signal, beats = simulated_ecg(18, FS, 2)
    options = ("--model", "flow", "--triggers", "--lsl-out", "beats", "--record", folder / "raw.csv")
    amplifier, markers = outlet(), []
    with running(folder, "stream", "--port", "lsl://amp", *options, "--duration", 17) as stream:
        inlet = listen("beats")
        assert amplifier.wait_for_consumers(60)
        began = pylsl.local_clock()
        stamps = began + 1.001 * np.arange(len(signal)) / FS
        for first in range(0, len(signal), 10):
            time.sleep(max(stamps[first + 9] - pylsl.local_clock(), 0))
            amplifier = None if 8 * FS <= first < 10 * FS else amplifier or outlet()
            if amplifier and not 4 * FS <= first < 4.4 * FS:
                amplifier.push_chunk(signal[first : first + 10].tolist(), stamps[first : first + 10].tolist())
            pulled(inlet, markers)
        wait_until(lambda: stream.process.poll() is not None)
        stream.finish()
    return {
        "events": stream.events(),
        "notes": stream.stderr,
        "markers": markers,
        "peaks": (began + 1.001 * beats).tolist(),
    }


def demo(folder):
    markers = []
    with running(folder, "stream", "--demo", "--realtime", "--duration", 5, "--lsl-out", "demo") as stream:
        inlet = listen("demo")
        while stream.process.poll() is None:
            known = len(markers)
            pulled(inlet, markers)
            for marker in markers[known:]:
                marker["heard"] = pylsl.local_clock()
            time.sleep(0.01)
        stream.finish()
    return markers


def refusals(_):
    outlets = [outlet("notes", "n", "string"), outlet("twin", "a"), outlet("twin", "b")]
    commands = [[EDGESEG, "stream", "--port", f"lsl://{name}"] for name in ("absent", "notes", "twin")]
    results = [subprocess.run(each, capture_output=True, text=True, timeout=60) for each in commands]
    del outlets
    return [(result.returncode, result.stderr) for result in results]


if __name__ == "__main__":
    print(json.dumps({"relay": relay, "demo": demo, "refusals": refusals}[sys.argv[1]](Path(sys.argv[2]))))
