"""The examples for each task."""

from collections.abc import Callable
from pathlib import Path

from edgeseg.models.description import ModelDescription, Task
from edgeseg_train.examples.batch import Examples
from edgeseg_train.examples.beats import BeatExamples
from edgeseg_train.examples.rhythms import rhythm_examples
from edgeseg_train.examples.segments import SegmentExamples
from edgeseg_train.recipe import Recipe

EXAMPLES: dict[Task, Callable[[Recipe, ModelDescription, Path], Examples]] = {
    "segment": SegmentExamples,
    "beat": BeatExamples,
    "rhythm": rhythm_examples,
}
