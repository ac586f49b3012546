import signal

import numpy as np
import pytest

from boards.rig import Reading, as_lines, joined, missing, running, wait_until
from edgeseg import segment
from edgeseg.sources.ports.protocols import PROTOCOLS
from support import edgeseg, parse_events, refusal, simulated_ecg


def test_a_played_file_gives_the_events_of_the_file(tmp_path):
    path = tmp_path / "ecg.csv"
    path.write_bytes(b"MLII,V5\n" + b"".join(as_lines(simulated_ecg(10, 360, 2)[0])))
    with running(tmp_path, "simulate", "--file", path, "--fs", 360, "--speed", 50) as simulator:
        heard = edgeseg("stream", "--port", simulator.first_line(), "--fs", 360).stdout
        simulator.finish()
    assert heard == edgeseg("stream", "--file", path, "--fs", 360).stdout


@pytest.mark.parametrize("name", PROTOCOLS)
def test_each_protocol_carries_the_simulated_heart(tmp_path, name):
    arguments = ["--protocol", name, "--duration", 6, "--speed", 50, "--wait-for-start"]
    with running(tmp_path, "simulate", *arguments) as simulator:
        port = simulator.first_line()
        wait_until(lambda: "--fs" in simulator.stderr)
        fs = float(simulator.stderr.split("--fs")[1].split()[0])
        samples = Reading(port, name, fs=fs).result()
    assert len(samples) == pytest.approx(6 * fs, abs=1)
    times = [beat.time for beat in segment(samples[:, 0], fs).beats]
    assert times == pytest.approx(simulated_ecg(6)[1], abs=0.03)


def test_raw_frames_of_an_array(tmp_path):
    raw = ["--protocol", "raw", "--raw-type", "f32le", "--raw-channels", 4, "--raw-sync", "A55A"]
    with running(tmp_path, "simulate", "--array", 4, "--duration", 2, "--speed", 50, *raw) as simulator:
        start, *_, end = parse_events(
            edgeseg("stream", "--port", simulator.first_line(), "--fs", 1000, *raw).stdout
        )
    assert (len(start["channels"]), end["samples"], end["bad_frames"]) == (4, 2000, 0)


def test_the_baud_rate_is_found(tmp_path):
    with running(tmp_path, "simulate", "--protocol", "olimex", "--baud", 57600) as simulator:
        reading = Reading(simulator.first_line(), fs=250.0)
        wait_until(lambda: reading.blocks)
        reading.result(stop=True)
        simulator.finish(signal=signal.SIGINT)
    assert reading.source.link == "olimex protocol at 57600 baud"


def test_faults_are_injected(tmp_path):
    faults = [word for kind in ("mid-frame", "garbage", "drop") for word in ("--fault", kind)]
    arguments = ["--protocol", "cyton", "--duration", 5, "--speed", 20, "--fault-every", 1, *faults]
    with running(tmp_path, "simulate", *arguments) as simulator:
        reading = Reading(simulator.first_line())
        assert len(reading.result()) == 1249
    assert (missing(reading.blocks, "dropped"), reading.source.bad_frames) == (2, 3)


def test_lead_off_and_unplugging(tmp_path):
    arguments = ["--fault", "lead-off", "--fault", "unplug", "--fault-every", 1, "--speed", 2]
    with running(tmp_path, "simulate", *arguments, "--link", tmp_path / "port") as simulator:
        reading = Reading(simulator.first_line(), fs=250.0)
        wait_until(
            lambda: missing(reading.blocks, "disconnected") and np.isfinite(joined(reading.blocks[-1:])).any()
        )
        reading.result(stop=True)
        simulator.finish(signal=signal.SIGTERM)
    assert missing(reading.blocks, "lead_off") >= 498
    assert not (tmp_path / "port").is_symlink()


def test_a_link_never_replaces_a_file(tmp_path):
    (tmp_path / "port").write_text("precious")
    assert "already exists" in refusal("simulate", "--link", tmp_path / "port")
