"""Holds today's results against the release's, as loosely as a correct later release needs."""

import pytest

BEAT_S, BOUND_S = 0.012, 0.04
EXACT = {
    "start": ("schema", "fs", "channels", "model"),
    "end": ("samples", "bad_frames", "lost_samples"),
    "gap": ("channel", "reason"),
    "quality": ("time",),
}
NEAR = {
    "beat": {"time": BEAT_S, "sample": 4, "rr": 2 * BEAT_S},
    "consensus": {"time": 2 * BEAT_S, "heart_rate": 3},
    "beat_class": {"time": BEAT_S},
    "gap": {"start": 0.002, "end": 0.002},
    "rhythm": {"start": 0.01, "end": 0.01},
    "end": {"beats": 0},
}
SHARES = ("confidence", "score", "heartbeat_score", "agreement")


def assert_keeps_fields(new, old, where=""):
    """Every released key is there, at any depth, with its type. A null says nothing of the type."""
    if new is None or old is None:
        return
    assert type(new) is type(old), where
    if isinstance(old, dict):
        for key in old:
            assert key in new, f"{where}/{key}"
            assert_keeps_fields(new[key], old[key], f"{where}/{key}")
    elif isinstance(old, list):
        assert new or not old, where
        for own, released in zip(new, old, strict=False):
            assert_keeps_fields(own, released, where)


def assert_keeps_columns(new, old):
    assert list(new.columns[: len(old.columns)]) == list(old.columns)


def _by_series(events):
    series = {}
    for event in events:
        series.setdefault((event["type"], event.get("channel"), event.get("wave")), []).append(event)
    return series


def _is_same_wave(one, other):
    return all(abs(one[bound] - other[bound]) <= BOUND_S for bound in ("onset", "offset"))


def assert_same_events(new, old):
    """Events are compared within their type and channel, since only there is their order promised."""
    assert any(event["type"] == "beat" for event in old)
    today = _by_series(new)
    for key, released in _by_series(old).items():
        kind, own = key[0], today.get(key, [])
        assert_keeps_fields(own, released, str(key))
        assert all(0 <= event[name] <= 1 for event in own for name in SHARES if name in released[0])
        if kind == "wave":  # one at an end of the signal or at a gap may come or go
            lost = [wave for wave in released if not any(_is_same_wave(wave, other) for other in own)]
            assert len(lost) <= 2 and abs(len(own) - len(released)) <= 2, key
            continue
        assert len(own) == len(released), key
        for ours, theirs in zip(own, released, strict=True):
            for name, tolerance in (dict.fromkeys(EXACT.get(kind, ()), 0) | NEAR.get(kind, {})).items():
                if name in theirs:
                    assert ours[name] == pytest.approx(theirs[name], abs=tolerance), (name, ours, theirs)
        if kind == "quality":  # a retuned score may move a second from good to noisy, but not most of them
            same = sum(ours["status"] == theirs["status"] for ours, theirs in zip(own, released, strict=True))
            assert same >= len(released) / 2, key
    if old[0]["type"] == "start":
        assert (new[0]["type"], new[-1]["type"]) == ("start", "end")
