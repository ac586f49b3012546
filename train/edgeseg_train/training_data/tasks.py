"""The examples for each task."""

from collections.abc import Callable
from pathlib import Path

from edgeseg.models.description import ModelDescription, Task
from edgeseg_train.recipe import Recipe
from edgeseg_train.training_data.batch import Examples
from edgeseg_train.training_data.beats import beat_examples
from edgeseg_train.training_data.episodes import episode_examples
from edgeseg_train.training_data.rhythms import rhythm_examples
from edgeseg_train.training_data.segments import SegmentExamples

EXAMPLES: dict[Task, Callable[[Recipe, ModelDescription, Path], Examples]] = {
    "segment": SegmentExamples,
    "beat": beat_examples,
    "rhythm": rhythm_examples,
    "episode": episode_examples,
}
