"""The package as users get it: from a wheel or a git URL, in an environment of its own."""

import json
import os
import shutil
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import edfio
import nptdms
import numpy as np
import pytest
import scipy.io
import soundfile
import wfdb
from packaging.requirements import Requirement

from boards.rig import Board, as_lines
from edgeseg.models import shipped_path
from support import assert_same_beats, parse_events, simulated_ecg

ROOT = Path(__file__).parents[2]
WITH_BYTECODE = {name: value for name, value in os.environ.items() if name != "PIP_NO_COMPILE"}


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True, **options
    ).stdout


def refusal(environment, *arguments, **options):
    result = subprocess.run([environment / "edgeseg", *arguments], capture_output=True, text=True, **options)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
    return result.stderr


def megabytes(environment):
    return int(run("du", "-sk", environment.parent).split()[0]) / 1024


def installed(environment):
    return {entry["name"].lower() for entry in json.loads(run(environment / "pip", "list", "--format=json"))}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A repository of the files that git tracks or would add, as they are now."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "copy"]):
        run("git", *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def plain(repository):
    """The environment that `make demo` leaves."""
    output = run(
        "make",
        "--silent",
        "demo",
        "ARGS=--duration 5",
        f"PYTHON={sys.executable}",
        cwd=repository,
        env=WITH_BYTECODE,
    )
    assert len(parse_events(output, "beat")) > 8
    return repository / ".venv-demo/bin"


@pytest.fixture(scope="module")
def wheel(plain, repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(plain / "pip", "wheel", "--no-deps", "--wheel-dir", folder, repository)
    (path,) = folder.glob("*.whl")
    return path


@pytest.fixture(scope="module")
def device(wheel, tmp_path_factory):
    """The light install. The wheel stands in for `.`, so that the core is not compiled again."""
    folder = tmp_path_factory.mktemp("device")
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin/pip", "install", "-r", ROOT / "requirements-device.txt", env=WITH_BYTECODE)
    run(folder / "bin/pip", "install", "--no-deps", wheel, env=WITH_BYTECODE)
    return folder / "bin"


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """The same ten seconds in every format of the plain install."""
    folder, signal = tmp_path_factory.mktemp("recordings"), simulated_ecg()[0]
    np.savetxt(folder / "text.csv", signal)
    np.save(folder / "array.npy", signal)
    np.savez_compressed(folder / "arrays.npz", ecg=signal)
    soundfile.write(folder / "sound.wav", signal, 250, "FLOAT")
    scipy.io.savemat(folder / "matlab.mat", {"ecg": signal})
    edfio.Edf([edfio.EdfSignal(signal[:, 0], 250, label="ECG")]).write(folder / "european.edf")
    with nptdms.TdmsWriter(folder / "labview.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("rig", "ECG", signal[:, 0])])
    for name, storage in (("packed", "212"), ("flac", "516")):
        wfdb.wrsamp(name, 250, ["mV"], ["ECG"], signal, fmt=[storage], write_dir=folder)
    return folder


def requirements(lines):
    parsed = (Requirement(line) for line in lines if line and not line.startswith("#"))
    return {requirement.name: requirement for requirement in parsed}


def plain_requirements():
    return requirements(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])


def test_the_devices_pins_are_those_of_the_package():
    pins = requirements((ROOT / "requirements-device.txt").read_text().splitlines())
    libraries = {name: pin for name, pin in pins.items() if name not in ("pip", "setuptools", "pygments")}
    package = plain_requirements()
    package["rich"].specifier &= "<14.3"  # only the device holds it back, for its size
    assert libraries == {name: package[name] for name in libraries}
    assert package.keys() - libraries.keys() == {"edfio", "npTDMS", "onnxruntime", "pandas", "soundfile"}


@pytest.mark.parametrize(
    ("machine", "has_wheel"),
    [("x86_64", True), ("aarch64", True), ("armv6l", False), ("armv7l", False), ("armv8l", False)],
)
def test_onnxruntime_is_asked_for_only_where_it_has_a_wheel(machine, has_wheel):
    assert plain_requirements()["onnxruntime"].marker.evaluate({"platform_machine": machine}) == has_wheel


def test_the_plain_install_is_small(plain):
    assert not installed(plain) & {"h5py", "matplotlib", "mne", "pyarrow", "scipy", "torch", "wfdb"}
    assert list(plain.parent.glob("lib/*/site-packages/pandas/tests/__pycache__")), "measure with bytecode"
    assert megabytes(plain) <= 300


def test_the_device_install_is_small(device):
    assert not installed(device) & {"ai-edge-litert", "onnxruntime", "pandas"}
    assert list(device.parent.glob("lib/*/site-packages/numpy/tests/__pycache__")), "measure with bytecode"
    assert megabytes(device) <= 120


def test_the_plain_install_reads_and_measures_every_format(plain, recordings, tmp_path):
    run(plain / "edgeseg", "analyze", recordings, "--fs", 250, "--measure", "--out", tmp_path)
    beats = [json.loads(path.read_text())["beats"] for path in tmp_path.glob("*.summary.json")]
    assert beats == [len(simulated_ecg()[1])] * 9


def test_on_the_plain_install_a_lab_format_names_its_extra(plain, tmp_path):
    (tmp_path / "run.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    assert 'pip install ".[formats]"' in refusal(plain, "stream", "--file", tmp_path / "run.h5")


def test_the_plain_install_has_reports_tables_and_the_list_of_data(plain, recordings, tmp_path):
    run(plain / "edgeseg", "report", recordings / "flac", "--classify", "--out", tmp_path)
    assert "<html" in (tmp_path / "flac.html").read_text()
    script = "import edgeseg, numpy; print(len(edgeseg.segment(numpy.load('array.npy'), 250).to_pandas()))"
    assert int(run(plain / "python", "-c", script, cwd=recordings)) == len(simulated_ecg()[1])
    assert "ludb" in run(plain / "edgeseg", "data", "list", "--data", tmp_path)


def test_the_plain_install_exports_a_shipped_model(plain, c_compiler, tmp_path):
    run(plain / "edgeseg", "export", "nano", "--quantize", "--out", tmp_path)
    outputs = json.loads((tmp_path / "report.json").read_text())["outputs"]
    was_run = {name: entry["was_run"] for name, entry in outputs.items()}
    assert was_run == {"onnx": True, "tflite": False, "tflm": False, "c": True}


@pytest.mark.parametrize(
    ("name", "library"),
    [
        ("european.edf", "edfio"),
        ("labview.tdms", "nptdms"),
        ("flac.hea", "soundfile"),
        ("sound.wav", "soundfile"),
    ],
)
def test_on_a_device_a_format_names_the_library_that_it_lacks(device, recordings, name, library):
    assert f"pip install {library}" in refusal(device, "stream", "--file", recordings / name)


def test_on_a_device_the_other_formats_open_and_to_pandas_names_its_library(device, recordings):
    script = """
import pathlib, edgeseg
from edgeseg.sources.files import FileOptions, open_file
for name in ("text.csv", "array.npy", "arrays.npz", "matlab.mat", "packed.hea"):
    with open_file(pathlib.Path(name), FileOptions(fs=250)) as source:
        print(sum(len(block.samples) for block in source.blocks()))
try:
    edgeseg.Segmentation(250, ["ch0"], []).to_pandas()
except edgeseg.InputError as error:
    print(error)
"""
    *lengths, message = run(device / "python", "-c", script, cwd=recordings).splitlines()
    assert lengths == ["2500"] * 5 and "pip install pandas" in message


def test_one_wheel_serves_every_later_python(wheel):
    assert "-cp311-abi3-" in wheel.name


def test_a_device_streams_a_real_record_from_a_port_on_the_core(device, data_root, tmp_path):
    record = wfdb.rdrecord(data_root / "mitdb/101", sampto=360 * 60, channels=[0])
    marks = wfdb.rdann(str(data_root / "mitdb/101"), "atr", sampto=360 * 60)
    with Board() as board:
        threading.Thread(target=board.send, args=(b"".join(as_lines(record.p_signal)),), daemon=True).start()
        arguments = ["stream", "--port", board.path, "--fs", 360, "--duration", 59.5]
        output = run(device / "edgeseg", *arguments, cwd=tmp_path, env={}, timeout=120)
    assert parse_events(output)[0]["backend"] == "core"
    true = marks.sample[np.array(marks.symbol) == "N"] / 360
    found = np.array([beat["time"] for beat in parse_events(output, "beat")])
    assert_same_beats(found[found < 59], true[true < 59])


def test_on_a_device_a_model_that_needs_a_runtime_names_it(device):
    assert "pip install onnxruntime" in refusal(device, "stream", "--demo", "--classify")


def has_compiled_core(environment):
    return "_core.abi3" in run(environment / "python", "-c", "from edgeseg.compiled import core; print(core)")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_streams_and_classifies_outside_the_checkout(plain, repository, wheel, tmp_path, source):
    target = wheel if source == "wheel" else f"git+{repository.as_uri()}"
    run(plain / "pip", "install", "--force-reinstall", "--no-deps", target)
    output = run(plain / "edgeseg", "stream", "--demo", "--duration", 10, "--classify", cwd=tmp_path, env={})
    assert {"beat", "wave", "quality", "beat_class", "rhythm"} <= {
        event["type"] for event in parse_events(output)
    }
    assert has_compiled_core(plain)


def test_it_installs_and_streams_without_a_compiler(plain, repository, recordings, tmp_path):
    no_compiler = os.environ | {"CC": "no-such-compiler"}
    run(plain / "pip", "install", "--force-reinstall", "--no-deps", repository, env=no_compiler)
    assert not has_compiled_core(plain)
    streamed = ["stream", "--file", recordings / "packed.hea"]
    analysed = [
        "analyze",
        recordings / "packed.hea",
        recordings / "flac.hea",
        "--out",
        tmp_path,
        "--jobs",
        "2",
    ]
    results = [
        subprocess.run([plain / "edgeseg", *each], capture_output=True, text=True)
        for each in (streamed, analysed)
    ]
    assert [result.stderr.count("slow path") for result in results] == [1, 1]
    for events in (results[0].stdout, (tmp_path / "flac.jsonl").read_text()):
        assert len(parse_events(events, "beat")) == len(simulated_ecg()[1])
    run(plain / "edgeseg", "export", "nano", "--quantize", "--format", "c", "--out", tmp_path / "exported")
    assert (tmp_path / "exported/c/src/edgeseg_judge.c").exists()


@pytest.mark.parametrize(
    ("arguments", "extra"),
    [
        (["train", "--data", "."], "train"),
        (["tune", "--data", "."], "tune"),
        (["evaluate", "--data", "."], "evaluate"),
        (["export"], "export"),
        (["export", "--quantize", "--calibrate", "ecg.csv"], "export"),
        (["export", shipped_path("nano", ".ckpt"), "--quantize"], "export"),
    ],
)
def test_a_missing_extra_is_one_line(plain, tmp_path, arguments, extra):
    assert f'pip install ".[{extra}]"' in refusal(plain, *arguments, cwd=tmp_path)
