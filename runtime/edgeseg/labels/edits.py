"""The edits that a person can make. Each gives new corrections, and leaves the old ones for undoing."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from edgeseg.errors import InputError
from edgeseg.labels.marks import LONGEST_WAVE_S, Corrections, Mark, State, Stretch

SHORTEST_WAVE_S = 0.008
_QRS_REACH_S = 0.045


@dataclass(frozen=True)
class Editor:
    corrections: Corrections
    of_model: Callable[[float, float], Sequence[Mark]]
    """The model's marks that touch a span."""
    span: tuple[float, float]
    """Within which marks may lie."""
    time_scale: int

    def standing(self, start: float, end: float) -> list[Mark]:
        return self.corrections.joined(self.of_model(start, end), start, end, self.time_scale)

    def _changed(self, gone: Iterable[Mark], new: Iterable[Mark] = ()) -> "Editor":
        own, gone = self.corrections, set(gone)
        # Whatever of the model's was hidden by a mark must not come back when that goes.
        hidden = (
            each
            for mark in gone
            for each in self.of_model(mark.onset - 1, mark.offset + 1)
            if each.clashes_with(mark, self.time_scale)
        )
        deleted = {*own.deleted, *hidden, *(mark for mark in gone if mark.by == "model")}
        marks = [*(mark for mark in own.marks if mark not in gone), *new]
        return replace(
            self, corrections=replace(own, marks=tuple(sorted(marks)), deleted=tuple(sorted(deleted)))
        )

    def _require(self, mark: Mark) -> None:
        if mark not in self.standing(mark.onset, mark.offset):
            raise InputError("that mark is no longer there")

    def _qrs_of(self, beat: Mark) -> list[Mark]:
        return [mark for mark in self.standing(beat.onset, beat.onset) if mark.kind == "QRS"]

    def _with_wave(self, wave: Mark) -> "Editor":
        """Its neighbours give way, and one that it covers goes."""
        shortest = SHORTEST_WAVE_S / self.time_scale
        if not shortest <= wave.offset - wave.onset + 1e-9 <= LONGEST_WAVE_S:
            raise InputError(f"a wave lasts from {1000 * shortest:g} ms to {LONGEST_WAVE_S:g} s")
        others = [
            mark
            for mark in self.standing(wave.onset, wave.offset)
            if mark.clashes_with(wave, self.time_scale)
        ]
        rests = (
            each._replace(offset=wave.onset, by="person")
            if each.middle < wave.middle
            else each._replace(onset=wave.offset, by="person")
            for each in others
        )
        return self._changed(
            others, [wave, *(rest for rest in rests if rest.offset - rest.onset >= shortest)]
        )

    def add(self, mark: Mark) -> "Editor":
        """A beat brings a QRS with it, unless it lies in one."""
        low, high = self.span
        if not low <= mark.middle < high:
            raise InputError("that is outside the signal")
        if self.corrections.state_at(mark.middle) == "unusable":
            raise InputError("that stretch is marked as unusable; clear it first")
        mark = Mark(max(mark.onset, low), min(mark.offset, high), mark.kind, "person")
        if mark.kind != "R":
            return self._with_wave(mark)
        if any(
            each.clashes_with(mark, self.time_scale) for each in self.standing(mark.onset - 1, mark.onset + 1)
        ):
            raise InputError("there is a beat there already")
        added, reach = self._changed((), [mark]), _QRS_REACH_S / self.time_scale
        qrs = Mark(round(mark.onset - reach, 6), round(mark.onset + reach, 6), "QRS")
        return added if self._qrs_of(mark) else added.add(qrs)

    def delete(self, mark: Mark) -> "Editor":
        """A beat takes its QRS with it."""
        self._require(mark)
        return self._changed([mark, *(self._qrs_of(mark) if mark.kind == "R" else ())])

    def move(self, mark: Mark, onset: float, offset: float) -> "Editor":
        self._require(mark)
        moved = Mark(onset, onset if mark.kind == "R" else offset, mark.kind)
        leaves_its_qrs = mark.kind == "R" and self._qrs_of(moved) != self._qrs_of(mark)
        return (self.delete(mark) if leaves_its_qrs else self._changed([mark])).add(moved)

    def set_state(self, start: float, end: float, state: State | None) -> "Editor":
        """Checking keeps the model's marks as they are now. None leaves the stretch to the model again."""
        start, end = max(start, self.span[0]), min(end, self.span[1])
        if start >= end:
            raise InputError("choose a stretch first")
        own = self.corrections

        def is_inside(mark: Mark) -> bool:
            return start <= mark.middle < end

        marks = {mark for mark in own.marks if mark.by == "person" or not is_inside(mark)}
        if state == "checked":
            marks |= set(filter(is_inside, self.standing(start, end)))
            # What could not be seen has not been checked.
            kept = [each for each in own.stretches if each.state == "unusable"]
        else:
            kept = []
        stretches = _painted(own.stretches, start, end, state)
        for each in kept:
            stretches = _painted(stretches, *each)
        return replace(self, corrections=replace(own, marks=tuple(sorted(marks)), stretches=stretches))


def _painted(
    stretches: Sequence[Stretch], start: float, end: float, state: State | None
) -> tuple[Stretch, ...]:
    before = (each._replace(end=min(each.end, start)) for each in stretches if each.start < start)
    after = (each._replace(start=max(each.start, end)) for each in stretches if each.end > end)
    joined: list[Stretch] = []
    for each in (*before, *([Stretch(start, end, state)] if state else ()), *after):
        continues = joined and (joined[-1].end, joined[-1].state) == (each.start, each.state)
        joined.append(each._replace(start=joined.pop().start) if continues else each)
    return tuple(joined)
