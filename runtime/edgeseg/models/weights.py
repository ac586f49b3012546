"""The decoder's three logistic decisions: what each rests on, and the weights that a model may bring for it.

Each tuple here holds either one case's evidence, in which `bias` is 1, or the weights for it.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

LARGEST = 100.0
"""No weight has a greater magnitude."""


class BeatEvidence(NamedTuple):
    """Whether a candidate is a beat."""

    bias: float
    network: float
    """The network's log-odds."""
    established: float
    """From 0 to 1, how much of a heartbeat the channel has shown."""
    weaker: float
    """Log of how much gentler its slopes are than the template's."""
    stronger: float
    undersized: float
    on_time: float
    uncertainty: float
    """From 0 to 1, how unsure the network has lately been. Shape and timing then count for more."""
    fit_if_uncertain: float
    on_time_if_uncertain: float


class PEvidence(NamedTuple):
    """Whether a run of P labels is a P wave."""

    bias: float
    confidence: float
    """The network's mean probability over it."""
    recent_confidence: float
    """The moving average of the best confidence before each of the last few beats."""
    prominence: float
    """Log of how far it stands out of the noise in the average of the recent beats."""
    log_length: float
    log_doubt: float
    """Log of what the confidence lacks of 1."""


class Symptoms(NamedTuple):
    """Whether a second of a channel is good."""

    bias: float
    qrs_uncertainty: float
    """Log of how undecided the network is about QRS, per sample of QRS."""
    roughness: float
    """Log of the trace's mean slope between the waves, over the size of the beats."""
    beat_uncertainty: float
    """Log of the beats' mean lack of confidence."""


Evidence = BeatEvidence | PEvidence | Symptoms
Observer = Callable[[int, float, Evidence], None]
"""Is told the channel, the position and the evidence of each decision, so that training can fit weights."""


class DecoderWeights(NamedTuple):
    judge: BeatEvidence
    p_wave: PEvidence
    quality: Symptoms

    def to_fields(self) -> dict[str, dict[str, float]]:
        return {name: part._asdict() for name, part in self._asdict().items()}

    @classmethod
    def from_fields(cls, fields: Mapping[str, Mapping[str, float]]) -> "DecoderWeights":
        """Raises KeyError, TypeError or ValueError if they are damaged."""
        weights = cls(
            BeatEvidence(**fields["judge"]), PEvidence(**fields["p_wave"]), Symptoms(**fields["quality"])
        )
        if not all(abs(weight) <= LARGEST for part in weights for weight in part):
            raise ValueError("a weight is out of range")
        return weights


DEFAULT_WEIGHTS = DecoderWeights(
    BeatEvidence(
        bias=-1.8,
        network=0.8,
        established=2.4,
        weaker=-1.7,
        stronger=-1.4,
        undersized=-9.0,
        on_time=2.2,
        uncertainty=-0.8,
        fit_if_uncertain=2.5,
        on_time_if_uncertain=3.5,
    ),
    PEvidence(
        bias=-0.55, confidence=1.0, recent_confidence=0.45, prominence=0.0, log_length=0.0, log_doubt=0.0
    ),
    Symptoms(bias=-7.4, qrs_uncertainty=-1.5, roughness=-1.4, beat_uncertainty=-0.35),
)
"""For a model that brings none. Stored models depend on these, so they never change."""
