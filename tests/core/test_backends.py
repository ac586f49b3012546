"""Which runtime runs which model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.comparing import Recorder, events_through, troubled_hearts
from edgeseg import InputError, Stream, backends, compiled, segment
from edgeseg.backends import load_model
from edgeseg.models import shipped_path
from support import assert_same_beats, edgeseg, parse_events, refusal, simulated_ecg, times_of

BACKENDS = ["core", "onnxruntime", "litert"]
TFLITE = shipped_path("nano", ".int8.tflite")


@pytest.fixture
def installed(monkeypatch):
    return lambda *names: monkeypatch.setattr(backends, "is_installed", lambda name: name in names)


@pytest.mark.parametrize("backend", BACKENDS)
def test_each_finds_the_beats(backend, tmp_path):
    signal, true = simulated_ecg(10)
    found = segment(signal, 250, backend=backend)
    assert found.events[0].backend == backend
    assert_same_beats(times_of(found), true)
    np.save(tmp_path / "ecg.npy", signal)
    edgeseg("analyze", tmp_path / "ecg.npy", "--fs", 250, "--out", tmp_path, "--backend", backend)
    assert parse_events((tmp_path / "ecg.jsonl").read_text()) == [event.to_dict() for event in found]
    streamed = edgeseg("stream", "--demo", "--duration", 1, "--backend", backend).stdout
    assert parse_events(streamed)[0]["backend"] == backend


def test_resume_notices_another_backend(tmp_path):
    np.save(tmp_path / "ecg.npy", simulated_ecg(5)[0])
    for backend in ("core", "litert"):
        edgeseg(
            "analyze", tmp_path / "ecg.npy", "--fs", 250, "--out", tmp_path, "--resume", "--backend", backend
        )
        assert parse_events((tmp_path / "ecg.jsonl").read_text())[0]["backend"] == backend


@pytest.mark.parametrize("latency", [0.25, None])
def test_the_core_gives_the_same_events_around_its_network_as_in_two_halves(latency):
    signal = troubled_hearts()
    whole, halves = (
        events_through(model, signal, 250, latency=latency)[1:]
        for model in ("nano", Recorder(load_model("nano").description.weights))
    )
    assert sorted(whole, key=lambda event: event.type) == sorted(halves, key=lambda event: event.type)


def test_the_core_is_the_default_only_with_vector_kernels(monkeypatch, installed):
    monkeypatch.setattr(compiled.core, "usable_kernels", list)
    assert load_model("nano").name == "onnxruntime"
    installed("core")
    assert load_model("nano").kernels == "plain"


def test_a_model_file_goes_to_the_core_if_there_is_no_runtime(installed):
    assert load_model(TFLITE).name == "litert"
    installed("core")
    assert load_model(TFLITE).name == "core"


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        (shipped_path("nano", ".int8.onnx"), "pip install onnxruntime"),
        (shipped_path("beat", ".int8.tflite"), r"\[tflite\]"),
        ("beat", "pip install onnxruntime"),
    ],
)
def test_a_missing_runtime_is_named(installed, model, advice):
    installed("core")
    with pytest.raises(InputError, match=advice):
        load_model(model, None)


def test_a_backend_that_cannot_run_the_model_is_refused():
    onnx = shipped_path("nano", ".int8.onnx")
    assert "choose onnxruntime" in refusal("stream", "--demo", "--model", onnx, "--backend", "core")
    with pytest.raises(InputError, match="choose the backend litert"):
        load_model(shipped_path("beat", ".int8.tflite"), None, "core")
    with pytest.raises(InputError, match="one of: auto"):
        Stream(250, backend="gpu")


@settings(max_examples=200)
@given(seed=st.integers(0, 2**32))
def test_a_damaged_file_is_refused_or_runs_within_its_memory(tmp_path_factory, seed):
    path, rng = tmp_path_factory.getbasetemp() / "damaged.tflite", np.random.default_rng(seed)
    data = bytearray(TFLITE.read_bytes())
    for place in rng.integers(len(data), size=3):
        data[place] = rng.choice([0, 1, 2, 128, 255])
    path.write_bytes(data)
    try:
        backend = load_model(path, backend="core")
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert backend.run(np.ones((1, 512, 1), np.float32)).shape == (1, 512, 4)
