"""Programs against the release's Python API."""

import dataclasses
import inspect

import numpy as np
import pytest

import edgeseg
from released.comparing import assert_same_events
from released.using import CHECKPOINT, ECG, FILES, FS, ONNX, TFLITE, events_in, table

FIELDS = {
    "Start": "schema fs channels model backend",
    "Beat": "channel sample time rr confidence emitted",
    "Wave": "channel wave onset offset confidence",
    "Quality": "channel time score heartbeat_score status",
    "Consensus": "time heart_rate best_channel agreement",
    "Gap": "start end reason channel",
    "BeatClass": "channel time label confidence",
    "Rhythm": "channel start end label confidence",
    "End": "samples beats bad_frames lost_samples",
}
SIGNAL, NAMES = table(ECG).to_numpy(), list(table(ECG))


def as_from_an_array(log):
    """An array cannot tell of the port's faults, as the recording does."""
    changes = {"gap": {"reason": "missing"}, "end": {"bad_frames": 0}}
    return [event | changes.get(event["type"], {}) for event in events_in(FILES / log)]


@pytest.fixture(scope="module")
def result():
    return edgeseg.segment(SIGNAL, FS, channels=NAMES, model=str(ONNX), mains="auto", classify=True)


def test_names_and_errors():
    others = {"Event", "EdgesegError", "InputError", "Segmentation", "Stream", "segment", "__version__"}
    assert set(FIELDS) | others <= set(edgeseg.__all__)
    assert isinstance(edgeseg.__version__, str)
    with pytest.raises(edgeseg.InputError) as caught:
        edgeseg.Stream(fs=-1)
    assert isinstance(caught.value, ValueError) and isinstance(caught.value, edgeseg.EdgesegError)


@pytest.mark.parametrize("name", FIELDS)
def test_events_are_made_by_position_or_name_and_are_frozen(name):
    kind, values = getattr(edgeseg, name), {field: at for at, field in enumerate(FIELDS[name].split())}
    event = kind(*values.values())
    assert isinstance(event, edgeseg.Event) and event == kind(**values)
    assert kind.type == {"BeatClass": "beat_class"}.get(name, name.lower())
    assert event.to_dict().items() >= {"type": kind.type, **values}.items()
    assert dataclasses.asdict(event).items() >= values.items()
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(event, next(iter(values)), 1)


def test_defaults():
    shared = {"model": "edge", "mains": "auto", "classify": False}
    own = {edgeseg.segment: {"channels": None}, edgeseg.Stream: {"channels": 1, "latency": 0.25}}
    for function, defaults in own.items():
        today = {name: value.default for name, value in inspect.signature(function).parameters.items()}
        assert today.items() >= (shared | defaults).items()
    assert edgeseg.Gap(1.0, 2.0, "missing").channel is None


def test_segment(result):
    assert isinstance(result, edgeseg.Segmentation) and (result.fs, result.channels) == (FS, NAMES)
    assert list(result) == result.events
    assert_same_events([event.to_dict() for event in result], as_from_an_array("ecg.jsonl"))


@pytest.mark.parametrize("member", ["beats", "waves", "quality", "consensus", "gaps"])
def test_events_of_one_type(result, member):
    name = member.title() if member == "consensus" else member.title().removesuffix("s")
    events = [event for event in result if isinstance(event, getattr(edgeseg, name))]
    assert events and getattr(result, member) == events
    rows, fields = result.to_pandas(type=name.lower()), FIELDS[name].split()
    assert list(rows)[: len(fields)] == fields and len(rows) == len(events)


def test_to_pandas_and_to_neurokit(result):
    rows = result.to_pandas()
    info = result.to_neurokit(channel=NAMES[0])
    assert list(info["ECG_R_Peaks"]) == list(rows["sample"][rows["channel"] == NAMES[0]])
    assert list(info["ECG_R_Peaks"]) == list(result.to_neurokit(0)["ECG_R_Peaks"])
    bounds = [info[f"ECG_{wave}_{bound}"] for wave in "PRT" for bound in ("Onsets", "Offsets")]
    assert (np.nanmedian(np.diff(bounds, axis=0), axis=1) > 0).all()


@pytest.mark.parametrize("model", [ONNX, TFLITE, CHECKPOINT], ids=lambda path: path.name)
def test_stream_with_each_stored_model(model):
    stream = edgeseg.Stream(fs=FS, channels=NAMES, model=model, latency=0.25, mains="auto", classify=True)
    events = [event for block in np.array_split(SIGNAL, 50) for event in stream.push(block)] + stream.flush()
    assert_same_events([event.to_dict() for event in events], as_from_an_array("stream.jsonl"))


@pytest.mark.parametrize(("model", "mains"), [("edge", 50), ("nano", 60), ("nano", "off")])
def test_the_shipped_models_by_name(model, mains):
    released = [e["time"] for e in events_in(FILES / "ecg.jsonl") if e["type"] == "consensus"]
    whole = edgeseg.segment(signal=SIGNAL[:, 0].tolist(), fs=FS, model=model, mains=mains)
    stream = edgeseg.Stream(FS, 1, model=model, mains=mains, latency=0.6)
    for events in (whole, stream.push(block=SIGNAL[:, 0]) + stream.flush()):
        times = [event.time for event in events if event.type == "beat" and event.channel == "ch0"]
        assert times == pytest.approx(released, abs=0.04)
