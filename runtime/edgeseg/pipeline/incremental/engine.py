"""The pipeline around an incremental model: filters in place of windows, and triggers."""

from typing import cast

from edgeseg.backends.incremental import IncrementalBackend
from edgeseg.models.description import STEP
from edgeseg.pipeline.engine import PythonEngine
from edgeseg.pipeline.incremental.filters import SampleFilters
from edgeseg.pipeline.incremental.timeline import IncrementalTimeline
from edgeseg.pipeline.parts import Parts


class IncrementalEngine(PythonEngine):
    _timeline: IncrementalTimeline

    def __init__(self, parts: Parts) -> None:
        super().__init__(parts)
        self._filter = SampleFilters(self._count, parts.fs, parts.mains, parts.subject)
        self._run_network = cast(IncrementalBackend, parts.backend).start(self._count)
        self._timeline = IncrementalTimeline(self._count, parts.schedule, parts.backend.description.sharpness)

    def _take_steps(self, steps: int) -> None:
        self._events += self._gaps.take()
        filtered = self._filter(self._resampler.take(steps * STEP))
        outputs = self._run_network(filtered.inputs)
        for first in range(0, steps * STEP, STEP):
            own = slice(first, first + STEP)
            step = filtered.part(own)
            self._timeline.add_step(outputs[:, own], step)
            if self._schedule.has_triggers:
                log_odds, is_missing = outputs[:, own.stop - 1, -1].tolist(), step.missing[:, -1].tolist()
                self._events += self._decoder.triggers(
                    log_odds, is_missing, self._position(), self._rests_on()
                )
            if self._position() % self._schedule.hop == 0:
                self._decode()
        self._follow()
