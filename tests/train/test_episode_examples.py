import numpy as np

from edgeseg.classify.strips import STEPS
from edgeseg_train.recipe import read_recipe
from edgeseg_train.training_data.episodes import EpisodeSources

NONE, VENTRICULAR = 0b01, 0b10


def test_a_patient_that_is_left_out_gives_no_strips(data_root, tmp_path):
    for pattern in ("vfdb/42[78].*", "qtdb/sel803.*", "nstdb/*"):
        for path in data_root.glob(pattern):
            (tmp_path / path.parent.name).mkdir(exist_ok=True)
            (tmp_path / path.relative_to(data_root)).symlink_to(path)
    recipe = read_recipe("episode").overridden({"data.shares": {"vfdb": 1, "qtdb": 1}})
    sources, rng = EpisodeSources(recipe, tmp_path), np.random.default_rng(0)
    batch = sources.examples().batch(rng, 200)
    assert batch.inputs.shape == (200, STEPS) and np.abs(batch.inputs).max() < 1
    assert set(batch.allowed.tolist()) == {NONE, VENTRICULAR}
    assert set(sources.examples({"427", "428"}).batch(rng, 200).allowed.tolist()) == {NONE}
