"""The decoder's weights: how they are fitted, and how a model file carries them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from edgeseg import InputError, segment
from edgeseg.models.description import ModelDescription
from edgeseg.models.weights import DEFAULT_WEIGHTS, Symptoms
from edgeseg_train.checkpoint import load_checkpoint
from edgeseg_train.fitting.fit import fitted
from edgeseg_train.recipe import read_recipe
from edgeseg_train.run import run_training
from support import simulated_ecg


def test_a_fit_finds_the_weights_behind_its_cases():
    rng, true = np.random.default_rng(0), Symptoms(0.5, -2, 1, 0)
    evidence = np.column_stack([np.ones(20_000), rng.normal(size=(20_000, 3))])
    answers = rng.random(len(evidence)) < expit(evidence @ true)
    cases = [(Symptoms(*row), answer, 1) for row, answer in zip(evidence, answers, strict=True)]
    assert fitted(cases, DEFAULT_WEIGHTS.quality) == pytest.approx(true, abs=0.1)


def test_cases_of_one_answer_leave_the_weights_alone():
    cases = [(Symptoms(1, 0, 0, 0), True, 1)] * 1000
    assert fitted(cases, DEFAULT_WEIGHTS.quality) == DEFAULT_WEIGHTS.quality


def test_training_ends_with_a_fit_that_can_be_repeated(own_data, tmp_path):
    settings = {"run.epochs": 1, "run.steps_per_epoch": 2, "run.fit_rounds": 2}
    recipe, before = (
        read_recipe("fine-tune").overridden(settings),
        load_checkpoint("nano").description.weights,
    )
    run_training(recipe, own_data, tmp_path, "nano", resume=False)
    weights = load_checkpoint(tmp_path / "best.ckpt").description.weights
    assert weights.judge not in (before.judge, DEFAULT_WEIGHTS.judge) and weights.judge.network > 0
    assert load_checkpoint(tmp_path / "last.ckpt").description.weights == before
    run_training(recipe, own_data, tmp_path, None, resume=True)
    assert load_checkpoint(tmp_path / "best.ckpt").description.weights == weights


def test_the_pipeline_uses_a_models_own_weights(tmp_path):
    checkpoint, signal = load_checkpoint("nano"), simulated_ecg(8)[0]
    own = checkpoint.description.weights
    description = replace(checkpoint.description, weights=own._replace(p_wave=own.p_wave._replace(bias=-99)))
    replace(checkpoint, description=description).save(tmp_path / "no_p.ckpt")
    kinds = [
        {wave.wave for wave in segment(signal, 250, model=model).waves}
        for model in ("nano", tmp_path / "no_p.ckpt")
    ]
    assert kinds == [{"P", "QRS", "T"}, {"QRS", "T"}]


def test_only_a_model_with_weights_needs_version_2():
    plain = ModelDescription("any")
    own = replace(plain, weights=DEFAULT_WEIGHTS._replace(quality=Symptoms(1.5, 2, 3, 4)))
    fields = [json.loads(each.to_json()) for each in (plain, own)]
    assert [(each["format_version"], "weights" in each) for each in fields] == [(1, False), (2, True)]
    assert [ModelDescription.from_json(json.dumps(each), "a file") for each in fields] == [plain, own]


@pytest.mark.parametrize(
    "quality",
    [None, [], {"bias": 1}, *(dict.fromkeys(Symptoms._fields, bad) for bad in ("1", np.nan, 1e9, 10**400))],
)
def test_damaged_weights_are_refused(quality):
    weights = DEFAULT_WEIGHTS.to_fields() | {"quality": quality}
    fields = json.loads(ModelDescription("any").to_json()) | {"format_version": 2, "weights": weights}
    with pytest.raises(InputError, match="damaged"):
        ModelDescription.from_json(json.dumps(fields), "a file")
