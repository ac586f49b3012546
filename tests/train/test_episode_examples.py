import numpy as np

from edgeseg.classify.strips import STEPS
from edgeseg_train.recipe import read_recipe
from edgeseg_train.training_data.episodes import EpisodeSources

NONE, VENTRICULAR = 0b01, 0b10


def test_a_patient_that_is_left_out_gives_no_strips(few_records):
    recipe = read_recipe("episode").overridden({"data.shares": {"vfdb": 1, "qtdb": 1}})
    sources, rng = EpisodeSources(recipe, few_records), np.random.default_rng(0)
    batch = sources.examples().batch(rng, 200)
    assert batch.inputs.shape == (200, STEPS) and np.abs(batch.inputs).max() < 1
    assert set(batch.allowed.tolist()) == {NONE, VENTRICULAR}
    patients = {header.stem for header in few_records.glob("vfdb/*.hea")}
    assert set(sources.examples(patients).batch(rng, 200).allowed.tolist()) == {NONE}
