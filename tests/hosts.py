"""When samples that are taken at a steady rate reach a host: late, in bursts, and held up by stalls."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Link:
    fs: float
    burst_s: float = 0.0
    jitter_s: float = 0.0
    """A burst is up to so much later than the soonest."""
    stall_s: float = 0.0
    catch_up: float = 1000.0
    """How many times faster than it was sampled a backlog is delivered."""
    seed: int = 0
    seconds: float = 60.0

    def deliver(self, lost_s=0.0):
        """Which samples arrive, and when. The stall comes early on, and the loss two thirds through."""
        rng = np.random.default_rng(self.seed)
        total, size = round(self.seconds * self.fs), max(round(self.burst_s * self.fs), 1)
        lost_from = round(total * rng.uniform(0.62, 0.7))
        samples = np.r_[:lost_from, lost_from + round(lost_s * self.fs) : total]
        burst = (samples + rng.integers(size)) // size
        delays = rng.uniform(0, 1, burst[-1] + 1) if self.seed % 2 else rng.beta(1, 4, burst[-1] + 1)
        last_of_burst = samples[np.searchsorted(burst, burst, side="right") - 1]
        sent = last_of_burst / self.fs + 0.02 + self.jitter_s * delays[burst]
        stall_from = self.seconds * rng.uniform(0.15, 0.3)
        sent[(sent > stall_from) & (sent < stall_from + self.stall_s)] = stall_from + self.stall_s
        # Samples queue: none overtakes another, and each takes a little time.
        on_wire = np.arange(len(samples)) / self.fs / self.catch_up
        return samples, np.maximum.accumulate(sent - on_wire) + on_wire
