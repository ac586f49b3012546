import pickle

import numpy as np
import pytest
from matplotlib.colors import to_hex

from edgeseg import InputError, segment
from edgeseg.plotting import COLOURS
from support import simulated_ecg
from views.scenes import save

ECG, BEATS = simulated_ecg(30, channels=2)


@pytest.mark.parametrize("from_file", [False, True])
def test_it_draws_the_trace_its_waves_and_its_beats(tmp_path, from_file):
    names = ["I", r"$\bad$"]
    result = (
        segment(save(tmp_path / "ecg.csv", ECG, 250, names))
        if from_file
        else segment(ECG, 250, channels=names)
    )
    figure = pickle.loads(pickle.dumps(result)).plot(start=26, seconds=60)
    figure.savefig(tmp_path / "plot.png")
    assert [axes.get_ylabel() for axes in figure.axes] == names
    trace, peaks = figure.axes[1].lines
    assert trace.get_xydata() == pytest.approx(np.c_[np.arange(6500, 7500) / 250, ECG[6500:, 1]], abs=1e-6)
    assert peaks.get_xdata() == pytest.approx(BEATS[BEATS > 26], abs=0.02)
    waves = [wave for wave in result.waves if wave.channel == names[1] and wave.offset >= 26]
    assert [to_hex(band.get_facecolor()) for band in figure.axes[1].patches] == [
        COLOURS[wave.wave] for wave in waves
    ]
    assert len(result.plot("I").axes) == len(result.plot(1).axes) == 1


@pytest.mark.parametrize("arguments", [{"channels": "V9"}, {"channels": []}, {"start": 31}, {"seconds": "5"}])
def test_a_bad_argument_is_refused(arguments):
    with pytest.raises(InputError):
        segment(ECG, 250).plot(**arguments)
