import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeseg.array.excerpt import take_excerpt
from edgeseg.measure.cutting import stretches
from edgeseg.measure.trace import TraceFilter
from support import simulated_ecg
from views.scenes import Samples


@settings(max_examples=300)
@given(st.lists(st.integers(0, 60)), st.lists(st.integers(-30, 80)), st.integers(1, 25))
def test_stretches_do_not_depend_on_blocks(cuts, starts, length):
    signal = np.arange(60.0)[:, None]
    padded = np.pad(signal, ((100, 100), (0, 0)), constant_values=np.nan)
    expected = [padded[100 + start :][:length] for start in sorted(starts) if start < 60]
    np.testing.assert_array_equal(
        list(stretches(np.split(signal, sorted(cuts)), sorted(starts), length)), expected
    )


def test_an_excerpt_is_bounded_and_spans_the_recording():
    excerpt = take_excerpt(Samples(np.arange(360_000.0)[:, None] / 100, 100.0))
    assert 8 <= len(excerpt.pieces) <= 15
    assert excerpt.starts[-1] > 3000
    np.testing.assert_allclose([piece[250, 0] - 1 for piece in excerpt.pieces], excerpt.starts, atol=0.01)


def test_the_drawn_trace_is_free_of_hum_and_drift_and_keeps_its_gaps():
    clean, _ = simulated_ecg(10, 250, noise=0)
    times = np.arange(len(clean))[:, None] / 250
    spoilt = clean + 2**23 + 3 * np.sin(2 * np.pi * 50.1 * times) + 2 * np.sin(2 * np.pi * 0.1 * times)
    spoilt[2000:2100] = np.nan
    error = TraceFilter(250)(spoilt)[0] - clean[:, 0]
    assert np.isnan(error[2005:2095]).all()
    assert np.sqrt(np.mean(error[250:1750] ** 2)) < 0.05
