"""A simulated heart, seen through two slightly noisy leads."""

from collections.abc import Iterator, Sequence

import numpy as np

from edgeseg.simulate.heart import Dipole, Heart
from edgeseg.sources.source import Block, Source, choose_channels

DEMO_RATE = 250.0
_LEADS = {"simulated_II": (0.5, 0.87, 0.0), "simulated_V2": (-0.1, -0.2, 1.6)}


class DemoSource(Source):
    """Endless, and the same on every run."""

    def __init__(self, fs: float | None = None, channels: Sequence[str] = ()) -> None:
        self.fs = DEMO_RATE if fs is None else fs
        names = list(_LEADS)
        self._chosen = choose_channels(names, channels or names)
        self.channels = [names[index] for index in self._chosen]
        self.units = ["mV"] * len(self.channels)

    def blocks(self) -> Iterator[Block]:
        dipole = Dipole(Heart(), self.fs)
        leads = np.array(list(_LEADS.values())).T
        rng = np.random.default_rng(0)
        while True:
            times, moment = dipole.render(round(self.fs))
            interference = 0.1 * np.sin(2 * np.pi * 0.25 * times) + 0.01 * np.sin(2 * np.pi * 50 * times)
            samples = moment @ leads + interference[:, None] + rng.normal(0, 0.008, (len(times), len(_LEADS)))
            yield Block(samples[:, self._chosen])
