"""Weighs a candidate against what its channel has shown so far."""

from edgeseg.pipeline.candidates import Candidate


class Judge:
    def weigh(self, candidate: Candidate, position: float) -> tuple[float, float]:
        return candidate.probability * min(candidate.mass / 8, 1), 1.0

    def accept(self, candidate: Candidate, position: float, confidence: float) -> None:
        pass

    def reject(self, candidate: Candidate) -> None:
        pass
