import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeseg import InputError
from edgeseg.array.projection import ProjectedSource, Projection
from support import refusal
from views.scenes import Samples, save

RNG = np.random.default_rng(0)
MIXING, COMPONENTS = 1e-12 * RNG.standard_normal((6, 3)), RNG.standard_normal((200, 3))
PROJECTION = Projection(
    [f"ch{index}" for index in range(6)], np.full(6, 1e-9), MIXING, np.array([1, 0, 1]) > 0, []
)
SAMPLES, HEART = 1e-9 + COMPONENTS @ MIXING.T, COMPONENTS[:, ::2] @ MIXING[:, ::2].T


def projected(source, projection=PROJECTION):
    return np.concatenate([block.samples for block in ProjectedSource(source, projection).blocks()])


def with_holes():
    return np.where(np.random.default_rng(1).random(SAMPLES.shape) < 0.05, np.nan, SAMPLES)


def test_missing_samples_stay_missing_and_spoil_no_other_channel():
    samples = with_holes()
    samples[50:60] = np.nan
    np.testing.assert_allclose(projected(Samples(samples, 250)), HEART + 0 * samples, atol=1e-20)


@given(st.integers(1, 200))
def test_blocks_change_not_one_bit(rows):
    np.testing.assert_array_equal(
        projected(Samples(with_holes(), 250, rows)), projected(Samples(with_holes(), 250))
    )


def test_channels_go_by_name_and_a_new_one_passes_with_a_warning(capsys):
    source = Samples(np.column_stack([SAMPLES[:, ::-1], COMPONENTS[:, 0]]), 250)
    source.channels = [*PROJECTION.channels[::-1], "new"]
    np.testing.assert_allclose(
        projected(source), np.column_stack([HEART[:, ::-1], COMPONENTS[:, 0]]), atol=1e-20
    )
    assert "without new" in capsys.readouterr().err


def test_the_link_and_closing_pass_through():
    class Board(Samples):
        closed = False

        def blocks(self):
            yield from super().blocks()
            self.bad_frames, self.link = 3, "unplugged"

        def close(self):
            self.closed = True

    board = Board(SAMPLES, 250)
    with ProjectedSource(board, PROJECTION) as source:
        list(source.blocks())
    assert (source.bad_frames, source.link, board.closed) == (3, "unplugged", True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 2}, "upgrade edgeseg"),
        ({"format": "other"}, "not a projection"),
        ({"mean": [0.0]}, "damaged"),
        ({"mixing": [[float("nan")] * 3] * 6}, "damaged"),
        ({"channels": list("abcdef")}, "needs a, b"),
    ],
)
def test_the_command_refuses_a_projection_that_does_not_fit(tmp_path, change, words):
    (tmp_path / "p.json").write_text(json.dumps(PROJECTION.to_dict() | change))
    recording = save(tmp_path / "x.csv", SAMPLES, 250)
    assert words in refusal("stream", "--file", recording, "--projection", tmp_path / "p.json")


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(), st.lists, max_leaves=8
)


@given(st.sampled_from(list(PROJECTION.to_dict())), JSON)
def test_a_changed_field_is_refused_or_usable(tmp_path, field, value):
    (tmp_path / "p.json").write_text(json.dumps(PROJECTION.to_dict() | {field: value}))
    try:
        cleaned = projected(Samples(SAMPLES, 250), tmp_path / "p.json")
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(cleaned).all()
