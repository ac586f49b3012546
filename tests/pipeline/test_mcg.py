from itertools import islice, takewhile

import numpy as np

from edgeseg.models.description import WAVE_CLASSES
from edgeseg.simulate.array import ArraySource
from edgeseg.sources.files import FileOptions, open_file
from support import assert_same_beats, of_type, times_of


def test_the_real_sample_gives_p_qrs_t_four_times(events_of, data_root):
    with open_file(data_root / "samples/kiel_mcg_200hz.csv", FileOptions(200)) as source:
        tesla = 1e-12 * np.concatenate([block.samples for block in source.blocks()])
    assert [wave.wave for wave in of_type(events_of(tesla, 200), "wave")] == ["P", "QRS", "T"] * 4


def test_the_simulated_array_gives_its_true_beats_and_waves(events_of):
    source = ArraySource(12, 500)
    heart, ambient, sensor = np.concatenate(list(islice(source.fields(), 10)), axis=1)
    true = list(takewhile(lambda beat: beat.time < 10, source.heart.beats()))
    assert_same_beats(
        times_of(events_of(heart + ambient + sensor, 500), "consensus"), np.array([b.time for b in true])
    )
    strongest = np.ptp(heart, axis=0).argmax()
    waves = of_type(events_of((heart + sensor)[:, strongest], 500), "wave")
    for beat in true[1:-1]:
        for kind, name in list(enumerate(WAVE_CLASSES))[1:]:
            errors = [np.subtract((w.onset, w.offset), beat.bounds(kind)) for w in waves if w.wave == name]
            assert np.abs(errors).max(axis=1).min() < 0.06, (name, beat.time)
